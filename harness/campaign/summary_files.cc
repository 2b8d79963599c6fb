// A summary as JSON, Markdown and JUnit XML.

#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/campaign/news.h"
#include "harness/campaign/summary.h"
#include "harness/failure/bundle.h"
#include "harness/util/files.h"
#include "harness/util/junit.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

Json ToJson(const Summary::Tally& tally) {
  return {{"slices", tally.slices},       {"operations", tally.operations},
          {"schedules", tally.schedules}, {"seconds", tally.seconds},
          {"violations", tally.failures}, {"undecided", tally.undecided}};
}

Json ToJson(const News& news) {
  Json json = {{"compared", news.compared},
               {"came", news.came},
               {"went", news.went},
               {"never_contested", Json::array()}};
  for (const auto& [target, found] : news.uncontested) {
    json["never_contested"].push_back(
        {{"target", target}, {"sites", found.sites}, {"new", found.new_sites}});
  }
  return json;
}

std::string ReplayCommands(const Summary::Group& group, const fs::path& folder,
                           const std::string& program) {
  std::string commands;
  for (const fs::path& bundle : group.bundles) {
    absl::StrAppend(&commands,
                    ReplayCommandLine(program, RelativeTo(folder, bundle)),
                    "\n");
  }
  return commands;
}

std::string Md(const std::string& text) {
  return absl::StrReplaceAll(Printable(text, 1000), {{"\\", "\\\\"},
                                                     {"|", "\\|"},
                                                     {"<", "&lt;"},
                                                     {"*", "\\*"},
                                                     {"`", "\\`"},
                                                     {"[", "\\["}});
}

std::string DescribeCanaries(const Summary& summary) {
  const std::set<std::string> vouched = summary.Targets(/*vouched=*/true);
  if (vouched.empty()) return "No canary vouches for what was tested.";
  const auto caught =
      std::count_if(summary.canaries.begin(), summary.canaries.end(),
                    [](const auto& c) { return c.caught(); });
  return absl::StrCat("Canaries caught: ", caught, " of ",
                      summary.canaries.size(), ", for ",
                      Md(absl::StrJoin(vouched, ", ")), ".");
}

std::string Markdown(const Summary& summary, const fs::path& folder,
                     const std::string& program) {
  const Summary::Tally& total = summary.total;
  std::string text = absl::StrFormat(
      "# linstress: %s\n\nPlan %s, seed %d, %d of %s. %s and %s in %s, %.0f s. "
      "%s\n",
      Name(summary.verdict()), Md(summary.header.plan), summary.header.seed,
      summary.finished.size(), Count(summary.header.shards, "shard"),
      Count(total.operations, "operation"), Count(total.schedules, "schedule"),
      Count(total.slices, "slice"), total.seconds, DescribeCanaries(summary));
  for (const std::string& doubt : summary.Doubts())
    absl::StrAppend(&text, "\n- ", Md(doubt), "\n");
  for (const int shard : summary.repeated_shards)
    absl::StrAppend(&text, "\n- shard ", shard,
                    " is repeated, and was counted once\n");
  const std::vector<std::string> warnings = summary.Warnings();
  if (!warnings.empty()) text += "\n## Warnings\n\n";
  for (const std::string& warning : warnings)
    absl::StrAppend(&text, "- ", Md(warning), "\n");
  if (!summary.searches.empty()) text += "\n## Verification\n\n";
  for (const MergedSearch& search : summary.searches)
    absl::StrAppend(&text, "- ", Md(search.Describe()), "\n");
  const std::vector<std::string> news =
      NewsOf(summary.FilledNotebook()).Describe();
  if (!news.empty()) text += "\n## Since the last night\n\n";
  for (const std::string& line : news)
    absl::StrAppend(&text, "- ", Md(line), "\n");
  for (const auto& [name, group] : summary.groups) {
    absl::StrAppend(&text, "\n## ", Md(name), "\n\n", group.DescribeCount(),
                    ", first in scenario ", Md(group.first.scenario),
                    " with seed ", group.first.seed, ": ",
                    Md(group.first.summary), "\n\n",
                    group.bundles.empty()
                        ? "No bundle was kept.\n"
                        : "From the folder of this file:\n\n```\n" +
                              ReplayCommands(group, folder, program) + "```\n");
  }
  text +=
      "\n## Work\n\n| Job | Target | Scenario | Slices | Operations | "
      "Schedules | Failures |\n"
      "| --- | --- | --- | ---: | ---: | ---: | ---: |\n";
  for (const auto& [row, tally] : summary.rows) {
    const auto& [job, target, scenario] = row;
    absl::StrAppendFormat(&text, "| %s | %s | %s | %d | %s | %s | %d |\n",
                          Md(job), Md(target), Md(scenario), tally.slices,
                          WithCommas(tally.operations),
                          WithCommas(tally.schedules), tally.failures);
  }
  return text;
}

std::string JUnitXml(const Summary& summary, const fs::path& folder,
                     const std::string& program) {
  JUnit junit;
  junit.Add({"campaign", "complete"});
  if (const std::vector<std::string> doubts = summary.Doubts(); !doubts.empty())
    junit.Err("inconclusive", JoinFew(doubts, "; "));
  junit.Warn(summary.PlanWarnings());
  for (const Summary::Canary& canary : summary.canaries) {
    junit.Add({"canary",
               absl::StrCat(canary.Name(), " in shard ", canary.shard),
               canary.entry.seconds});
    if (!canary.caught())
      junit.Err("inconclusive", "this known fault was not found");
  }
  for (const auto& [row, tally] : summary.rows) {
    const auto& [job, target, scenario] = row;
    junit.Add({job, absl::StrCat(target, " under ", scenario), tally.seconds});
    if (tally.failures > 0) {
      const std::string commands = ReplayCommands(
          summary.groups.at(*summary.GroupWith(tally.first_failure.group)),
          folder, program);
      junit.Fail(tally.first_failure.kind, tally.first_failure.summary,
                 commands.substr(0, commands.find('\n')));
    } else if (tally.undecided > 0) {
      junit.Err("inconclusive", tally.first_undecided.summary);
    }
    junit.Warn({tally.warnings.begin(), tally.warnings.end()});
  }
  return junit.Text("linstress " + summary.header.plan, summary.total.seconds);
}

}  // namespace

Json ToJson(const Summary& summary, const fs::path& base) {
  Json json = Versioned("summary");
  json.update({{"verdict", Name(summary.verdict())},
               {"plan", summary.header.plan},
               {"seed", summary.header.seed}});
  json.update(ToJson(summary.total));
  if (const std::vector<std::string> doubts = summary.Doubts(); !doubts.empty())
    json["reason"] = JoinFew(doubts, "; ");
  json["warnings"] = summary.Warnings();
  json["complete"] = summary.complete();
  json["shard_count"] = summary.header.shards;
  for (const auto& [shard, ended] : summary.finished)
    json["shards"].push_back(shard);
  json["missing_shards"] = summary.missing_shards;
  json["repeated_shards"] = summary.repeated_shards;
  json["canaries"] = Json::array();
  json["failures"] = Json::array();
  for (const Summary::Canary& canary : summary.canaries) {
    json["canaries"].push_back({{"target", canary.entry.target},
                                {"shard", canary.shard},
                                {"caught", canary.caught()}});
    if (!canary.entry.mutant.empty())
      json["canaries"].back()["mutant"] = canary.entry.mutant;
  }
  for (const auto& [name, group] : summary.groups) {
    Json failure = {{"group", name},
                    {"kind", group.first.kind},
                    {"target", group.first.target},
                    {"seed", group.first.seed},
                    {"summary", group.first.summary},
                    {"count", group.count},
                    {"causes", group.causes},
                    {"commands", group.commands},
                    {"bundles", Json::array()}};
    for (const fs::path& bundle : group.bundles)
      failure["bundles"].push_back(RelativeTo(base, bundle));
    if (!group.bundles.empty())
      failure["bundle"] = RelativeTo(base, group.bundles[0]);
    if (!json.contains("failure") || !json["failure"].contains("bundle"))
      json["failure"] = failure;
    json["failures"].push_back(failure);
  }
  for (const MergedSearch& search : summary.searches)
    json["searches"].push_back(ToJson(search, base));
  json["news"] = ToJson(NewsOf(summary.FilledNotebook()));
  json["work"] = Json::array();
  for (const auto& [row, tally] : summary.rows) {
    const auto& [job, target, scenario] = row;
    json["work"].push_back(
        {{"job", job}, {"target", target}, {"scenario", scenario}});
    json["work"].back().update(ToJson(tally));
  }
  return json;
}

absl::Status WriteSummaries(const Summary& summary, const fs::path& folder,
                            const std::string& program) {
  RETURN_IF_ERROR(
      WriteNotebook(summary.FilledNotebook(), folder / kNotebookFile));
  RETURN_IF_ERROR(
      WriteFile(folder / "summary.json", Pretty(ToJson(summary, folder))));
  RETURN_IF_ERROR(
      WriteFile(folder / "summary.md", Markdown(summary, folder, program)));
  return WriteFile(folder / "junit.xml", JUnitXml(summary, folder, program));
}

}  // namespace linstress
