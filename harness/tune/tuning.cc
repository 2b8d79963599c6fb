#include "harness/tune/tuning.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/tune/search.h"

namespace linstress {
namespace {

constexpr double kShareToMeasure = 0.08;
constexpr double kShareToChallenge = 0.2;
constexpr double kShareToConfirm = 0.2;
// Coverage must gain this much to be worth leaving the default for.
constexpr double kLeastGainOfCoverage = 1.1;
constexpr double kTrialsAtTheLimit = 200;

double TrialLimit(const TuneJob& job) {
  return absl::ToDoubleSeconds(
      job.limit.value_or(std::clamp(job.duration / kTrialsAtTheLimit,
                                    absl::Milliseconds(50), absl::Seconds(2))));
}

}  // namespace

bool IsBetter(const Contender& found, const Contender& usual,
              Objective objective) {
  return found.GainOver(usual).low >
         (objective == Objective::kCoverage ? kLeastGainOfCoverage : 1);
}

Tuning::Tuning(const TuneJob& job)
    : job_(job),
      laboratory_(job.subjects, job.objective, job.seed, TrialLimit(job),
                  job.rounds, job.progress) {}

absl::Status Tuning::Measure() {
  ASSIGN_OR_RETURN(survey_,
                   laboratory_.Measure(job_.duration * kShareToMeasure));
  return absl::OkStatus();
}

std::vector<std::string> Tuning::Warnings() const {
  const Subject& first = job_.subjects[0];
  const std::vector<std::string> known =
      KnownSites(*first.target, survey_.sites);
  std::vector<std::string> warnings = UnknownSites(first.scenario.yield, known);
  for (const Contender& contender : contenders_) {
    for (const std::string& warning : UnknownSites(contender.profile, known))
      warnings.push_back(warning);
  }
  if (survey_.sites.empty())
    warnings.emplace_back("the target has no yield sites");
  return warnings;
}

absl::StatusOr<Profile> Tuning::Search() {
  if (survey_.sites.empty()) {
    return Invalid(
        "target ", Quoted(job_.subjects[0].target->name),
        " reached no yield site, so there is nothing to tune; "
        "write it with TestSync, or build it with linstress_instrument()");
  }
  ASSIGN_OR_RETURN(Profile usual, LoadProfile(kUsualProfile));
  const auto until = [&](double share_left) {
    return job_.duration * (1 - share_left) - stopwatch_.Elapsed();
  };
  ASSIGN_OR_RETURN(Profile best,
                   SearchProfiles(laboratory_, survey_, usual, job_.seed,
                                  until(kShareToChallenge + kShareToConfirm)));
  kept_default_ = ToJson(best) == ToJson(usual);
  if (kept_default_) return usual;
  // The search's winner may only have been lucky, so it meets the default again
  // on fresh seeds.
  std::vector<Contender> pair = {{best}, {usual}};
  RETURN_IF_ERROR(laboratory_.Race(pair, until(kShareToConfirm), 2));
  kept_default_ = !IsBetter(pair[0], pair[1], job_.objective);
  return kept_default_ ? usual : best;
}

absl::Status Tuning::Confirm() {
  // A default that was kept is the last contender too, and is run only once.
  std::optional<Contender> twin;
  if (kept_default_) {
    twin = std::move(contenders_.back());
    contenders_.pop_back();
  }
  const size_t trials = job_.trials.value_or(0) * job_.subjects.size();
  absl::Status raced = laboratory_.Race(
      contenders_, job_.duration - stopwatch_.Elapsed(),
      std::max<size_t>(trials, 2), job_.trials ? trials : SIZE_MAX);
  if (twin) contenders_.push_back({twin->profile, contenders_[0].trials});
  return raced;
}

Result Tuning::Conclude() {
  Result result;
  result.operations = survey_.operations;
  result.warnings = Warnings();
  result.seconds = stopwatch_.seconds();
  const bool none_failed =
      std::all_of(contenders_.begin(), contenders_.end(),
                  [](const Contender& c) { return c.failures() == 0; });
  if (std::optional<Bundle>& surprise = laboratory_.surprise()) {
    result.Fail(std::move(surprise->failure));
  } else if (Interrupted()) {
    result.GiveUp("interrupted");
  } else if (none_failed && job_.objective != Objective::kCoverage) {
    result.GiveUp(
        "no trial failed, so the profiles cannot be told apart; raise --limit");
  }
  return result;
}

}  // namespace linstress
