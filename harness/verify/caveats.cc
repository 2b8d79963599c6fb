#include "harness/verify/caveats.h"

#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "harness/bodies/operations/parts.h"
#include "harness/target/lock_free.h"

namespace linstress {

bool IsInstrumented(const Target& target) {
  return HasInstrumentedCode() && !IsBuiltIn(target);
}

void Caveats::Add(const TrialCounts& trials, const WalkCounts& walk,
                  const BodySequence& bodies) {
  tally_.Add(trials, bodies);
  if (std::string kind = walk.excused.Get(); !kind.empty())
    excused_.insert(std::move(kind));
  if (std::string kind = walk.passed_over.Get(); !kind.empty())
    passed_over_.insert(std::move(kind));
  has_first_use_ |= walk.met.warm_statics;
}

Result Caveats::Judge(const ExploreJob& job, bool isolates) const {
  const Target& target = *job.target;
  ExploreResult seen;
  seen.instrumented = IsInstrumented(target);
  tally_.Qualify(job, seen);
  if (const std::optional<std::string> why =
          tally_.blind_spots().UnseenSharing();
      why && seen.verdict == Verdict::kPass)
    seen.GiveUp(*why);
  for (const std::string& kind : excused_) {
    seen.Warn(absl::StrCat(
        "the target is right only because real time acts as a fence between "
        "two calls; C++ allows a failure (",
        kind,
        ") to a thread that makes one call just after another, with no fence "
        "between them"));
  }
  for (const std::string& kind : passed_over_) {
    seen.Warn(absl::StrCat("a failure (", kind,
                           ") was seen when a loop was left to go round "
                           "alone for longer, which a fair schedule may not "
                           "allow; a long `explore` may tell"));
  }
  const bool is_test = BodyKindOf(target).is_free_form();
  if (isolates && is_test && job.semantics.leaks != Leaks::kOff)
    seen.Warn("with a process for each execution, no leak was looked for");
  if (has_first_use_) {
    seen.Warn(
        is_test
            ? "the test does something only the first time that it runs, which "
              "was before the search; --isolate verifies that first time"
        : isolates
            ? "each execution began with the statics and thread_locals as a "
              "few "
              "first calls left them; what needs first use or a longer past, "
              "as "
              "a batch of frees may, was not tried, and `explore` tries it"
            : "the target does something only on first use, in a process or a "
              "thread; that was done before the search, and no worker's thread "
              "ended; `explore` tries both");
  }
  if (target.tear_down_thread)
    seen.Warn("no thread was torn down; `explore` tries that");
  if (!seen.instrumented) {
    seen.Warn(
        "with no instrumentation, only the sync policy and the modelled calls "
        "were seen; no race was looked for, and a use of freed memory only in "
        "one order of each execution's steps");
  }
  if (const std::string names =
          NamesOfLockFree(target, [](uint16_t /*kind*/) { return true; });
      !names.empty())
    seen.Warn("LockFree was not checked for " + names +
              "; `explore` checks it");
  return Result(std::move(seen));
}

}  // namespace linstress
