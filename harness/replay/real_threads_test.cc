#include "harness/replay/real_threads.h"

#include <cmath>
#include <optional>

#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
#include "harness/testing/jobs.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

constexpr uint64_t kNever = 0;

// Each round makes one counter, and the one of round number `wrong_round`, from
// 1, drops its increments. The count starts anew in each process.
Target CounterWrongInRound(uint64_t wrong_round) {
  struct Counter {
    bool wrong;
    std::atomic<int64_t> value{0};
  };
  return TargetOf<Counter>("rare", "counter")
      .Factory([wrong_round, made = uint64_t{0}]() mutable {
        auto counter = std::make_unique<Counter>();
        counter->wrong = ++made == wrong_round;
        return counter;
      })
      .On("read", [](Counter& counter) { return counter.value.load(); })
      .On("increment",
          [](Counter& counter) { counter.value += counter.wrong ? 0 : 1; });
}

Bundle FailureOfRound(uint64_t round) {
  const Target target = CounterWrongInRound(round);
  StressJob job = StressOf(target);
  job.scenario.threads = 1;
  job.scenario.round_operations = 2;
  job.scenario.mix = {{"increment", 1}};
  return {target.name, job.scenario, job.seed,
          RunStress(job).value().failure.value()};
}

// With no duration, a replay ends by its count of rounds.
ReplayResult ReplayedFor(Bundle& bundle, const Target& target,
                         std::optional<absl::Duration> duration) {
  const TemporaryFolder folder;
  ReplayOptions options;
  options.target = &target;
  options.duration = duration;
  return Replay(bundle, folder.path(), options).value();
}

TEST(RealThreadsTest, AFaultThatComesBackMuchLaterIsStillFound) {
  Bundle bundle = FailureOfRound(5);
  ASSERT_EQ(bundle.failure.rounds_taken, 5);
  for (const uint64_t round : {1, 20 * 5, 40 * 5}) {
    EXPECT_EQ(
        ReplayedFor(bundle, CounterWrongInRound(round), std::nullopt).verdict,
        Verdict::kViolation)
        << round;
  }
}

TEST(RealThreadsTest, FixedCodePassesAfterEnoughCleanRounds) {
  Bundle bundle = FailureOfRound(5);
  const ReplayResult result =
      ReplayedFor(bundle, CounterWrongInRound(kNever), std::nullopt);
  EXPECT_EQ(result.verdict, Verdict::kPass);
  EXPECT_EQ(result.needed_rounds, 20 * 5);
  EXPECT_GE(result.rounds, 40 * 5);
}

// The machine's speed decides how many rounds run, and they decide the verdict.
TEST(RealThreadsTest, TheVerdictFollowsTheRoundsThatRan) {
  Bundle bundle = FailureOfRound(1);
  for (uint64_t taken = 1; taken <= 4096; taken *= 2) {
    bundle.failure.rounds_taken = taken;
    const ReplayResult result = ReplayedFor(bundle, CounterWrongInRound(kNever),
                                            absl::Milliseconds(20));
    if (result.verdict == Verdict::kPass) {
      EXPECT_GE(result.rounds, 20 * taken);
    } else {
      EXPECT_EQ(result.verdict, Verdict::kInconclusive);
      // The last round may have been cut short, and then does not count.
      EXPECT_LE(result.rounds, 20 * taken);
    }
  }
}

// Unfixed code fails each round with one chance p. It passes if it first failed
// in some round n, and then has all the clean rounds that n needs.
TEST(RealThreadsTest, UnfixedCodePassesLessThanOnceInTwenty) {
  Bundle bundle = FailureOfRound(1);
  const auto factor = static_cast<double>(
      ReplayedFor(bundle, CounterWrongInRound(kNever), absl::Milliseconds(1))
          .needed_rounds);
  for (const double p : {0.1, 0.01, 0.001}) {
    double chance = 0;
    for (int n = 1; n <= 100'000; ++n)
      chance += p * std::pow(1 - p, n - 1) * std::pow(1 - p, factor * n);
    EXPECT_LT(chance, 0.05) << p;
  }
}

TEST(RealThreadsTest, TheTimeThatIsAskedForIsTwiceWhatTheRoundsWouldTake) {
  constexpr double kSeconds = 0.05;
  Bundle bundle = FailureOfRound(1);
  bundle.failure.rounds_taken = 1'000'000'000;
  const ReplayResult result =
      ReplayedFor(bundle, CounterWrongInRound(kNever), absl::Seconds(kSeconds));
  ASSERT_EQ(result.verdict, Verdict::kInconclusive);
  EXPECT_EQ(result.needed_rounds, 20 * bundle.failure.rounds_taken);
  const absl::Duration asked = result.needed_duration.value();
  EXPECT_THAT(
      result.reason,
      HasSubstr("--duration " + absl::FormatDuration(asked) + " would do"));
  // The time that the rounds took is bounded on both sides, whatever their
  // speed.
  const double took = absl::ToDoubleSeconds(asked) / 2 *
                      static_cast<double>(result.rounds) /
                      static_cast<double>(result.needed_rounds);
  EXPECT_LE(took, result.seconds * 1.01);
  EXPECT_GE(took, kSeconds * 0.75);
}

// Two threads may not increment this counter at once.
TargetOf<TestSync::Atomic<int64_t>> LossyCounter() {
  using Counter = TestSync::Atomic<int64_t>;
  return TargetOf<Counter>("lossy", "counter")
      .On("read", [](Counter& counter) { return counter.load(); })
      .On("increment",
          [](Counter& counter) { counter.store(counter.load() + 1); });
}

TEST(RealThreadsTest, StoredOperationsThatADeclarationRulesOutAreNotRun) {
  const Target target = LossyCounter();
  const StressJob job = StressOf(target);
  const TemporaryFolder out;
  const std::filesystem::path folder =
      WriteBundle({target.name, job.scenario, job.seed,
                   RunStress(job).value().failure.value()},
                  out.path())
          .value();
  const Bundle bundle = ReadBundle(folder).value();
  const Target declared = LossyCounter().OneThread("increment");
  const StressResult result = RunRoundsOf(
      StressJob({&declared, bundle.scenario, bundle.seed, kGenerous}), 20);
  EXPECT_EQ(result.verdict, Verdict::kPass) << Explanation(result);
  EXPECT_THAT(result.warnings,
              testing::Contains(HasSubstr("in place of the stored ones")));

  std::filesystem::remove(folder / "operations.jsonl");
  EXPECT_THAT(ErrorOf(ReadBundle(folder)),
              HasSubstr("operations.jsonl: cannot open"));
}

TEST(RealThreadsTest, ABundleStoresTheOperationsThatACrashCutOff) {
  const Target target =
      LossyCounter().Validate([](auto& /*counter*/) { return false; });
  const StressJob job = StressOf(target);
  const TemporaryFolder out;
  const Bundle bundle =
      ReadBundle(WriteBundle({target.name, job.scenario, job.seed,
                              RunStress(job).value().failure.value()},
                             out.path())
                     .value())
          .value();
  EXPECT_THAT(bundle.failure.history.operations(), testing::IsEmpty());
  EXPECT_THAT(
      bundle.scenario.stored_plan(target)->workers,
      testing::AllOf(testing::SizeIs(4), testing::Each(testing::SizeIs(100))));
}

// The schedule may be of another fault than the one that real threads hit.
TEST(RealThreadsTest, APinnedScheduleDoesNotLowerWhatIsNeeded) {
  const Target& target = Named(kCfTree);
  Bundle bundle = ReadBundle(SourcePath("harness/testing/released/1/campaign/"
                                        "failures/failure-765849424158"))
                      .value();
  ASSERT_TRUE(bundle.failure.recording.value().pinned);
  EXPECT_EQ(bundle.failure.rounds_taken, 1);
  bundle.failure.rounds_taken = 1'000'000;
  const ReplayResult result =
      ReplayedFor(bundle, target, absl::Milliseconds(1));
  EXPECT_EQ(result.verdict, Verdict::kInconclusive);
  EXPECT_THAT(result.reason, HasSubstr("needs 20,000,000 clean"));
}

}  // namespace

}  // namespace linstress
