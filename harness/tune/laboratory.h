// Tries yield profiles: a trial is one run, on a fresh seed, up to its first
// failure or a limit of processor time or of rounds.

#ifndef LINSTRESS_HARNESS_TUNE_LABORATORY_H_
#define LINSTRESS_HARNESS_TUNE_LABORATORY_H_

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "harness/failure/bundle.h"
#include "harness/stress/runner.h"
#include "harness/tune/objective.h"
#include "harness/tune/statistics.h"

namespace linstress {

struct Subject {
  const Target* target;
  Scenario scenario;
  // A bundle's seed and round, to run again and again in place of fresh ones.
  std::optional<std::pair<uint64_t, uint64_t>> round = {};
};

struct Trial {
  size_t subject;
  bool failed;
  // Of processor time; the limit for a miss.
  double seconds;
  // Lower is better: `seconds`, or for coverage the seconds for each pair.
  double cost;
  // It was a trial of coverage, and met no pair of sites.
  bool empty = false;
};

struct Contender {
  Estimate Cost() const;
  Estimate FailureRate() const;
  size_t failures() const;
  // Returns whether every trial is empty, so that Cost says nothing.
  bool CoveredNothing() const;
  // How many times cheaper this is than `other`, trial by trial.
  Estimate GainOver(const Contender& other) const;

  Profile profile;
  std::vector<Trial> trials = {};
};

// Where things stand under the scenarios' own profiles.
struct Survey {
  std::map<std::string, SiteCounts> sites;
  std::map<std::string, uint64_t> counters;
  uint64_t operations = 0;
  uint64_t failures = 0;
  double seconds = 0;
};

class Laboratory {
 public:
  Laboratory(std::vector<Subject> subjects, Objective objective, uint64_t seed,
             double limit_seconds, uint64_t limit_rounds,
             std::function<void(uint64_t trials)> progress)
      : subjects_(std::move(subjects)),
        objective_(objective),
        seed_(seed),
        limit_(limit_seconds),
        limit_rounds_(limit_rounds),
        progress_(std::move(progress)) {}

  absl::StatusOr<Survey> Measure(absl::Duration duration);

  // Gives every contender the same next trials: at least `min_trials`, and more
  // until `duration` is over or they have had `max_trials`.
  absl::Status Race(std::vector<Contender>& contenders, absl::Duration duration,
                    size_t min_trials, size_t max_trials = SIZE_MAX);

  const std::vector<Subject>& subjects() const { return subjects_; }
  Objective objective() const { return objective_; }
  double limit() const { return limit_; }
  uint64_t trials() const { return trials_; }
  // Tuning for coverage stops if its target fails: that is news.
  std::optional<Bundle>& surprise() { return surprise_; }
  bool stopped() const { return Interrupted() || surprise_.has_value(); }

 private:
  absl::StatusOr<StressResult> Run(uint64_t number, const Profile* profile,
                                   bool measure);

  const std::vector<Subject> subjects_;
  const Objective objective_;
  const uint64_t seed_;
  const double limit_;
  const uint64_t limit_rounds_;
  const std::function<void(uint64_t)> progress_;
  // Only ever grows, so that no stage sees an earlier one's seeds.
  uint64_t next_number_ = 0;
  uint64_t trials_ = 0;
  // By subject.
  std::map<size_t, uint64_t> rounds_;
  std::optional<Bundle> surprise_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TUNE_LABORATORY_H_
