#include "harness/bodies/operations/starting_states.h"

#include <numeric>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/program.h"
#include "harness/target/roles.h"

namespace linstress {
namespace {

constexpr int kMaxFilledKeys = 7;
// With more operations to choose from, set-ups are shorter.
constexpr size_t kFewSteps = 3;
constexpr size_t kManySteps = 64;

// The order of arrival can shape a structure, and a removal can leave a mark.
std::optional<StartingStates> FilledStates(const Target& target, int keys,
                                           bool removes) {
  if (keys > kMaxFilledKeys) return std::nullopt;
  const uint64_t fates = removes ? 2 : 1;
  // It is indexed by the number of keys that are put in.
  std::vector<uint64_t> counts = {1};
  for (int left = keys; left > 0; --left)
    counts.push_back(counts.back() * left * fates);
  const auto setup = [&target, keys, counts](uint64_t number) {
    size_t length = 0;
    while (number >= counts[length]) number -= counts[length++];
    std::vector<int64_t> left(keys);
    std::iota(left.begin(), left.end(), 1);
    std::vector<int64_t> order;
    while (order.size() < length) {
      const auto next =
          left.begin() + static_cast<ptrdiff_t>(number % left.size());
      number /= left.size();
      order.push_back(*next);
      left.erase(next);
    }
    return FillThenRemove(target, order, number, keys);
  };
  const uint64_t count =
      std::accumulate(counts.begin(), counts.end(), uint64_t{0});
  return StartingStates{
      count, setup,
      absl::StrCat("all ", WithCommas(count), " ways to put in some of ",
                   Count(keys, "key"),
                   removes ? " and take some out again" : "")};
}

// Returns every short sequence of the operations that can change the state.
StartingStates ReachedStates(const Target& target, int keys) {
  const Model& model = *target.model;
  // It uses values that no worker writes, so that each shows where it came
  // from.
  const bool fresh_values = model.traits().distinct_values && !model.keyed();
  std::vector<Operation> steps =
      EveryOperation(target, fresh_values ? 1 : keys);
  std::erase_if(steps, [&](const Operation& op) {
    const Role role = model.operations()[op.kind].role;
    return role == Role::kRead || role == Role::kAlso || IsQuery(role);
  });
  const size_t longest = steps.size() <= kFewSteps    ? 3
                         : steps.size() <= kManySteps ? 2
                                                      : 1;
  std::vector<std::vector<Operation>> setups = {{}};
  for (size_t i = 0; i < setups.size() && setups[i].size() < longest; ++i) {
    for (Operation step : steps) {
      std::vector<Operation> longer = setups[i];
      if (fresh_values && !step.argument().absent() &&
          model.operations()[step.kind].role != Role::kTakeMany)
        step.set_argument(
            0, Value::Int(keys + 1 + static_cast<int64_t>(longer.size())));
      longer.push_back(step);
      setups.push_back(std::move(longer));
    }
  }
  const Roles roles(target);
  std::erase_if(setups, [&](const std::vector<Operation>& setup) {
    return FlawOf({.setup = setup, .threads = {}}, roles) != nullptr;
  });
  std::string description =
      absl::StrCat(Count(setups.size(), "set-up"), " of up to ",
                   Count(longest, "operation"));
  if (roles.put() && roles.capacity() <= kLongestFill &&
      roles.capacity() > static_cast<int64_t>(longest)) {
    std::vector<Operation> filling(roles.capacity());
    int64_t value = keys;
    for (Operation& put : filling) {
      put.kind = *roles.put();
      put.set_argument(0, Value::Int(++value));
      if (IsBulk(roles.RoleOf(put.kind))) put.set_argument(1, Value::Int(1));
    }
    setups.emplace_back(filling.begin(), filling.end() - 1);
    setups.push_back(filling);
    description += " and 2 that fill it or nearly";
  }
  return {setups.size(), [setups](uint64_t number) { return setups[number]; },
          description, /*names_keys=*/false};
}

}  // namespace

std::optional<StartingStates> UsualStartingStates(const Target& target,
                                                  int keys) {
  const Roles roles(target);
  if (roles.fill())
    return FilledStates(target, keys, roles.remove().has_value());
  return ReachedStates(target, keys);
}

std::vector<Operation> FillThenRemove(const Target& target,
                                      std::span<const int64_t> keys,
                                      uint64_t removed, int largest) {
  const Roles roles(target);
  std::vector<Operation> setup;
  const auto add = [&](uint16_t kind, int64_t key) {
    Operation& op = setup.emplace_back();
    op.kind = kind;
    op.set_key(Value::Int(key));
    for (int i = 0; i < target.model->operations()[kind].arguments; ++i)
      op.set_argument(i, Value::Int(largest + key));
  };
  for (const int64_t key : keys) add(*roles.fill(), key);
  for (size_t i = 0; i < keys.size(); ++i) {
    if ((removed >> i & 1) != 0) add(*roles.remove(), keys[i]);
  }
  return setup;
}

}  // namespace linstress
