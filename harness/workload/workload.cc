#include "harness/workload/workload.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/container/flat_hash_set.h"
#include "checker/models/models.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

// Each thread stays within this many puts of its takes. Stored bundles were
// drawn so.
constexpr int kMaxLead = 2;
constexpr size_t kMaxZipfRanks = size_t{1} << 22;

size_t Draw(Random& random, const std::vector<double>& totals) {
  return std::upper_bound(totals.begin(), totals.end(),
                          random.Fraction() * totals.back()) -
         totals.begin();
}

}  // namespace

Workload::Workload(const Scenario& scenario, const Target& target)
    : scenario_(&scenario),
      model_(target.model.get()),
      roles_(target),
      operations_per_thread_(scenario.round_operations.value_or(
          model_->traits().round_operations)),
      prefill_size_(
          roles_.fill() ? std::llround(scenario.prefill * scenario.keys) : 0),
      distinct_values_(model_->keyed() || model_->traits().distinct_values),
      kinds_(model_->operations().size()) {
  if (roles_.lock()) operations_per_thread_ += operations_per_thread_ % 2;
  if (scenario.distribution != Scenario::Distribution::kZipf) return;
  zipf_.resize(std::min<size_t>(scenario.keys, kMaxZipfRanks));
  for (size_t rank = 0; rank < zipf_.size(); ++rank) {
    zipf_[rank] =
        std::pow(static_cast<double>(rank + 1), -scenario.zipf_exponent);
  }
  std::partial_sum(zipf_.begin(), zipf_.end(), zipf_.begin());
}

absl::StatusOr<Workload> Workload::Make(const Scenario& scenario,
                                        const Target& target) {
  Workload workload(scenario, target);
  const Model& model = *target.model;
  std::vector<double>& weights = workload.kinds_;
  const std::string where = "scenario " + Quoted(scenario.name) + ": \"mix\"";
  for (const auto& [name, weight] : scenario.mix) {
    ASSIGN_OR_RETURN(const uint16_t kind,
                     At(where, OperationNamed(model, name)));
    if (HasOperation(target, kind)) weights[kind] += weight;
  }
  if (scenario.mix.empty()) {
    for (const uint16_t kind : target.operations) weights[kind] = 1;
  }
  std::partial_sum(weights.begin(), weights.end(), weights.begin());
  if (weights.back() == 0)
    return At(where, Invalid("the target has none of these operations"));
  if (const std::optional<Roles::Pair>& lock = workload.roles_.lock();
      lock && !(HasOperation(target, lock->first) &&
                HasOperation(target, lock->second))) {
    return Invalid("a ", model.name(), " needs both ",
                   model.operations()[lock->first].name, " and ",
                   model.operations()[lock->second].name);
  }
  return workload;
}

size_t Workload::max_final_reads() const {
  const size_t operations =
      prefill_size_ + scenario_->threads * operations_per_thread_;
  return 1 + (model_->keyed() ? std::min<size_t>(operations, scenario_->keys)
                              : operations);
}

void Workload::Prefill(Random& random, std::span<Operation> operations) const {
  // Floyd's sampling: distinct keys, without listing them all.
  absl::flat_hash_set<int64_t> taken;
  std::vector<int64_t> keys;
  const bool ascending =
      scenario_->distribution == Scenario::Distribution::kAscending;
  for (size_t top = scenario_->keys - operations.size() + 1;
       keys.size() < operations.size(); ++top) {
    const auto key =
        static_cast<int64_t>(ascending ? top : 1 + random.Below(top));
    keys.push_back(taken.contains(key) ? static_cast<int64_t>(top) : key);
    taken.insert(keys.back());
  }
  random.Shuffle(keys);
  for (size_t i = 0; i < keys.size(); ++i) {
    operations[i] = MakeOperation(random, *roles_.fill(), keys[i],
                                  -1 - static_cast<int64_t>(i));
  }
}

void Workload::Generate(Random& random, int thread,
                        std::span<Operation> operations) const {
  const std::optional<Roles::Pair>& container = roles_.container();
  const std::optional<Roles::Pair>& lock = roles_.lock();
  const bool both_ends =
      container && IsDrawn(container->first) && IsDrawn(container->second);
  int64_t serial = thread + 1;
  int lead = 0;
  bool holding = false;
  for (Operation& op : operations) {
    uint16_t kind = DrawKind(random);
    if (lock)
      kind = std::exchange(holding, !holding) ? lock->second : lock->first;
    if (both_ends && lead == kMaxLead) kind = container->second;
    lead = model_->operations()[kind].role == Role::kPut
               ? lead + 1
               : std::max(0, lead - 1);
    op = MakeOperation(random, kind, DrawKey(random, serial), serial);
    serial += scenario_->threads;
  }
}

Operation Workload::MakeOperation(Random& random, uint16_t kind, int64_t key,
                                  int64_t serial) const {
  Operation op;
  op.kind = kind;
  if (model_->keyed()) op.set_key(Value::Int(key));
  const int arguments = model_->operations()[kind].arguments;
  if (arguments > 0)
    op.set_argument(0, Value::Int(distinct_values_ ? serial : key));
  if (arguments > 1)
    op.set_argument(1, Value::Int(DrawKey(random, serial + 1)));
  return op;
}

uint16_t Workload::DrawKind(Random& random) const {
  return Draw(random, kinds_);
}

bool Workload::IsDrawn(uint16_t kind) const {
  return kinds_[kind] > (kind == 0 ? 0 : kinds_[kind - 1]);
}

int64_t Workload::DrawKey(Random& random, int64_t serial) const {
  const int keys = scenario_->keys;
  switch (scenario_->distribution) {
    case Scenario::Distribution::kZipf:
      return 1 + static_cast<int64_t>(Draw(random, zipf_));
    case Scenario::Distribution::kAscending:
      // All threads move up together, and meet on each key.
      return 1 + std::abs(serial - 1) / scenario_->threads % keys;
    case Scenario::Distribution::kHotSpot:
      if (const int hot = std::min(scenario_->hot_keys, keys);
          random.Chance(scenario_->hot_share)) {
        return (keys - hot) / 2 + random.Between(1, hot);
      }
      [[fallthrough]];
    default:
      return random.Between(1, keys);
  }
}

}  // namespace linstress
