#include "harness/failure/report_page.h"

#include "absl/strings/str_cat.h"
#include "checker/report/html.h"

namespace linstress {

std::string ReportPage(const Bundle& bundle) {
  const Failure& failure = bundle.failure;
  ReportContent content;
  content.title = absl::StrCat(bundle.target, ", scenario ",
                               bundle.scenario.name, ", seed ", bundle.seed);
  content.verdict = Name(failure.kind);
  content.summary = failure.summary;
  for (const std::string& hint : failure.hints)
    absl::StrAppend(&content.summary, " Hint: ", hint, ".");
  content.witness = failure.witness ? &*failure.witness : nullptr;
  content.stacks = failure.stacks.empty() && failure.recording
                       ? failure.recording->stacks
                       : failure.stacks;
  if (const std::optional<Recording>& recording = failure.recording) {
    content.frames = recording->frames;
    content.drawing = recording->drawing;
    content.frames_note =
        recording->pinned
            ? absl::StrCat(PinnedNote(failure), " ", recording->summary)
            : "";
    content.advice = recording->advice;
  }
  return HtmlReport(failure.history, content);
}

}  // namespace linstress
