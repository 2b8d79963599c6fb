// The stages of a tuning run, which share one duration: measure, search,
// challenge the default, and confirm on fresh seeds.

#ifndef LINSTRESS_HARNESS_TUNE_TUNING_H_
#define LINSTRESS_HARNESS_TUNE_TUNING_H_

#include <optional>
#include <vector>

#include "harness/tune/laboratory.h"

namespace linstress {

struct TuneJob {
  std::vector<Subject> subjects;
  Objective objective;
  uint64_t seed;
  absl::Duration duration;
  // Of processor time, for one trial. Unset, it depends on the duration.
  std::optional<absl::Duration> limit;
  // A trial also ends after this many rounds.
  uint64_t rounds = UINT64_MAX;
  // For each subject, to confirm with. Unset: as many as there is time for.
  std::optional<int> trials;
  std::function<void(uint64_t trials)> progress;
};

// Returns whether `found` beats the default by enough to take its place.
bool IsBetter(const Contender& found, const Contender& usual,
              Objective objective);

class Tuning {
 public:
  explicit Tuning(const TuneJob& job);

  // The first contender is compared with the others.
  std::vector<Contender>& contenders() { return contenders_; }

  absl::Status Measure();
  // About the sites that the scenario's and the contenders' profiles name.
  std::vector<std::string> Warnings() const;
  // Returns the default profile unless it finds a better one. The last of the
  // contenders must be the default.
  absl::StatusOr<Profile> Search();
  bool kept_default() const { return kept_default_; }
  absl::Status Confirm();
  // Takes the laboratory's surprise, if there is one, as its failure.
  Result Conclude();

  Laboratory& laboratory() { return laboratory_; }
  const Survey& survey() const { return survey_; }

 private:
  const TuneJob job_;
  const Stopwatch stopwatch_;
  Laboratory laboratory_;
  Survey survey_;
  std::vector<Contender> contenders_;
  bool kept_default_ = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TUNE_TUNING_H_
