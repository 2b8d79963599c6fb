#include "harness/strategies/frontier.h"

#include <utility>

namespace linstress {
namespace {

// A counter gives a new state at every step, so there must be an end to them.
constexpr size_t kMostPaths = 1 << 15;
constexpr size_t kMostChoicesKept = 1 << 20;
// It takes the rarest of this many.
constexpr int kCandidates = 6;

}  // namespace

void Frontier::Clear() {
  paths_.clear();
  path_of_state_.clear();
  choices_kept_ = 0;
}

void Frontier::Learn(std::span<const TrailStep> steps, const ChoiceLog& log,
                     const ExecutionSummary& summary) {
  // A path has only steps, and a probe's would not be taken again.
  const bool may_keep = !summary.probed_a_loop && log.StaleReads() == 0 &&
                        log.SpuriousEvents() == 0 &&
                        choices_kept_ + log.choices.size() < kMostChoicesKept;
  std::shared_ptr<const ChoiceLog> kept;
  values_.Clear();
  uint64_t values = 0;
  for (const TrailStep& step : steps) {
    if (step.writes) {
      const uint64_t value = SubSeed(step.word, step.value);
      values ^= std::exchange(values_[step.word], value) ^ value;
    }
    const uint64_t state =
        values + SubSeed(reinterpret_cast<uintptr_t>(step.code), step.stack);
    if (const auto known = path_of_state_.find(state);
        known != path_of_state_.end()) {
      ++paths_[known->second].visits;
    } else if (may_keep && paths_.size() < kMostPaths) {
      if (kept == nullptr) {
        kept = std::make_shared<ChoiceLog>(log);
        choices_kept_ += log.choices.size();
      }
      path_of_state_.emplace(state, paths_.size());
      paths_.push_back({kept, step.number, 1});
    }
  }
}

const Frontier::Path* Frontier::Choose(Random& random) {
  Path* rarest = nullptr;
  for (int i = 0; i < kCandidates && !paths_.empty(); ++i) {
    Path& path = paths_[random.Below(paths_.size())];
    if (rarest == nullptr || path.visits < rarest->visits) rarest = &path;
  }
  if (rarest != nullptr) ++rarest->visits;
  return rarest;
}

}  // namespace linstress
