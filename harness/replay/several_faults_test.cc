// A structure with several faults: none hides another, and none is explained by
// the schedule of another.

#include <stdexcept>

#include "harness/testing/instrumented_test.h"
#include "linstress/explore.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;
using ::testing::UnorderedElementsAre;

class SeveralFaultsTest : public InstrumentedTest {
 protected:
  static std::string At(const std::string& text) {
    return SiteOf("several_faults.cc", text);
  }

  static std::vector<Json> FailuresOf(const Json& outcome) {
    std::vector<Json> failures = {outcome.at("failure")};
    for (const Json& failure : outcome.value("more_failures", Json::array()))
      failures.push_back(failure);
    return failures;
  }

  // Each failure but the first must have a label, and each that has a schedule
  // must replay as itself.
  std::vector<std::string> CausesOf(const Json& outcome) const {
    EXPECT_EQ(outcome["verdict"], "violation");
    std::vector<std::string> causes;
    for (const Json& failure : FailuresOf(outcome)) {
      if (!causes.empty()) {
        EXPECT_THAT(failure["label"], StartsWith("This is another failure"));
      }
      causes.push_back(failure["cause"]);
      if (!failure.contains("schedule")) continue;
      const Json again = Run("replay " + failure["bundle"].get<std::string>());
      EXPECT_EQ(again["exact"], true) << causes.back();
      EXPECT_EQ(again["failure"]["schedule"]["trace"],
                failure["schedule"]["trace"]);
      EXPECT_EQ(again["failure"].value("label", ""),
                failure.value("label", ""));
    }
    return causes;
  }

  std::vector<std::string> KeepGoing(const std::string& target) const {
    return CausesOf(
        Run("explore --keep-going --seed 1 --second-look 5m "
            "--schedules 4000 --target " +
            target));
  }

  // One thread can meet only the fault that needs no other.
  Json RunAlone(const std::string& target) const {
    Write("alone.json", R"({"threads": 1, "hang_timeout": "0.2s",
                            "round_operations": 12000})");
    return Run("run alone.json --seed 1 --duration 5m --target " + target);
  }
};

// Each of these waits for the time of a search that finds nothing.
using SlowSeveralFaultsTest = SeveralFaultsTest;

TEST_F(SeveralFaultsTest, KeepingGoingReportsEachFaultOnce) {
  EXPECT_THAT(
      KeepGoing("three-faults"),
      UnorderedElementsAre("data-race at " + At("++increments"),
                           "data-race at " + At("++plain_reads"),
                           "non-linearizable, read gave a wrong result"));
  EXPECT_THAT(KeepGoing("two-crashes:early"),
              UnorderedElementsAre(
                  "crash, assertion failed at " + At("assert(others"),
                  "crash, assertion failed at " + At("assert(!worn_out")));
  EXPECT_THAT(KeepGoing("two-deadlocks:early"),
              UnorderedElementsAre("deadlock at " + At("It locks again"),
                                   "deadlock at " + At("inner_of_increment") +
                                       " and " + At("inner_of_read")));
  EXPECT_THAT(KeepGoing("tape:loses-and-repeats"),
              UnorderedElementsAre("non-linearizable, a value was lost",
                                   "non-linearizable, a value was repeated"));
}

TEST_F(SeveralFaultsTest, RacesThatOneOrderCuresAreOneFailure) {
  EXPECT_THAT(KeepGoing("one-order"), ElementsAre(StartsWith("data-race at ")));
}

TEST_F(SeveralFaultsTest, OneFaultThatManyLinesMeetIsOneFailure) {
  for (const std::string fault :
       {"free-without-grace", "backtrack-keeps-lock", "delete-ignores-rem"}) {
    const Json outcome =
        Shell(
            "linstress explore --keep-going --seed 1 --schedules 20000 --json "
            "--invariants off --target cf-tree:" +
            fault)
            .Objects()
            .at(0);
    EXPECT_EQ(FailuresOf(outcome).size(), 1) << outcome.dump(2);
    EXPECT_GE(outcome["schedules"], 20000);
  }
}

TEST_F(SeveralFaultsTest, ASecondLookFindsWhatARaceHid) {
  const std::string explore =
      "explore --target three-faults --seed 1 --schedules 4000 ";
  const Json first = Run(explore + "--second-look off");
  const Json both = Run(explore + "--second-look 5m");
  EXPECT_THAT(CausesOf(first), ElementsAre(StartsWith("data-race")));
  EXPECT_THAT(CausesOf(both), ElementsAre(first["failure"]["cause"],
                                          StartsWith("non-linearizable")));
  const Ran ran = Shell("instrumented_program " + explore);
  EXPECT_EQ(ran.code, 1);
  EXPECT_THAT(ran.out, AllOf(HasSubstr("found with --races off --memory sc"),
                             HasSubstr("violation (data-race)"),
                             HasSubstr("another failure: non-linearizable")));
}

TEST_F(SeveralFaultsTest, ASecondLookKeepsToTheNumberOfSchedules) {
  const Json outcome = Run(
      "explore --target one-order --seed 1 --schedules 3000 --second-look 5m");
  EXPECT_EQ(outcome["schedules"], 3000);
  EXPECT_FALSE(outcome.contains("more_failures"));
}

TEST_F(SeveralFaultsTest, RealThreadsKeepGoingForAllTheirRounds) {
  const Json outcome =
      Run("run --target tape:loses-and-repeats --keep-going --no-pin --seed 1 "
          "--threads 1 --round-operations 50 --rounds 10");
  EXPECT_THAT(CausesOf(outcome),
              ElementsAre("non-linearizable, a value was repeated"));
  EXPECT_EQ(outcome["rounds"], 10);
}

TEST_F(SeveralFaultsTest, APinnedScheduleHasTheCauseOfTheWitness) {
  for (const auto& [target, says] :
       std::vector<std::pair<std::string, std::string>>{
           {"two-crashes:early", At("assert(!worn_out")},
           {"two-deadlocks:early", At("It locks again")},
           {"tape:loses-and-repeats", " was repeated"}}) {
    const Json outcome = RunAlone(target);
    CausesOf(outcome);
    const std::string bundle = outcome["failure"]["bundle"];
    EXPECT_THAT(Json::parse(Read(bundle + "/schedule.json"))["summary"],
                HasSubstr(says));
  }
}

TEST(KeepGoingTest, ATestResultTellsOfEachFailure) {
  using Count = TestSync::Atomic<int64_t>;
  const Target target =
      TargetOf<Count>("loses-and-throws", "counter")
          .On("increment", [](Count& count) { count.store(count.load() + 1); })
          .On("read", [](Count& count) {
            const int64_t value = count.load();
            if (value == 3) throw std::runtime_error("three");
            return value;
          });
  const TemporaryFolder out;
  ExploreOptions options{.seed = 1, .schedules = 4000, .out = out.path()};
  EXPECT_TRUE(Explore(target, options)->more_failures.empty());
  options.keep_going = true;
  const TestResult result = Explore(target, options).value();
  ASSERT_EQ(result.more_failures.size(), 1) << result.message;
  const FurtherFailure& more = result.more_failures[0];
  EXPECT_THAT(
      (std::vector{result.kind.value(), more.kind}),
      UnorderedElementsAre(FailureKind::kCrash, FailureKind::kNonLinearizable));
  EXPECT_THAT(result.message, HasSubstr(more.message));
  EXPECT_THAT(Slurp(more.bundle + "/manifest.json"), HasSubstr(more.cause));
  EXPECT_NE(more.bundle, result.bundle);
}

TEST_F(SlowSeveralFaultsTest, AnotherFaultOfTheSameKindIsNotPinned) {
  for (const auto& [target, other] :
       std::vector<std::pair<std::string, std::string>>{
           {"two-crashes:late", At("assert(others")},
           {"two-deadlocks:late", At("inner_of_read")}}) {
    const Json outcome = RunAlone(target);
    EXPECT_FALSE(outcome["failure"].contains("schedule")) << target;
    EXPECT_THAT(CausesOf(outcome),
                ElementsAre(Not(HasSubstr(other)), HasSubstr(other)));
  }
}

#ifdef __x86_64__

// Both faults invent a value, so only the processor tells them apart.
TEST_F(SlowSeveralFaultsTest, AReorderingThatTheProcessorLacksIsNotPinned) {
  const Json outcome = RunAlone("tape:relaxed-and-invents");
  const Json& failure = outcome["failure"];
  EXPECT_FALSE(failure.contains("schedule") || failure.contains("advice"));
  EXPECT_THAT(CausesOf(outcome),
              ElementsAre("non-linearizable, a value was invented",
                          HasSubstr("after a stale read")));
  EXPECT_THAT(outcome["more_failures"][0]["advice"], HasSubstr("fix: "));

  const std::string bundle = failure["bundle"];
  EXPECT_THAT(
      Read(bundle + "/witness.txt"),
      AllOf(HasSubstr("This is another failure"), Not(HasSubstr("fix: "))));
  EXPECT_EQ(Json::parse(
                Read(bundle + "/manifest.json"))["more_failures"][0]["bundle"],
            "more/failure-1");
  Shell("mv " + bundle + " moved");
  const Json again = Run("replay moved --duration 0.2s");
  EXPECT_FALSE(again["failure"].contains("advice"));
  EXPECT_THAT(again["more_failures"][0]["label"], HasSubstr("this processor"));
}

#endif

// A lost value may also show as a false empty. Whether that counts as a third
// failure depends on whether it is pinned in time.
TEST_F(SlowSeveralFaultsTest, RealThreadsReportEachFaultOnce) {
  std::vector<std::string> causes =
      CausesOf(Run("run --target tape:loses-and-repeats --keep-going "
                   "--seed 1 --rounds 2000"));
  if (const auto empty =
          std::ranges::find(causes, "non-linearizable, it was falsely empty");
      empty != causes.end() && causes.size() == 3) {
    causes.erase(empty);
  }
  EXPECT_THAT(causes,
              UnorderedElementsAre(
                  testing::AnyOf("non-linearizable, a value was lost",
                                 "non-linearizable, it was falsely empty"),
                  "non-linearizable, a value was repeated"));
}

}  // namespace
}  // namespace linstress
