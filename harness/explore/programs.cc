#include "harness/explore/programs.h"

#include <algorithm>
#include <bit>

#include "checker/util/status.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

constexpr int kMaxTreeKeys = 7;

Operation OnKey(uint16_t kind, int64_t key, bool with_value) {
  Operation op;
  op.kind = kind;
  op.set_key(Value::Int(key));
  if (with_value) op.set_argument(0, Value::Int(0));
  return op;
}

// Each search tree over some of the keys from `low` to `high`, in preorder.
std::vector<std::vector<int64_t>> Trees(int64_t low, int64_t high) {
  std::vector<std::vector<int64_t>> trees = {{}};
  for (int64_t root = low; root <= high; ++root) {
    for (const auto& left : Trees(low, root - 1)) {
      for (const auto& right : Trees(root + 1, high)) {
        std::vector<int64_t>& tree = trees.emplace_back(1, root);
        tree.insert(tree.end(), left.begin(), left.end());
        tree.insert(tree.end(), right.begin(), right.end());
      }
    }
  }
  return trees;
}

// The keys that a program works on. The first gets the most operations.
std::vector<int64_t> DrawKeys(Random& random, int most,
                              const std::vector<Operation>& guide) {
  const int count = random.Between(1, most);
  int64_t first = 1;
  std::optional<int64_t> focus;
  if (const Value key = guide.empty() ? Value() : random.Pick(guide).key();
      key.type == Value::Type::kInt && key.bits > INT64_MIN / 2 &&
      key.bits < INT64_MAX / 2) {
    focus = key.bits;
    first = key.bits - random.Between(0, count - 1);
    if (key.bits >= 1) first = std::max<int64_t>(first, 1);
  }
  std::vector<int64_t> keys(count);
  for (int64_t& key : keys) key = first++;
  random.Shuffle(keys);
  if (focus)
    std::iter_swap(keys.begin(), std::find(keys.begin(), keys.end(), *focus));
  return keys;
}

}  // namespace

Program RandomProgram(Random& random, const Workload& workload,
                      const ProgramBounds& bounds,
                      const std::vector<Operation>& guide) {
  const Roles& roles = workload.roles();
  std::vector<int64_t> keys = DrawKeys(random, bounds.keys, guide);
  int64_t serial = 0;
  const auto make = [&](uint16_t kind, int64_t key) {
    return workload.MakeOperation(random, kind, key, ++serial);
  };
  const auto draw = [&] {
    const bool guided = !guide.empty() && random.Chance(0.5);
    const uint16_t kind =
        guided ? random.Pick(guide).kind : workload.DrawKind(random);
    return make(kind, random.Chance(0.4) ? keys[0] : random.Pick(keys));
  };

  Program program;
  program.threads.resize(
      random.Between(std::min(2, bounds.threads), bounds.threads));
  for (std::vector<Operation>& thread : program.threads) {
    for (int i = random.Between(1, bounds.operations); i > 0; --i) {
      thread.push_back(roles.mutex() ? make(0, 0) : draw());
      if (roles.mutex()) thread.push_back(make(1, 0));
    }
  }
  program.sys_operations =
      random.Between(std::min(1, bounds.sys_operations), bounds.sys_operations);

  if (!roles.fill()) {
    for (int i = roles.mutex() ? 0 : random.Between(0, 2); i > 0; --i)
      program.setup.push_back(draw());
    return program;
  }
  random.Shuffle(keys);
  std::erase_if(keys, [&](int64_t /*key*/) { return random.Chance(0.25); });
  for (const int64_t key : keys)
    program.setup.push_back(make(*roles.fill(), key));
  for (const int64_t key : keys) {
    if (roles.remove() && random.Chance(0.35))
      program.setup.push_back(make(*roles.remove(), key));
  }
  return program;
}

absl::StatusOr<ProgramSpace> ProgramSpace::Make(const Target& target,
                                                const ProgramBounds& bounds) {
  ProgramSpace space(target, bounds);
  const Model& model = *target.model;
  for (const uint16_t kind : target.operations) {
    const int keys = model.keyed() ? 1 : 0;
    const int numbers = keys + model.operations()[kind].arguments;
    const int variants = numbers == 0   ? 1
                         : numbers == 1 ? bounds.keys
                                        : bounds.keys * bounds.keys;
    for (int variant = 0; variant < variants; ++variant) {
      Operation& op = space.operations_.emplace_back();
      op.kind = kind;
      for (int i = 0, rest = variant; i < numbers; ++i, rest /= bounds.keys) {
        const Value value = Value::Int(1 + rest % bounds.keys);
        if (i < keys)
          op.set_key(value);
        else
          op.set_argument(i - keys, value);
      }
    }
  }
  if (space.roles_.mutex()) space.bounds_.operations *= 2;
  bool too_many = space.roles_.fill() && bounds.keys > kMaxTreeKeys;
  if (space.roles_.fill() && !too_many) {
    space.AddStartingTrees(model.operations()[*space.roles_.fill()].arguments >
                           0);
  } else {
    space.setups_.emplace_back();
  }
  space.size_ = space.setups_.size();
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

void ProgramSpace::AddStartingTrees(bool with_values) {
  for (const std::vector<int64_t>& tree : Trees(1, bounds_.keys)) {
    for (uint32_t deleted = 0;
         deleted < (roles_.remove() ? 1U << tree.size() : 1); ++deleted) {
      std::vector<Operation>& setup = setups_.emplace_back();
      for (const int64_t key : tree)
        setup.push_back(OnKey(*roles_.fill(), key, with_values));
      for (uint32_t bits = deleted; bits != 0; bits &= bits - 1) {
        setup.push_back(
            OnKey(*roles_.remove(), tree[std::countr_zero(bits)], false));
      }
    }
  }
  std::stable_sort(
      setups_.begin(), setups_.end(),
      [](const auto& a, const auto& b) { return a.size() < b.size(); });
}

std::optional<Program> ProgramSpace::Get(uint64_t number) const {
  Program program;
  program.sys_operations = bounds_.sys_operations;
  std::vector<uint64_t> previous;
  for (int thread = 0; thread < bounds_.threads; ++thread) {
    std::vector<uint64_t> digits;
    std::vector<Operation>& operations = program.threads.emplace_back();
    for (int i = 0; i < bounds_.operations; ++i, number /= operations_.size()) {
      operations.push_back(
          operations_[digits.emplace_back(number % operations_.size())]);
    }
    if (digits < previous || !roles_.IsWellFormed(operations))
      return std::nullopt;
    previous = digits;
  }
  program.setup = setups_[number];
  return program;
}

std::string ProgramSpace::Describe() const {
  return absl::StrCat(
      roles_.fill()
          ? absl::StrCat("all ", setups_.size(), " starting trees over ",
                         Count(bounds_.keys, "key"))
          : absl::StrCat("a new structure, arguments from 1 to ", bounds_.keys),
      ", ", Count(bounds_.threads, "worker"), " with ",
      Count(bounds_.operations, "operation"), " each, ",
      Count(bounds_.sys_operations, "Sys operation"));
}

}  // namespace linstress
