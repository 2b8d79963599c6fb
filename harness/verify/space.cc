#include "harness/verify/space.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/text.h"
#include "harness/verify/branching.h"
#include "harness/verify/waiting_loops.h"

namespace linstress {
namespace {

// Returns a clause for each bound that the executions came to.
std::vector<std::string> BoundsOf(const PassTotals& totals) {
  std::vector<std::string> bounds;
  if (totals.met.spurious_chance)
    bounds.push_back("at most " +
                     Count(RareEvents::kMostSpurious, "spurious event"));
  if (totals.met.timeout) {
    bounds.push_back(absl::StrCat(
        "at most ", Count(RareEvents::kMostEarlyTimeouts, "timeout"),
        " while another thread could run"));
  }
  if (totals.met.long_timeout || totals.met.idle_timeout) {
    bounds.push_back(
        absl::StrCat("each timeout or sleep ",
                     totals.met.idle_timeout ? "" : "of a second or more ",
                     "ending only when no thread could run"));
  }
  if (totals.met.end_of_window)
    bounds.emplace_back(
        "every thread catching up at least once in each second of the clock");
  if (totals.met.endless_timeout)
    bounds.emplace_back("no timeout of over 25 hours ending");
  if (!totals.waiting_site.empty()) {
    bounds.push_back(absl::StrCat("loops that do not end by themselves, as at ",
                                  totals.waiting_site,
                                  ", cut short once two rounds were alike"));
  }
  if (totals.met.freed_among_threads)
    bounds.emplace_back("freed memory reused only by the thread that freed it");
  if (totals.met.clock)
    bounds.emplace_back("one value for each reading of the clock");
  if (totals.met.entropy) bounds.emplace_back("one seed for random numbers");
  if (totals.met.foiled_retries) {
    bounds.push_back(
        absl::StrCat("at most ", WaitingLoops::kMostFoiledRounds,
                     " like attempts in a row that other threads foil"));
  }
  if (totals.met.assumed_fence)
    bounds.emplace_back("each atomic notify and futex wait as a full fence");
  if (totals.met.warm_statics)
    bounds.emplace_back("statics and thread_locals as a warm-up left them");
  return bounds;
}

}  // namespace

std::string DescribeSpace(const std::vector<SizeTotals>& finished,
                          MemoryModel memory) {
  if (finished.empty()) return "";
  std::vector<std::string> largest;
  for (auto size = finished.rbegin(); size != finished.rend(); ++size) {
    if (std::none_of(finished.rbegin(), size, [&](const SizeTotals& later) {
          return size->size.IsWithin(later.size);
        }))
      largest.push_back(size->programs);
  }
  const std::vector<std::string> bounds = BoundsOf(Sum(finished));
  return absl::StrCat(
      "every ", memory == MemoryModel::kSc ? "sequentially consistent" : "RC11",
      " execution of ", absl::StrJoin(largest, "; and of "),
      bounds.empty() ? "" : "; with ", absl::StrJoin(bounds, "; and "));
}

std::optional<std::string> WhyNothingIsVerified(
    const std::vector<SizeTotals>& finished) {
  for (const SizeTotals& size : finished) {
    const PassTotals totals = size.Sum();
    if (totals.programs == 0 || totals.executions > 0) continue;
    return absl::StrCat(
        "no execution came to its end: ", size.programs,
        totals.waiting_site.empty()
            ? ""
            : "; a loop was cut short at " + totals.waiting_site);
  }
  if (finished.empty() || Sum(finished).programs > 0) return std::nullopt;
  return "the target's declarations allow no program in this space: " +
         finished.back().programs;
}

std::string DescribeCounts(const PassTotals& totals) {
  return absl::StrCat(
      Count(totals.executions, "execution"),
      totals.blocked > 0 ? " and " + WithCommas(totals.blocked) + " blocked"
                         : "",
      totals.programs > 1 ? " of " + Count(totals.programs, "program") : "");
}

void AddCoverage(const PassTotals& totals, const std::string& space,
                 const std::vector<SizeTotals>& finished, Json& json) {
  const auto add_counts = [](const PassTotals& counts, Json& to) {
    to["executions"] = counts.executions;
    to["blocked"] = counts.blocked;
    to["programs"] = counts.programs;
  };
  add_counts(totals, json);
  json["operations"] = totals.operations;
  if (!space.empty()) json["space"] = space;
  json["sizes"] = Json::array();
  for (const SizeTotals& size : finished) {
    Json& one = json["sizes"].emplace_back(Json{{"space", size.programs}});
    add_counts(size.Sum(), one);
    if (size.size.threads == 0) continue;
    one["threads"] = size.size.threads;
    one["operations_each"] = size.size.operations;
  }
}

}  // namespace linstress
