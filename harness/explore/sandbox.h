// Runs trials in child processes. Each has the target's global state to itself,
// and none can take the caller down.

#ifndef LINSTRESS_HARNESS_EXPLORE_SANDBOX_H_
#define LINSTRESS_HARNESS_EXPLORE_SANDBOX_H_

#include <functional>
#include <optional>
#include <vector>

#include "harness/explore/trials.h"
#include "harness/util/process.h"

namespace linstress {

class Sandbox {
 public:
  // What one child came back with.
  struct Report {
    // Set if it was stuck, killed or interrupted: why.
    std::string gave_up;
    std::optional<Trials::Recorded> recorded;
  };

  using Work =
      std::function<std::optional<Trials::Recorded>(Trials& trials, int child)>;

  Sandbox(const Target& target, Conditions conditions, int children)
      : target_(target),
        conditions_(conditions),
        children_(children),
        counts_(children) {}

  // Calls `tick` every few milliseconds meanwhile. Fails with
  // kFailedPrecondition, and the reason, if the target cannot be explored.
  absl::StatusOr<std::vector<Report>> Run(
      const Work& work, absl::Duration stuck_after,
      const std::function<void()>& tick = nullptr);

  const TrialCounts& counts(int child) const { return counts_[child]; }

 private:
  std::string RunChild(const Work& work, int child) const;
  absl::StatusOr<Report> Read(const Child& child) const;

  const Target& target_;
  const Conditions conditions_;
  const int children_;
  Shared<TrialCounts> counts_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_SANDBOX_H_
