#include "harness/explore/tally.h"

#include <algorithm>

#include "harness/explore/unseen_calls.h"

namespace linstress {

void Tally::Add(const TrialCounts& counts, const BodySequence& bodies) {
  blind_spots_ |= counts.blind_spots;
  stepped_ |= counts.bodies.stepped;
  checked_ |= counts.bodies.checked;
  lock_free_ |= counts.lock_free;
  if (const std::string why = counts.bodies.undecided_reason.Get();
      !why.empty()) {
    undecided_ = "the checker could not decide some histories: " + why;
  } else if (counts.bodies.unchecked > 0) {
    undecided_ =
        "some executions outgrew the invariant checker; use smaller programs "
        "or "
        "--invariants off";
  }
  for (const std::string& warning : bodies.Warnings(counts.bodies)) {
    if (std::count(of_bodies_.begin(), of_bodies_.end(), warning) == 0)
      of_bodies_.push_back(warning);
  }
  if (merged_test_.empty() && counts.merged_test.found())
    merged_test_ = counts.merged_test.Sentence();
  if (leak_.empty() && counts.leak.found()) leak_ = counts.leak.Sentence();
}

void Tally::Qualify(const ExploreJob& job, ExploreResult& result) const {
  if (result.verdict == Verdict::kPass && !undecided_.empty())
    result.GiveUp(undecided_);
  if (result.verdict == Verdict::kPass && !job.allow_unseen)
    JudgeUnseenCalls(job, stepped_, checked_, result);
  if (const std::optional<std::string> reason = blind_spots_.UnseenLock();
      reason && result.verdict == Verdict::kPass && !job.allow_unseen)
    result.GiveUp(*reason);
  for (const std::string& warning : of_bodies_) result.Warn(warning);
  for (const std::string& doubt : blind_spots_.Doubts()) result.Warn(doubt);
  for (const std::string& warning : {merged_test_, leak_}) {
    if (!warning.empty()) result.Warn(warning);
  }
}

}  // namespace linstress
