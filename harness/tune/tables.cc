#include "harness/tune/tables.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "checker/report/html.h"
#include "checker/util/embedded.h"
#include "checker/util/escape.h"
#include "checker/util/text.h"

namespace linstress {

// Generated from tune.js.
std::span<const EmbeddedFile> TuneFiles();

namespace {

std::string Figure(double value) {
  return value >= 100 ? absl::StrFormat("%.0f", value)
                      : absl::StrFormat("%.3g", value);
}

Estimate Inverse(const Estimate& estimate) {
  return {1 / estimate.value, 1 / estimate.high, 1 / estimate.low};
}

Estimate Shown(const Laboratory& laboratory, const Contender& contender) {
  if (contender.CoveredNothing()) return {0, 0, 0};
  const Estimate cost = contender.Cost();
  return laboratory.objective() == Objective::kCoverage ? Inverse(cost) : cost;
}

// Returns the rest of a sentence whose subject is `first`.
std::string HowItDid(const Contender& first, const Contender& other) {
  if (first.CoveredNothing()) {
    return other.CoveredNothing() ? " ties: neither covers a pair of sites."
                                  : " loses: it covers no pair of sites.";
  }
  if (other.CoveredNothing())
    return " wins: " + other.profile.name + " covers no pair of sites.";
  const Estimate gain = first.GainOver(other);
  const bool worse = gain.value < 1;
  return absl::StrCat(
      worse ? " loses" : " wins", " by a factor of ",
      Describe(worse ? Inverse(gain) : gain),
      gain.low > 1 || gain.high < 1 ? "." : ": within the noise.");
}

}  // namespace

std::string Describe(const Estimate& estimate) {
  return absl::StrCat(Figure(estimate.value), " (", Figure(estimate.low),
                      " to ", Figure(estimate.high), ")");
}

Json ToJson(const Estimate& estimate) {
  return {{"value", estimate.value},
          {"low", estimate.low},
          {"high", estimate.high}};
}

Table SiteTable(const Survey& survey, const Profile* tuned) {
  Table table = {{"site", "reached", "injected", "contested"}};
  if (tuned != nullptr) table[0].push_back(tuned->name);
  for (const auto& [name, counts] : survey.sites) {
    const double share = 100.0 * static_cast<double>(counts.contested) /
                         static_cast<double>(counts.injected);
    table.push_back(
        {Printable(name), WithCommas(counts.reached),
         WithCommas(counts.injected),
         counts.injected == 0
             ? "-"
             : absl::StrFormat("%s (%.1f%%)", WithCommas(counts.contested),
                               share)});
    if (tuned == nullptr) continue;
    table.back().push_back(tuned->sites.contains(name)
                               ? Describe(tuned->At(name))
                               : DescribeOthers(*tuned));
  }
  return table;
}

Table ContenderTable(const Laboratory& laboratory,
                     const std::vector<Contender>& contenders) {
  const bool coverage = laboratory.objective() == Objective::kCoverage;
  Table table = {{"profile", "trials failed",
                  coverage ? "pairs per second" : "seconds to failure",
                  "failures per second"}};
  for (const Contender& contender : contenders) {
    table.push_back(
        {Printable(contender.profile.name),
         absl::StrCat(contender.failures(), " of ", contender.trials.size()),
         Describe(Shown(laboratory, contender)),
         Describe(contender.FailureRate())});
  }
  return table;
}

Table SubjectTable(const Laboratory& laboratory,
                   const std::vector<Contender>& contenders) {
  const std::vector<Subject>& subjects = laboratory.subjects();
  if (subjects.size() < 2) return {};
  Table table = {{"target", "scenario"}};
  for (const Contender& contender : contenders)
    table[0].push_back(Printable(contender.profile.name));
  for (size_t subject = 0; subject < subjects.size(); ++subject) {
    table.push_back({subjects[subject].target->name,
                     Printable(subjects[subject].scenario.name)});
    for (Contender contender : contenders) {
      std::erase_if(contender.trials, [&](const Trial& trial) {
        return trial.subject != subject;
      });
      table.back().push_back(
          contender.trials.empty()
              ? "-"
              : absl::StrCat(Figure(Shown(laboratory, contender).value), " (",
                             contender.failures(), "/", contender.trials.size(),
                             ")"));
    }
  }
  return table;
}

std::string Conclusion(const std::vector<Contender>& contenders) {
  std::vector<std::string> sentences;
  for (size_t i = 1; i < contenders.size(); ++i) {
    sentences.push_back(absl::StrCat("Against ", contenders[i].profile.name,
                                     ", ", contenders[0].profile.name,
                                     HowItDid(contenders[0], contenders[i])));
  }
  return absl::StrJoin(sentences, "\n");
}

std::string TunePage(const Laboratory& laboratory, const Survey& survey,
                     const std::vector<Contender>& contenders,
                     const std::string& title, Verdict verdict) {
  const bool coverage = laboratory.objective() == Objective::kCoverage;
  const Table summary = ContenderTable(laboratory, contenders);
  Json series = Json::array();
  for (size_t i = 0; i < contenders.size(); ++i) {
    std::vector<double> values;
    for (const Trial& trial : contenders[i].trials) {
      if (coverage ? !contenders[i].CoveredNothing() : trial.failed)
        values.push_back(coverage ? 1 / trial.cost : trial.seconds);
    }
    series.push_back({{"name", summary[i + 1][0]},
                      {"summary", summary[i + 1]},
                      {"values", values},
                      {"gain", ToJson(contenders[0].GainOver(contenders[i]))},
                      {"trials", contenders[i].trials.size()}});
  }
  const Json data = {{"title", title},
                     {"verdict", Name(verdict)},
                     {"coverage", coverage},
                     {"columns", summary[0]},
                     {"series", series},
                     {"targets", SubjectTable(laboratory, contenders)},
                     {"sites", SiteTable(survey, &contenders[0].profile)}};
  return HtmlPage(Compact(data), {TuneFiles()[0].text});
}

}  // namespace linstress
