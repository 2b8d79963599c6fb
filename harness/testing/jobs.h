// Seeded jobs with generous limits.

#ifndef LINSTRESS_HARNESS_TESTING_JOBS_H_
#define LINSTRESS_HARNESS_TESTING_JOBS_H_

#include <string>

#include "harness/explore/explorer.h"
#include "harness/stress/runner.h"
#include "harness/testing/support.h"

namespace linstress {

inline const Target& Named(const std::string& name) {
  return *FindTarget(name).value();
}

inline StressJob StressOf(const Target& target,
                          const std::string& scenario = "default") {
  StressJob job;
  job.target = &target;
  job.scenario = LoadScenario(scenario).value();
  job.seed = 1;
  job.duration = kGenerous;
  return job;
}

inline StressResult RunRoundsOf(StressJob job, uint64_t rounds) {
  job.max_rounds = rounds;
  return RunStress(job).value();
}

inline ExploreJob ExplorationOf(
    const Target& target, ExploreStrategy strategy = ExploreStrategy::kPct) {
  ExploreJob job;
  job.target = &target;
  job.seed = 1;
  job.duration = kGenerous;
  job.strategy = strategy;
  return job;
}

inline std::string Explanation(const Result& result) {
  return result.failure ? FormatFailure(*result.failure) : result.reason;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_JOBS_H_
