#include "harness/failure/report_page.h"

#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "checker/report/html.h"
#include "harness/target/registry.h"

namespace linstress {
namespace {

// A history numbers the main thread after the last worker.
std::optional<int32_t> MainThreadOf(const Bundle& bundle) {
  const Failure& failure = bundle.failure;
  if (!bundle.from_real_threads()) {
    if (!failure.recording) return std::nullopt;
    return static_cast<int32_t>(failure.recording->program.threads.size());
  }
  if (failure.plan) return static_cast<int32_t>(failure.plan->workers.size());
  const absl::StatusOr<const Target*> target = FindTarget(bundle.target);
  if (!target.ok() || !bundle.scenario.stored_plan) return std::nullopt;
  const absl::StatusOr<RoundPlan> plan = bundle.scenario.stored_plan(**target);
  if (!plan.ok()) return std::nullopt;
  return static_cast<int32_t>(plan->workers.size());
}

// Real threads name the main thread by its number, and the page does not.
std::string WithMainNamed(const std::string& text,
                          std::optional<int32_t> main_thread) {
  constexpr absl::string_view kRole = " (prefill and final reads)";
  if (!main_thread) return text;
  return absl::StrReplaceAll(text,
                             {{absl::StrCat("thread ", *main_thread, kRole),
                               absl::StrCat("main", kRole)}});
}

ScheduleContent ScheduleOf(const Failure& failure, const Recording& recording) {
  return {.frames = recording.frames,
          .table = absl::StrReplaceAll(
              recording.table, {{"(the report has more)", "(and more rows)"}}),
          .origin = recording.pinned
                        ? absl::StrCat(PinnedNote(failure),
                                       " Its threads and keys need not be the "
                                       "history's. Its failure: ",
                                       recording.summary)
                        : "",
          .advice = recording.advice,
          .stacks = recording.stacks,
          .drawing = recording.drawing};
}

}  // namespace

std::string ReportPage(const Bundle& bundle) {
  const Failure& failure = bundle.failure;
  ReportContent content;
  content.title = absl::StrCat(bundle.target, ", scenario ",
                               bundle.scenario.name, ", seed ", bundle.seed);
  content.verdict = Name(failure.kind);
  content.main_thread = MainThreadOf(bundle);
  content.summary = WithMainNamed(failure.summary, content.main_thread);
  content.hints = failure.hints;
  if (!failure.label.empty()) content.notes.push_back(failure.label);
  for (const Failure& other : failure.others) {
    content.notes.push_back(absl::StrCat(
        "The search for a schedule came upon another failure",
        other.kind == FailureKind::kDataRace
            ? ", a data race, which may be the cause or may be unrelated: "
            : ", which was not shown to explain this one: ",
        other.summary));
  }
  content.witness = failure.witness ? &*failure.witness : nullptr;
  if (failure.recording)
    content.schedule = ScheduleOf(failure, *failure.recording);
  // A bundle that was read has its schedule's stacks in both places.
  if (!failure.recording || failure.stacks != failure.recording->stacks)
    content.stacks = WithMainNamed(failure.stacks, content.main_thread);
  return HtmlReport(failure.history, content);
}

}  // namespace linstress
