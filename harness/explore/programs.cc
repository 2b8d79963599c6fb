#include "harness/explore/programs.h"

#include <algorithm>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/explore/parts.h"

namespace linstress {
namespace {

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
      const std::optional<Roles::Pair>& lock = roles.lock();
      thread.push_back(lock ? make(lock->first, 0) : draw());
      if (lock) thread.push_back(make(lock->second, 0));
    }
  }
  program.sys_operations =
      random.Between(std::min(1, bounds.sys_operations), bounds.sys_operations);

  if (!roles.fill()) {
    for (int i = roles.lock() ? 0 : random.Between(0, 2); i > 0; --i)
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
  space.operations_ = EveryOperation(target, bounds.keys);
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
  program.setup = states_.setup(number);
  return program;
}

std::string ProgramSpace::Describe() const {
  return absl::StrCat(
      states_.description, ", ", Count(bounds_.threads, "worker"), " with ",
      Count(bounds_.operations, "operation"), " each",
      bounds_.sys_operations == 0
          ? ""
          : ", " + Count(bounds_.sys_operations, "Sys operation"));
}

}  // namespace linstress
