// Runs trials in child processes. Each starts with the target's global state as
// it was before any test, and none can take the caller down.

#ifndef LINSTRESS_HARNESS_TRIALS_SANDBOX_H_
#define LINSTRESS_HARNESS_TRIALS_SANDBOX_H_

#include <array>
#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/trials/trials.h"
#include "harness/util/process.h"

namespace linstress {

class Sandbox {
 public:
  // One child comes back with this.
  struct Report {
    // If it was stuck, killed, interrupted or refused, this says why.
    std::string gave_up;
    // A process that ended by itself is a failure with no recording.
    std::optional<Recorded> recorded;
  };

  struct Duty {
    std::function<std::optional<Recorded>(Trials& trials, int child)> work;
    // When a child has nothing to report, this says whether a fresh one takes
    // its place.
    std::function<bool(int child)> again = nullptr;
    // It is called every few milliseconds meanwhile.
    std::function<void()> tick = nullptr;
    // What the target prints is thrown away.
    bool quiet = false;
    // Each child starts when the one before it has ended.
    bool in_turn = false;
    // After this long it gives up, however well the children are doing.
    absl::Duration limit = absl::InfiniteDuration();
  };

  Sandbox(const Target& target, Conditions conditions,
          absl::Duration stuck_after, int children = 1)
      : target_(target),
        conditions_(std::move(conditions)),
        stuck_after_(stuck_after),
        children_(children),
        counts_(children),
        stuck_at_(children) {}

  // Fails with kFailedPrecondition, and the reason, if the target cannot be
  // explored.
  absl::StatusOr<std::vector<Report>> Run(const Duty& duty);

  const TrialCounts& counts(int child) const { return counts_[child]; }

  struct Stack {
    std::atomic<int> count;
    std::array<void*, 64> frames;
  };

 private:
  std::string RunChild(const Duty& duty, int child) const;
  std::string DescribeStuck(const Child& child, Stack& stack) const;
  absl::StatusOr<Report> Read(const Child& child, int index) const;

  const Target& target_;
  const Conditions conditions_;
  const absl::Duration stuck_after_;
  const int children_;
  Shared<TrialCounts> counts_;
  Shared<Stack> stuck_at_;
};

// In this process, a crash of the target ends only its execution.
void CatchTargetsCrashes();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TRIALS_SANDBOX_H_
