#include "harness/tune/search.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "checker/util/status.h"

namespace linstress {
namespace {

using internal::AccessKind;
using Action = Pause::Action;

constexpr double kMaxProbability = 0.5;
constexpr double kMaxMicroseconds = 3000;
constexpr double kShareOfFirstGeneration = 0.4;
constexpr size_t kVariations = 8;
// Fewer trials than this for each generation would only select noise.
constexpr double kTrialsPerGeneration = 250;

// Two digits, so that a person can read the profile.
double Rounded(double value) {
  if (value <= 0) return 0;
  const double scale = std::pow(10, 1 - std::floor(std::log10(value)));
  return std::round(value * scale) / scale;
}

// A paused worker that holds a lock keeps the others from the data that it is
// about to use. The background task has its time to itself, and matters where
// it locks or writes.
double Weight(const SiteTraits& site, double elsewhere) {
  constexpr double kBackground = 0.3;
  if (!site.background) return site.holding_lock ? elsewhere : 1;
  return kBackground *
         (site.kind == AccessKind::kLoad || site.kind == AccessKind::kUnlock
              ? elsewhere
              : 1);
}

// A uniform rate spends nearly all of its pauses on the few sites that are
// reached most. This gives each site `pause.probability` pauses for each
// operation, by its weight.
Profile Even(const Survey& survey, const Pause& pause, double elsewhere) {
  Profile profile{.others = pause};
  profile.others.probability = Rounded(pause.probability);
  for (const auto& [name, counts] : survey.sites) {
    const double wanted = pause.probability *
                          static_cast<double>(survey.operations) *
                          Weight(counts.traits, elsewhere);
    const double reached = std::max(1.0, static_cast<double>(counts.reached));
    profile.sites[name] = {Rounded(std::min(kMaxProbability, wanted / reached)),
                           pause.action, pause.microseconds};
  }
  return profile;
}

Profile Scaled(Profile profile, double factor) {
  profile.budget = Rounded(std::min(1.0, profile.budget * factor));
  return profile;
}

// Coverage is only a sign of finding faults. A profile that gives up the
// default's steering for it finds fewer of them, so it is not tried.
std::vector<Contender> FirstGeneration(const Laboratory& laboratory,
                                       const Survey& survey,
                                       const Profile& usual) {
  std::vector<Contender> contenders = {
      {usual}, {Scaled(usual, 0.5)}, {Scaled(usual, 2)}};
  if (const Profile& own = laboratory.subjects()[0].scenario.yield;
      own.name != usual.name) {
    contenders.push_back({own});
  }
  if (laboratory.objective() == Objective::kCoverage) return contenders;
  for (const double rate : {0.002, 0.02}) {
    for (const double elsewhere : {0.03, 1.0})
      contenders.push_back({Even(survey, {rate, Action::kYield}, elsewhere)});
  }
  contenders.push_back({Even(survey, {0.01, Action::kSpin, 2}, 1)});
  for (const double length : {30.0, 300.0, 1000.0}) {
    // Microseconds asleep at each site, for each operation.
    for (const double asleep : {0.1, 0.6})
      contenders.push_back(
          {Even(survey, {asleep / length, Action::kSleep, length}, 0.03)});
    contenders.push_back(
        {Even(survey, {0.1 / length, Action::kSleep, length}, 1)});
  }
  return contenders;
}

// "d2.lock" is in the group "d", and "list.h:40" in "list". Sites of one group
// tend to want the same.
std::string Group(const std::string& site) {
  return site.substr(0, site.find_first_of(".:0123456789"));
}

// Changes the rate, the action or the length of all sites, of one, of those
// with the same traits, or of a group. With `one_site` it changes only one.
void Vary(Random& random, const Survey& survey, bool one_site,
          Profile& profile) {
  const auto& [chosen, its] =
      *std::next(survey.sites.begin(),
                 random.Between(0, static_cast<int>(survey.sites.size()) - 1));
  const uint64_t scope = one_site ? 1 : random.Below(4);
  const uint64_t what = random.Below(4);
  const double factor =
      std::pow(scope == 1 ? 10 : 3, random.Chance(0.5) ? 1 : -1);
  const auto action = static_cast<Action>(random.Below(3));
  for (const auto& [name, counts] : survey.sites) {
    const std::array in_scope = {true, name == chosen,
                                 counts.traits == its.traits,
                                 Group(name) == Group(chosen)};
    if (!in_scope[scope]) continue;
    Pause pause = profile.At(name);
    if (profile.budget > 0 && !profile.sites.contains(name)) {
      pause.probability =
          Rounded(static_cast<double>(counts.injected) /
                  static_cast<double>(std::max<uint64_t>(1, counts.reached)));
    }
    if (what == 0) {
      pause.action = action;
    } else if (what == 1 && pause.action != Action::kYield) {
      pause.microseconds = Rounded(
          std::clamp(pause.microseconds * factor, 0.1, kMaxMicroseconds));
    } else {
      pause.probability = Rounded(
          std::clamp(pause.probability * factor, 1e-6, kMaxProbability));
    }
    profile.sites[name] = pause;
  }
}

// The first contender stays to the last round, so that one lucky trial cannot
// unseat the best so far.
absl::StatusOr<Profile> Halve(Laboratory& laboratory,
                              std::vector<Contender> contenders,
                              absl::Duration duration) {
  const auto cheaper = [](const Contender& a, const Contender& b) {
    return a.Cost().value < b.Cost().value;
  };
  const Stopwatch stopwatch;
  while (contenders.size() > 1 && !laboratory.stopped()) {
    const auto rounds_left =
        static_cast<int>(std::bit_width(contenders.size() - 1));
    RETURN_IF_ERROR(laboratory.Race(
        contenders, (duration - stopwatch.Elapsed()) / rounds_left, 1));
    if (laboratory.stopped()) break;
    std::stable_sort(contenders.begin() + (contenders.size() > 2 ? 1 : 0),
                     contenders.end(), cheaper);
    contenders.resize((contenders.size() + 1) / 2);
  }
  return contenders[0].profile;
}

}  // namespace

absl::StatusOr<Profile> SearchProfiles(Laboratory& laboratory,
                                       const Survey& survey,
                                       const Profile& usual, uint64_t seed,
                                       absl::Duration duration) {
  const Stopwatch stopwatch;
  ASSIGN_OR_RETURN(Profile best,
                   Halve(laboratory, FirstGeneration(laboratory, survey, usual),
                         duration * kShareOfFirstGeneration));
  Random random(seed);
  const double trial_seconds =
      stopwatch.seconds() / static_cast<double>(laboratory.trials());
  const absl::Duration left = duration - stopwatch.Elapsed();
  const int generations = static_cast<int>(std::clamp(
      absl::ToDoubleSeconds(left) / (kTrialsPerGeneration * trial_seconds), 1.0,
      1000.0));
  for (int i = 0; i < generations && stopwatch.Elapsed() < duration &&
                  !laboratory.stopped();
       ++i) {
    std::vector<Contender> contenders(kVariations, {best});
    for (Contender& contender : std::span(contenders).subspan(1)) {
      for (int changes = random.Between(1, 3); changes > 0; --changes)
        Vary(random, survey, laboratory.objective() == Objective::kCoverage,
             contender.profile);
    }
    ASSIGN_OR_RETURN(
        best, Halve(laboratory, contenders,
                    (duration - stopwatch.Elapsed()) / (generations - i)));
  }
  return best;
}

}  // namespace linstress
