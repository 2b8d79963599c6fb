#include "harness/detectors/crashes.h"

#include <execinfo.h>

#include <array>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "checker/util/escape.h"
#include "harness/platform/symbols.h"

namespace linstress {

void Crashes::OnFault(const Event& event) {
  if (event.kind == EventKind::kUnmodelled) {
    execution_.Abort(
        {.kind = FailureKind::kCrash,
         .summary = absl::StrCat(
             "the scheduler does not model ", event.text, ", at ",
             Locate(execution_.stacks().Unwind(event.code, event.stack)).site),
         .inconclusive = true});
  }
  if (event.kind != EventKind::kCrash) return;
  if (execution_.memory_of(event.thread).lacks_stack &&
      absl::StartsWith(event.text, "SIGSEGV")) {
    execution_.Abort(
        {.kind = FailureKind::kCrash,
         .summary = absl::StrCat(
             execution_.NameOf(event.thread), " asked for more than the ",
             Fiber::kStackBytes >> 20,
             " MiB of stack that the scheduler gives, and then had a SIGSEGV"),
         .inconclusive = true});
  }
  constexpr size_t kLongestText = 2000;
  Finding finding{FailureKind::kCrash,
                  absl::StrCat(Printable(event.text, kLongestText), ", in ",
                               execution_.NameOf(event.thread))};
  if (execution_.explaining() && !event.failed) {
    std::array<void*, 128> frames{};
    const size_t count = backtrace(frames.data(), frames.size());
    finding.snapshots.push_back({event.thread, execution_.steps(), "crashes",
                                 TargetsStack(std::span(frames).first(count))});
  }
  execution_.Abort(std::move(finding));
}

}  // namespace linstress
