#include "harness/bodies/operations/programs.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "checker/models/models.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/churn.h"
#include "harness/bodies/operations/parts.h"
#include "harness/workload/endless_waits.h"

namespace linstress {
namespace {

constexpr int kDrawsOfAProgram = 200;
// A program is drawn this often where each draw is tried on a user's model.
constexpr int kDrawsForAModel = 4;
constexpr int64_t kFirstFresh = 10;
constexpr int kMostTakenOfFresh = 3;

// Returns the numbers of the keys that a program works on. The first gets the
// most operations.
std::vector<int64_t> DrawKeys(Random& random, int most, const Ranges& ranges,
                              const std::vector<Operation>& guide) {
  const int count = random.Between(1, std::min(most, ranges.keys()));
  int64_t first = 1;
  const Value guiding = guide.empty() ? Value() : random.Pick(guide).key();
  const int64_t focus =
      guiding.type == Value::Type::kInt ? ranges.NumberOfKey(guiding.bits) : 0;
  if (focus != 0) {
    first = std::clamp<int64_t>(focus - random.Between(0, count - 1), 1,
                                ranges.keys() - count + 1);
  }
  std::vector<int64_t> keys(count);
  for (int64_t& key : keys) key = first++;
  random.Shuffle(keys);
  if (focus != 0)
    std::iter_swap(keys.begin(), std::find(keys.begin(), keys.end(), focus));
  return keys;
}

void AddChurn(Random& random, const Workload& workload, int rounds, int64_t key,
              int64_t& serial, std::vector<Operation>& setup) {
  const Roles::Pair kinds = *ChurningOperations(workload.roles());
  for (int round = 0; round < rounds; ++round) {
    for (const uint16_t kind : {kinds.first, kinds.second})
      setup.push_back(workload.MakeOperation(random, kind, key, ++serial));
  }
}

class ProgramDrawer {
 public:
  ProgramDrawer(Random& random, const Workload& workload,
                const ProgramBounds& bounds,
                const std::vector<Operation>& guide)
      : random_(random),
        workload_(workload),
        roles_(workload.roles()),
        bounds_(bounds),
        guide_(guide),
        keys_(DrawKeys(random, bounds.keys, workload.ranges(), guide)) {
    if (bounds.fill > 0 && roles_.fill()) ScatterKeys();
  }

  Program Draw() {
    Program program;
    program.threads.resize(
        std::min(random_.Between(std::min(2, bounds_.threads), bounds_.threads),
                 roles_.max_threads()));
    const int threads = static_cast<int>(program.threads.size());
    if (bounds_.watched) SetUp(program.setup);
    for (int thread = 0; thread < threads; ++thread) {
      // A long set-up is too dear to spend on a short program.
      const int fewest = bounds_.churn > 0 && thread > 0 ? bounds_.operations
                         : Watches(thread) ? std::min(2, bounds_.operations)
                                           : 1;
      for (int i = random_.Between(fewest, bounds_.operations); i > 0; --i)
        AddCall(thread, threads, program.threads[thread]);
    }
    program.background_steps = random_.Between(
        std::min(1, bounds_.background_steps), bounds_.background_steps);
    if (bounds_.churn > 0) {
      Churn(program);
    } else if (!bounds_.watched) {
      SetUp(program.setup);
    }
    return program;
  }

 private:
  void ScatterKeys() {
    other_keys_.resize(
        std::min(bounds_.largest_key, workload_.ranges().keys()));
    std::iota(other_keys_.begin(), other_keys_.end(), 1);
    random_.Shuffle(other_keys_);
    for (int64_t& key : keys_) {
      key = other_keys_.back();
      other_keys_.pop_back();
    }
  }

  Operation Make(uint16_t kind, int64_t key) {
    return workload_.MakeOperation(random_, kind, key, ++serial_);
  }

  bool IsTooDear(uint16_t kind) const {
    if (bounds_.fill > 0 && roles_.RoleOf(kind) == Role::kClear &&
        roles_.SearchesPartsOfClears())
      return true;
    return bounds_.fill > kMostFillForASearch && roles_.NeedsSearch(kind);
  }

  Operation Any() {
    const bool guided = !guide_.empty() && random_.Chance(0.5);
    uint16_t kind =
        guided ? random_.Pick(guide_).kind : workload_.DrawKind(random_);
    for (int tries = 0; IsTooDear(kind) && tries < kDrawsOfAProgram; ++tries)
      kind = workload_.DrawKind(random_);
    const Operation op =
        Make(kind, random_.Chance(0.4) ? keys_[0] : random_.Pick(keys_));
    return workload_.Widened(random_, op);
  }

  void AddCall(int thread, int threads, std::vector<Operation>& operations) {
    for (int tries = 0; tries < kDrawsOfAProgram; ++tries) {
      const Operation op = Any();
      if (roles_.lock()) {
        for (const bool holding : {false, true})
          operations.push_back(Make(roles_.NextForLock(op.kind, holding), 1));
        return;
      }
      // The mix or the declarations may leave a thread nothing that suits.
      if (roles_.MayCall(thread, threads, op.kind) &&
          (tries >= kDrawsOfAProgram / 2 || Suits(thread, op)))
        return operations.push_back(op);
    }
  }

  bool Watches(int thread) const { return bounds_.watched && thread == 0; }

  bool Suits(int thread, const Operation& op) {
    if (!Watches(thread)) return !bounds_.watched || Changes(op);
    const Role role = roles_.RoleOf(op.kind);
    return IsQuery(role) || (role == Role::kRead &&
                             op.key().bits == workload_.ranges().Key(keys_[0]));
  }

  // Returns whether it takes effect after all that was drawn before it.
  bool Changes(const Operation& op) {
    const Role role = roles_.RoleOf(op.kind);
    if (role == Role::kRead || IsQuery(role)) return false;
    if (role == Role::kClear) present_.clear();
    if (IsExtension(role)) return true;
    if (role == Role::kRemove) return present_.erase(op.key().bits) > 0;
    return present_.insert(op.key().bits).second || role != Role::kInsert;
  }

  void SetUp(std::vector<Operation>& setup) {
    if (roles_.fill())
      SetUpKeys(keys_, setup);
    else if (!roles_.lock())
      SetUpAnyhow(setup);
    if (bounds_.watched) {
      for (const Operation& op : setup) Changes(op);
    }
    if (bounds_.fill > 0) Fill(setup);
  }

  void SetUpKeys(std::vector<int64_t> keys, std::vector<Operation>& setup) {
    random_.Shuffle(keys);
    std::erase_if(keys, [&](int64_t /*key*/) { return random_.Chance(0.25); });
    for (const int64_t key : keys) setup.push_back(Make(*roles_.fill(), key));
    for (const int64_t key : keys) {
      if (roles_.remove() && random_.Chance(0.35))
        setup.push_back(Make(*roles_.remove(), key));
    }
  }

  void SetUpAnyhow(std::vector<Operation>& setup) {
    if (roles_.put() && roles_.capacity() <= kLongestFill &&
        random_.Chance(0.5)) {
      for (int64_t i = random_.Between(0, 1); i < roles_.capacity(); ++i)
        setup.push_back(Make(*roles_.put(), 1));
    }
    for (int i = random_.Between(0, 2); i > 0; --i) setup.push_back(Any());
  }

  // What follows the churn takes nothing out, which would move the batch on.
  // It leaves the workers something to take.
  void Churn(Program& program) {
    const Roles::Pair kinds = *ChurningOperations(roles_);
    program.churns = true;
    AddChurn(random_, workload_, bounds_.churn, keys_[0], serial_,
             program.setup);
    if (roles_.fill()) {
      for (const int64_t key : keys_)
        program.setup.push_back(Make(kinds.first, key));
    } else {
      for (int64_t i =
               std::min<int64_t>(random_.Between(1, 3), roles_.capacity());
           i > 0; --i)
        program.setup.push_back(Make(kinds.first, 1));
    }
    std::vector<int> takers;
    for (int thread = 0; thread < std::ssize(program.threads); ++thread) {
      for (const Operation& op : program.threads[thread]) {
        if (op.kind == kinds.second) takers.push_back(thread);
      }
    }
    if (!takers.empty()) program.setup_thread = random_.Pick(takers);
  }

  // The filling goes before the rest of the set-up. A container may be emptied
  // as it is filled, which moves a ring or a list of blocks along.
  void Fill(std::vector<Operation>& setup) {
    std::vector<Operation> filling;
    const int64_t count = bounds_.fill - std::ssize(setup);
    if (roles_.fill()) {
      for (int64_t i = 0; i < std::min(count, std::ssize(other_keys_)); ++i)
        filling.push_back(Make(*roles_.fill(), other_keys_[i]));
    } else if (roles_.container() && roles_.put()) {
      const bool takes = roles_.read() && roles_.Change(*roles_.read()) < 0;
      const int64_t held =
          std::min(count, takes && random_.Chance(0.5) ? 0 : roles_.capacity());
      for (int64_t i = takes ? 0 : count - held; i < count; ++i) {
        filling.push_back(Make(*roles_.put(), 1));
        if (i < count - held) filling.push_back(Make(*roles_.read(), 1));
      }
    }
    setup.insert(setup.begin(), filling.begin(), filling.end());
  }

  Random& random_;
  const Workload& workload_;
  const Roles& roles_;
  const ProgramBounds& bounds_;
  const std::vector<Operation>& guide_;
  std::vector<int64_t> keys_;
  std::vector<int64_t> other_keys_;
  std::set<int64_t> present_;
  int64_t serial_ = 0;
};

}  // namespace

Program RandomProgram(Random& random, const Workload& workload,
                      const ProgramBounds& bounds,
                      const std::vector<Operation>& guide) {
  const Roles& roles = workload.roles();
  Program program;
  for (int tries = 0; tries < kDrawsOfAProgram; ++tries) {
    program = ProgramDrawer(random, workload, bounds, guide).Draw();
    if (roles.model_waits() && tries >= kDrawsForAModel)
      RemoveEndlessWaits(program.setup, program.threads, roles);
    if (FlawOf(program, roles) == nullptr) return program;
  }
  const auto waits = [&](const Operation& op) { return roles.Waits(op.kind); };
  std::erase_if(program.setup, waits);
  for (std::vector<Operation>& thread : program.threads)
    std::erase_if(thread, waits);
  return program;
}

Program ChurnProbe(const Workload& workload, int rounds) {
  Program program{.setup = {}, .threads = {}, .probes = true};
  Random random(0);
  int64_t serial = 0;
  AddChurn(random, workload, rounds, /*key=*/1, serial, program.setup);
  return program;
}

std::vector<Operation> OneOfEach(const Target& target) {
  const Roles roles(target);
  const Ranges ranges(target);
  std::vector<uint16_t> kinds = target.operations;
  std::sort(kinds.begin(), kinds.end());
  std::vector<Operation> operations;
  int64_t held = roles.held_at_start();
  for (const uint16_t kind : kinds) {
    if (roles.CanTakeEffect(kind, held))
      held += roles.Change(kind);
    else if (roles.Waits(kind) || roles.lock())
      continue;
    Operation op;
    op.kind = kind;
    if (HasKey(*target.model, kind)) op.set_key(Value::Int(1));
    for (int i = 0; i < PlannedArguments(target.model->operations()[kind]); ++i)
      op.set_argument(i, Value::Int(1));
    operations.push_back(ranges.Placed(op));
  }
  if (Sequences none; roles.model_waits())
    RemoveEndlessWaits(operations, none, roles);
  // A lock is left free.
  if (roles.lock() && !roles.IsWellFormed(operations)) operations.pop_back();
  return operations;
}

bool PutsFreshValues(const Target& target) {
  constexpr int kEnough = 1000;
  const Model& model = *target.model;
  return model.traits().distinct_values && !model.keyed() &&
         !model.traits().orders_values && Ranges(target).runs() >= kEnough;
}

absl::StatusOr<ProgramSpace> ProgramSpace::Make(const Target& target,
                                                ProgramBounds bounds) {
  bounds.keys = std::min(bounds.keys, Ranges(target).keys());
  if (bounds.fresh_values) bounds.keys = 1;
  bounds.threads = std::min(bounds.threads, Roles(target).max_threads());
  ProgramSpace space(target, bounds);
  space.operations_ = EveryOperation(target, bounds.keys);
  // What a bulk take asks for is a count, so a new value does not stand for it.
  for (const Operation& op : EveryOperation(target, kMostTakenOfFresh)) {
    if (bounds.fresh_values && op.argument().bits > 1 &&
        space.roles_.RoleOf(op.kind) == Role::kTakeMany)
      space.operations_.push_back(op);
  }
  if (space.roles_.lock()) space.bounds_.operations *= 2;
  std::optional<StartingStates> states =
      PartsOf(target).MakeStartingStates(target, bounds.keys);
  bool too_many = !states;
  if (states) space.states_ = *std::move(states);
  space.size_ = space.states_.count;
  for (int i = 0; i < bounds.threads * space.bounds_.operations; ++i) {
    too_many |= __builtin_mul_overflow(space.size_, space.operations_.size(),
                                       &space.size_);
  }
  if (too_many) {
    return Invalid(
        "\"explore\": too many programs for the exhaustive strategy; lower "
        "\"keys\", \"threads\" or \"operations\"");
  }
  return space;
}

std::optional<Program> ProgramSpace::Get(uint64_t number) const {
  Program program;
  program.background_steps = bounds_.background_steps;
  std::vector<uint64_t> previous;
  // No set-up has so large a value.
  int64_t fresh = roles_.put() && roles_.capacity() <= kLongestFill
                      ? std::max<int64_t>(roles_.capacity() + 1, kFirstFresh)
                      : kFirstFresh;
  for (int thread = 0; thread < bounds_.threads; ++thread) {
    std::vector<uint64_t> digits;
    std::vector<Operation>& operations = program.threads.emplace_back();
    for (int i = 0; i < bounds_.operations; ++i, number /= operations_.size()) {
      Operation op =
          operations_[digits.emplace_back(number % operations_.size())];
      if (bounds_.fresh_values && !op.argument().absent() &&
          roles_.RoleOf(op.kind) != Role::kTakeMany)
        op.set_argument(0, Value::Int(++fresh));
      operations.push_back(ranges_.Placed(op));
    }
    if (digits < previous) return std::nullopt;
    previous = digits;
  }
  for (const Operation& op : states_.setup(number))
    program.setup.push_back(ranges_.Placed(op));
  if (FlawOf(program, roles_) != nullptr) return std::nullopt;
  return program;
}

std::string ProgramSpace::Describe(const std::string& background) const {
  std::string values =
      states_.names_keys ? ""
      : bounds_.fresh_values
          ? ", a new value for each call"
          : ", " + Count(bounds_.keys, "value") + " for each argument";
  int64_t most_put = 0;
  int64_t most_taken = 0;
  for (const Operation& op : operations_) {
    if (roles_.RoleOf(op.kind) == Role::kPutMany)
      most_put = op.argument(1).bits;
    if (roles_.RoleOf(op.kind) == Role::kTakeMany)
      most_taken = std::max(most_taken, op.argument().bits);
  }
  if (most_put > 0) values += ", bulk puts of " + Count(most_put, "element");
  if (most_taken > 0)
    values += ", bulk takes of up to " + Count(most_taken, "element");
  return absl::StrCat(
      states_.description, values, ", ", Count(bounds_.threads, "worker"),
      " with ", Count(bounds_.operations, "operation"), " each",
      bounds_.background_steps == 0
          ? ""
          : ", " + Count(bounds_.background_steps, background + " operation"));
}

}  // namespace linstress
