// Prints, for each built-in model, the share of a run's processor time that
// goes on checking. The argument is the time for each run, such as 5s.

#include <cstdio>
#include <mutex>

#include "harness/stress/runner.h"
#include "harness/testing/locked_targets.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

double CheckingPercent(const Target& target, absl::Duration duration) {
  StressJob job(
      {&target, LoadScenario(UsualScenario(target)).value(), 1, duration});
  job.measure = true;
  const StressResult result = RunStress(job).value();
  if (result.verdict != Verdict::kPass) {
    std::fprintf(
        stderr, "%s does not pass: %s\n", target.name.c_str(),
        (result.failure ? result.failure->summary : result.reason).c_str());
    std::exit(1);
  }
  return 100 * result.totals.check_seconds / result.totals.processor_seconds;
}

}  // namespace
}  // namespace linstress

int main(int argc, char** argv) {
  absl::Duration duration;
  if (argc != 2 || !absl::ParseDuration(argv[1], &duration)) return 2;
  const auto with_sites =
      linstress::LockedTargets<linstress::TestSync::Mutex>();
  const auto without = linstress::LockedTargets<std::mutex>();
  std::puts("| Model | With sites | Without |");
  for (size_t i = 0; i < without.size(); ++i) {
    std::printf("| `%s` | %.0f%% | %.0f%% |\n", without[i].name.c_str(),
                linstress::CheckingPercent(with_sites[i], duration),
                linstress::CheckingPercent(without[i], duration));
    std::fflush(stdout);
  }
}
