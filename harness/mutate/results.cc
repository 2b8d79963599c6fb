#include "harness/mutate/results.h"

#include <nlohmann/json.hpp>
#include <span>

#include "absl/strings/ascii.h"
#include "checker/report/html.h"
#include "checker/util/embedded.h"
#include "checker/util/escape.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "harness/util/source.h"

namespace linstress {

std::span<const EmbeddedFile> MutateFiles();

namespace {

constexpr size_t kLongestLine = 160;

std::string ChangeOf(const Edit& edit) {
  return edit.change == Edit::Change::kOrder
             ? absl::StrCat(edit.Describe(), " (it is `",
                            Name(edit.where.order), "`)")
             : edit.Describe();
}

std::string FateOf(const Mutant& mutant) {
  if (mutant.verdict == Verdict::kInconclusive)
    return "inconclusive: " + Printable(mutant.summary, 60);
  if (mutant.verdict == Verdict::kPass)
    return "SURVIVED " + Count(mutant.schedules, "schedule");
  return absl::StrCat("caught at schedule ", WithCommas(mutant.schedules), ": ",
                      Name(mutant.kind));
}

bool StartsALine(const Mutation& mutation, size_t index) {
  return index == 0 || mutation.mutants[index].edit.where.site !=
                           mutation.mutants[index - 1].edit.where.site;
}

}  // namespace

std::string MutantTable(const Mutation& mutation) {
  std::vector<std::vector<std::string>> rows = {
      {"at", "in", "mutant", "result"}};
  for (size_t i = 0; i < mutation.mutants.size(); ++i) {
    const Mutant& mutant = mutation.mutants[i];
    const bool starts = StartsALine(mutation, i);
    rows.push_back({starts ? mutant.edit.where.site : "",
                    starts ? mutant.edit.where.function : "",
                    ChangeOf(mutant.edit), FateOf(mutant)});
  }
  return FormatTable(rows);
}

std::string MutantCounts(const Mutation& mutation) {
  const size_t undecided = mutation.Count(Verdict::kInconclusive);
  return absl::StrCat(
      mutation.Count(Verdict::kViolation), " of ",
      Count(mutation.mutants.size(), "mutant"), " caught, ",
      mutation.Count(Verdict::kPass), " survived",
      undecided > 0 ? absl::StrCat(", ", undecided, " inconclusive") : "");
}

std::string MutantAdvice(const Mutation& mutation) {
  return mutation.Count(Verdict::kPass) == 0
             ? ""
             : "A survivor is code that may be stronger than it need be, or a "
               "gap in this test. linstress cannot tell which.";
}

Json ToJson(const Mutant& mutant) {
  Json json = ToJson(mutant.edit);
  if (const EditSite& where = mutant.edit.where; !where.function.empty())
    json["function"] = where.function;
  json["verdict"] = Name(mutant.verdict);
  if (mutant.verdict == Verdict::kViolation) json["kind"] = Name(mutant.kind);
  if (!mutant.summary.empty())
    json[mutant.verdict == Verdict::kViolation ? "summary" : "reason"] =
        mutant.summary;
  json["schedules"] = mutant.schedules;
  json["seconds"] = mutant.seconds;
  return json;
}

std::string MutationPage(const Mutation& mutation, const std::string& title) {
  Json lines = Json::array();
  for (size_t i = 0; i < mutation.mutants.size(); ++i) {
    const Mutant& mutant = mutation.mutants[i];
    if (const EditSite& where = mutant.edit.where; StartsALine(mutation, i)) {
      const Excerpt source = ReadAround(where.file, where.line, 0);
      lines.push_back({{"site", where.site},
                       {"function", where.function},
                       {"source", source.lines.empty()
                                      ? ""
                                      : Printable(absl::StripAsciiWhitespace(
                                                      source.lines[0]),
                                                  kLongestLine)}});
    }
    lines.back()["mutants"].push_back({{"change", ChangeOf(mutant.edit)},
                                       {"verdict", Name(mutant.verdict)},
                                       {"fate", FateOf(mutant)},
                                       {"summary", mutant.summary}});
  }
  std::vector<std::string> notes = mutation.warnings;
  notes.insert(notes.begin(), MutantAdvice(mutation));
  const Json data = {{"title", title},
                     {"verdict", Name(mutation.verdict)},
                     {"counts", MutantCounts(mutation)},
                     {"notes", notes},
                     {"lines", lines}};
  return HtmlPage(Compact(data), {MutateFiles()[1].text},
                  MutateFiles()[0].text);
}

}  // namespace linstress
