// Runs a bundle's failure again. The verdict is about the code that runs now.

#ifndef LINSTRESS_HARNESS_REPLAY_REPLAY_H_
#define LINSTRESS_HARNESS_REPLAY_REPLAY_H_

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "harness/diagnose/trace.h"
#include "harness/failure/bundle.h"

namespace linstress {

struct ReplayOptions {
  const Target* target = nullptr;
  // For the runs on real threads. Unset, it depends on how rare the failure
  // was.
  std::optional<absl::Duration> duration;
  // Run on real threads even if the schedule fails.
  bool real_threads = false;
  // Is told what happens, a sentence at a time.
  std::function<void(const std::string&)> narrate;
};

struct ReplayResult : Result {
  // The schedule ran step for step.
  bool exact = false;
  // The first step that was not as recorded, from 1.
  std::optional<size_t> diverged_at;
  uint64_t schedules = 0;
  // On real threads.
  uint64_t rounds = 0;
  uint64_t failed_rounds = 0;
  // If none failed: the clean rounds that a pass needs, and if there were
  // fewer, a duration that would do.
  uint64_t needed_rounds = 0;
  std::optional<absl::Duration> needed_duration;
};

// May add a pinned schedule to the bundle, which is in `folder`. The other
// failures that pinning came upon decide no verdict. Those that still fail are
// in `more_failures`.
absl::StatusOr<ReplayResult> Replay(Bundle& bundle,
                                    const std::filesystem::path& folder,
                                    const ReplayOptions& options);

// Runs the schedule in this process, where a debugger can follow it.
absl::StatusOr<ReplayResult> ReplayHere(const Bundle& bundle,
                                        const Target& target,
                                        const Breakpoint& breakpoint);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_REPLAY_REPLAY_H_
