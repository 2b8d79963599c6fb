#include "harness/replay/replay.h"

#include "absl/strings/str_replace.h"
#include "checker/report/html.h"
#include "checker/testing/random_history.h"
#include "harness/replay/pin.h"
#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
#include "harness/testing/jobs.h"
#include "harness/testing/pinning.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;

Bundle Stressed(const Target& target) {
  const StressJob job = StressOf(target);
  return {target.name, job.scenario, job.seed, *RunStress(job).value().failure};
}

ReplayResult Replayed(const fs::path& folder, const Target& target,
                      std::optional<absl::Duration> duration = std::nullopt) {
  Bundle bundle = ReadBundle(folder).value();
  ReplayOptions options;
  options.target = &target;
  options.duration = duration;
  return Replay(bundle, folder, options).value();
}

fs::path Regression(const std::string& target) {
  return fs::path(SourcePath("scenarios/regressions")) /
         absl::StrReplaceAll(target, {{"cf-tree:", ""}, {":", "-"}});
}

using ReplayFaultTest = TargetTest;

TEST_P(ReplayFaultTest, IsPinnedAndFailsTheSameWayFromACopy) {
  const TemporaryFolder out;
  Bundle bundle;
  const fs::path folder = PinAFailure([&] { return Stressed(target()); },
                                      target(), out.path(), bundle);
  ASSERT_TRUE(bundle.failure.recording.has_value());
  fs::rename(folder, out.path() / "moved");
  for (int i = 0; i < 3; ++i) {
    const ReplayResult result = Replayed(out.path() / "moved", target());
    ASSERT_EQ(result.verdict, Verdict::kViolation);
    EXPECT_TRUE(result.exact);
    EXPECT_EQ(result.failure->kind, target().known_fault);
    EXPECT_EQ(result.failure->recording->table,
              bundle.failure.recording->table);
  }
}

INSTANTIATE_TEST_SUITE_P(All, ReplayFaultTest,
                         testing::ValuesIn(FaultsOf(kCfTree)), TestName);

using StoredFaultTest = TargetTest;

// These bundles are stored as they were released, and are never written anew.
TEST_P(StoredFaultTest, FailsUntilTheFix) {
  const ReplayResult broken = Replayed(Regression(GetParam()), target());
  ASSERT_EQ(broken.verdict, Verdict::kViolation);
  EXPECT_TRUE(broken.exact);
  EXPECT_EQ(broken.failure->kind, target().known_fault);
  const ReplayResult fixed =
      Replayed(Regression(GetParam()), Named(target().subject));
  EXPECT_EQ(fixed.verdict, Verdict::kPass);
  EXPECT_GT(fixed.schedules, 1000);
}

INSTANTIATE_TEST_SUITE_P(All, StoredFaultTest,
                         testing::ValuesIn(BuiltInTargets(/*faulty=*/true)),
                         TestName);

TEST(ReplayTest, ADivergenceIsSearchedAround) {
  // The same program breaks this tree too, by other steps.
  const ReplayResult result =
      Replayed(Regression("cf-tree:delete-ignores-rem"),
               Named("cf-tree:rotate-unlocks-before-rem"));
  EXPECT_TRUE(result.diverged_at.has_value());
  EXPECT_EQ(result.verdict, Verdict::kViolation);
}

TEST(ReplayTest, AScheduleKeepsItsOwnMaintenance) {
  const TemporaryFolder out;
  const Target& target = Named("cf-tree:rotate-skips-f7");
  ExploreJob job = ExplorationOf(target);
  job.scenario.maintenance = Scenario::Maintenance::kBalance;
  const fs::path balanced =
      WriteBundle({target.name, job.scenario, job.seed,
                   RunExplore(job).value().failure.value()},
                  out.path())
          .value();
  EXPECT_THAT(Slurp(balanced / "schedule.json"),
              HasSubstr("\"maintenance\": \"balance\""));
  // Release 1 explored under chaos, whatever the scenario said.
  Bundle old = ReadBundle(Regression(target.name)).value();
  old.scenario.maintenance = Scenario::Maintenance::kBalance;
  for (const fs::path& folder :
       {balanced, WriteBundle(old, out.path()).value()}) {
    const ReplayResult result = Replayed(folder, target);
    EXPECT_EQ(result.verdict, Verdict::kViolation);
    EXPECT_TRUE(result.exact);
  }
}

// A lock that is never let go, or with the fix is.
Target SpinLockedCounter(bool fixed) {
  return TargetOf<TestSync::Atomic<bool>>("spin", "counter")
      .On("increment", [fixed](TestSync::Atomic<bool>& held) {
        while (held.exchange(true, std::memory_order_seq_cst, "lock")) continue;
        if (fixed) held.store(false, "unlock");
      });
}

TEST(ReplayTest, AHangsScheduleIsExactAndDoesNotStarveTheFix) {
  const TemporaryFolder out;
  const Target broken = SpinLockedCounter(/*fixed=*/false);
  ExploreJob job = ExplorationOf(broken);
  job.scenario.explore.program.emplace().threads = {{"increment"},
                                                    {"increment"}};
  Bundle bundle{broken.name, job.scenario, job.seed,
                RunExplore(job).value().failure.value()};
  ASSERT_EQ(bundle.failure.kind, FailureKind::kHang);
  EXPECT_TRUE(Replayed(WriteBundle(bundle, out.path()).value(), broken).exact);

  // One thread locks, and the other spins for the rest of the schedule.
  Recording& recording = bundle.failure.recording.value();
  recording.program = *job.scenario.explore.program;
  recording.schedule.choices.assign(
      100'000, {.kind = Choice::Kind::kThread, .value = 1});
  recording.schedule.choices[0].value = 0;
  recording.sites.assign(100'000, "lock");
  const fs::path folder = WriteBundle(bundle, out.path()).value();
  EXPECT_EQ(Replayed(folder, broken).failure.value().kind, FailureKind::kHang);
  EXPECT_EQ(Replayed(folder, SpinLockedCounter(/*fixed=*/true)).verdict,
            Verdict::kPass);
}

TEST(ReplayTest, RealThreadsAreRunAgainAndThenPinned) {
  const TemporaryFolder out;
  const Target& target = Named("cf-tree:clone-drops-del");
  const fs::path folder = WriteBundle(Stressed(target), out.path()).value();
  const ReplayResult fixed = Replayed(folder, Named(kCfTree));
  EXPECT_EQ(fixed.verdict, Verdict::kPass);
  EXPECT_GT(fixed.rounds, 0);
  EXPECT_FALSE(ReadBundle(folder)->failure.recording.has_value());

  // Real threads stop after a number of failures, long before this duration.
  EXPECT_EQ(Replayed(folder, target, kGenerous).verdict, Verdict::kViolation);
  EXPECT_TRUE(ReadBundle(folder)->failure.recording.value().pinned);
}

TEST(BundleTest, NeverOverwritesAndLeavesNothingHalfWritten) {
  const TemporaryFolder out;
  const Bundle bundle =
      ReadBundle(Regression("cf-tree:rotate-skips-f7")).value();
  const fs::path first = WriteBundle(bundle, out.path()).value();
  const fs::path second = WriteBundle(bundle, out.path()).value();
  EXPECT_THAT(FindBundles(out.path()).value(),
              testing::ElementsAre(first, second));
  EXPECT_EQ(std::distance(fs::directory_iterator(out.path()), {}), 2);
  EXPECT_THAT(ErrorOf(WriteBundle(bundle, out.Write("file", "") + "/below")),
              HasSubstr("cannot write"));
}

TEST(BundleTest, DamageIsNamedByFileAndCause) {
  using Damage = std::function<std::string(const std::string&)>;
  const Damage halve = [](const std::string& text) {
    return text.substr(0, text.size() / 2);
  };
  const Damage drop_last_line = [](const std::string& text) {
    return text.substr(0, text.rfind('\n', text.size() - 2));
  };
  const auto replace = [](const char* from, const char* to) -> Damage {
    return [=](const std::string& text) {
      return absl::StrReplaceAll(text, {{from, to}});
    };
  };
  const std::vector<std::tuple<std::string, Damage, std::string>> cases = {
      {"manifest.json", halve, "not valid JSON"},
      {"manifest.json", replace("\"version\": 1", "\"version\": 9"),
       "\"version\": 9 is newer"},
      {"manifest.json", replace("\"seed\"", "\"sead\""),
       "\"seed\": is missing"},
      {"manifest.json", nullptr, "cannot open"},
      {"history.jsonl", drop_last_line, "it has "},
      {"history.jsonl", nullptr, "cannot open"},
      {"schedule.json", halve, "not valid JSON"},
      {"schedule.json", replace("\"version\": 1", "\"version\": 9"),
       "\"version\": 9 is newer"},
      {"schedule.json", replace("\"Sys\"", "\"thread 99\""),
       "\"steps\": \"by\": unknown value"},
      {"schedule.json", nullptr, "cannot open"},
  };
  for (const auto& [file, damage, cause] : cases) {
    const TemporaryFolder copy;
    fs::copy(Regression("cf-tree:rotate-skips-f7"), copy.path());
    if (damage)
      copy.Write(file, damage(Slurp(copy.path() / file)));
    else
      fs::remove(copy.path() / file);
    EXPECT_THAT(ErrorOf(ReadBundle(copy.path())),
                HasSubstr(std::string(file).append(": ").append(cause)));
  }
}

TEST(ReportTest, StaysSmallForAMillionOperations) {
  History history = RandomHistory(
      {.operations = 1'000'000, .threads = 4, .keys = 24, .ticks = 100}, 1);
  const Value hostile = history.Intern(std::string(1000, '<'));
  for (Operation& op : history.operations()) {
    if (op.key().bits == 0) op.set_key(hostile);
  }
  for (Operation& op : std::span(history.operations()).subspan(700'000, 100))
    op.set_result(Value::Bool(true));
  const CheckResult result = Check(history).value();
  ASSERT_EQ(result.verdict, Verdict::kViolation);
  ReportContent content;
  content.witness = &result.witness;
  const std::string page = HtmlReport(history, content);
  EXPECT_LT(page.size(), 2'000'000);
  EXPECT_NE(page.find("\"total\":1000000"), std::string::npos);
  EXPECT_NE(page.find("\"role\":\"blocked\""), std::string::npos);
  EXPECT_EQ(page.find("<<"), std::string::npos);
}

}  // namespace
}  // namespace linstress
