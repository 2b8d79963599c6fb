// Ordinary code under the scheduler: the program of testing/instrumented/.

#include "harness/testing/instrumented_test.h"

#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;

class LockTest : public InstrumentedTest,
                 public testing::WithParamInterface<std::string> {};

TEST_P(LockTest, PassesAndItsTwinIsFound) {
  const json outcome = Explore(GetParam(), 100'000);
  EXPECT_EQ(outcome["verdict"], "pass") << outcome.dump(2);
  EXPECT_FALSE(outcome.contains("warnings")) << outcome.dump(2);
  EXPECT_THAT(SummaryOf(GetParam() + ":early", "non-linearizable"),
              HasSubstr("cannot be placed"));
}

INSTANTIATE_TEST_SUITE_P(
    All, LockTest,
    testing::Values("mutex", "recursive_mutex", "timed_mutex",
                    "recursive_timed_mutex", "shared_mutex",
                    "shared_timed_mutex", "sleep", "condition",
                    "timed_condition", "any_condition", "wait_on_int",
                    "wait_on_long", "fences", "timed_semaphore",
                    "posix_semaphore", "posix_spin", "call_once",
                    "local_static", "latch", "future", "queue_lock"),
    TestName);

#if _GLIBCXX_RELEASE == 12
// The fault is the library's; see docs/subjects.md.
TEST_F(InstrumentedTest, TheStandardSemaphoreLosesAWakeUp) {
  EXPECT_THAT(SummaryOf("semaphore", "deadlock"),
              HasSubstr("waits to be notified"));
  EXPECT_THAT(Read("copy/stacks.txt"), HasSubstr("__atomic_wait_address_bare"));
}
#endif

TEST_F(InstrumentedTest, CorrectCodeIsNotAccusedOfARace) {
  // These never free a node.
  for (const char* target : {"treiber", "policy-treiber"})
    ExpectPass(target, 20'000, "--seed 1 --leaks off");
  for (const char* target :
       {"benign", "neighbours", "shared-owner", "annotated", "annotated-mutex",
        "mixed", "talks", "burns"})
    ExpectPass(target, 20'000);
}

TEST_F(InstrumentedTest, ARaceHasBothLines) {
  const std::string file = "memory_cases.cc";
  for (const char* target : {"unpublished", "policy-unpublished"}) {
    EXPECT_THAT(
        SummaryOf(target, "data-race"),
        AllOf(HasSubstr("writes at " + SiteOf(file, "new Node{")),
              HasSubstr("reads at " + SiteOf(file, "node->next, acquire"))));
  }
  EXPECT_THAT(SummaryOf("memset", "data-race"),
              HasSubstr(SiteOf(file, "std::memset(")));
  EXPECT_THAT(SummaryOf("shares-expected", "data-race"),
              HasSubstr("writes at " + SiteOf(file, "(seen, ++tickets)")));
  for (const std::string target : {"calloc", "realloc"})
    EXPECT_THAT(SummaryOf(target, "data-race"),
                HasSubstr("writes at " + SiteOf(file, "std::" + target)));
  // It calls uninstrumented code, which touches no memory.
  EXPECT_THAT(SummaryOf("statistic", "data-race"),
              HasSubstr(SiteOf(file, "calls += ")));
}

TEST_F(InstrumentedTest, ARaceCanBeSuppressed) {
  ExpectPass("statistic", 2000, "--seed 1 --races off");
  for (const std::string pattern :
       {"race:memory_cases.cc", "race:^Ad*d$", "race_top:Run"}) {
    Write("meant", pattern);
    ExpectPass("statistic", 2000, "--seed 1 --suppress meant");
  }
  Write("meant", "race:Pop\nrace_top:^Add$");
  FailureOf("statistic", "data-race", "--seed 1 --suppress meant");
  ExpectPass("unpublished", 2000, "--seed 1 --suppress meant --leaks off");
  EXPECT_THAT(Explore("statistic", 1, "--suppress absent")["error"],
              HasSubstr("--suppress: absent"));
  const std::string explore =
      " instrumented_program explore --target statistic --seed 1 --schedules "
      "2000";
  EXPECT_EQ(Shell("OWN_SUPPRESSIONS=race:Run" + explore).code, 0);
  EXPECT_THAT(Shell("OWN_SUPPRESSIONS=rase:Run" + explore).err,
              HasSubstr("__tsan_default_suppressions(): line 1"));
}

TEST_F(InstrumentedTest, AStaticLibraryWithNoInstrumentationIsNamed) {
  const json outcome = Explore("unseen-lock", 5000);
  EXPECT_EQ(outcome["verdict"], "pass");
  EXPECT_THAT(outcome.at("warnings").dump(),
              HasSubstr("UnseenLock (called at"));
}

#ifdef __x86_64__
TEST_F(InstrumentedTest, AssemblyOrdersAtomicsAndPlainAccesses) {
  ExpectPass("assembly-lock", 5000);
  ExpectPass("burns-assembly", 5000);
}
#endif

TEST_F(InstrumentedTest, AMissingFenceNeedsAStaleReadAndHasAFix) {
  const std::string file = "memory_cases.cc";
  const json failure = FailureOf("burns-unfenced", "data-race");
  EXPECT_EQ(failure["memory"], "weak");
  EXPECT_EQ(failure["schedule"]["stale_reads"], 1);
  EXPECT_THAT(
      failure["schedule"]["trace"],
      AllOf(HasSubstr("read an old value"), HasSubstr("(stale: misses step ")));
  std::vector<std::string> fix;
  for (const json& edit : failure["strengthen"])
    fix.push_back(edit["site"].get<std::string>() + " " +
                  edit["to"].get<std::string>());
  EXPECT_THAT(fix, testing::UnorderedElementsAre(
                       SiteOf(file, "at(mine).store(true") + " seq_cst",
                       SiteOf(file, "at(from).load(") + " seq_cst"));
  EXPECT_EQ(Run("replay copy")["failure"]["strengthen"], failure["strengthen"]);
  EXPECT_THAT(Read("copy/report.html"),
              HasSubstr("This is evidence, not proof"));
  EXPECT_EQ(Run("replay copy --target burns")["verdict"], "pass");
  ExpectPass("burns-unfenced", 20'000, "--seed 1 --memory sc");

  Shell("sed -i -E 's/\"step\": [0-9]+/\"step\": 9999/' copy/schedule.json");
  EXPECT_THAT(Run("replay copy")["error"], HasSubstr("stale_reads"));
}

TEST_F(InstrumentedTest, ARaceThatNoOrderRemovesSaysSo) {
  const json failure = FailureOf("statistic", "data-race");
  EXPECT_EQ(failure["memory"], "sc");
  EXPECT_EQ(failure["strengthen"], json::array());
  EXPECT_THAT(failure["advice"], HasSubstr("no memory order helps"));
}

TEST_F(InstrumentedTest, FreedMemorySaysWhereItWasFreed) {
  const std::string file = "memory_cases.cc";
  EXPECT_THAT(
      SummaryOf("uses-freed", "crash"),
      AllOf(
          HasSubstr("use after free at " + SiteOf(file, "->fetch_add(1)")),
          HasSubstr("freed it at " + SiteOf(file, "delete current.exchange"))));
  // It reads the node before the free, which is not ordered after that.
  EXPECT_THAT(SummaryOf("frees-early", "data-race"),
              HasSubstr("frees at " + SiteOf(file, "delete node")));
  EXPECT_THAT(SummaryOf("frees-twice", "crash"),
              AllOf(HasSubstr("double free"),
                    HasSubstr("freed it at " + SiteOf(file, "delete old"))));
  EXPECT_THAT(SummaryOf("detaches", "crash"), HasSubstr("use after free"));
}

TEST_F(InstrumentedTest, ReuseOfMemoryShowsAba) {
  for (const std::string search :
       {"--seed 1", "--strategy exhaustive --operations 2 --keys 1"}) {
    FailureOf("aba", "non-linearizable", search);
    EXPECT_EQ(json::parse(Read("copy/schedule.json"))["reuses_memory"], true);
  }
}

TEST_F(InstrumentedTest, ACrashHasItsLinesAndAnAssertionItsText) {
  const std::string file = "memory_cases.cc";
  const auto inlined =
      AllOf(HasSubstr("Peek  at " + SiteOf(file, "return *pointer")),
            HasSubstr("Run  at " + SiteOf(file, "Peek(taken)")));
  const auto asserted =
      HasSubstr(SiteOf(file, "assert(others") + ": others == 0");
  FailureOf("reads-null", "crash");
  EXPECT_THAT(Read("copy/stacks.txt"), inlined);
  FailureOf("asserts", "crash");
  EXPECT_THAT(Read("copy/manifest.json"), asserted);

  Run("run --target reads-null --seed 5 --duration 5m --no-pin");
  EXPECT_THAT(Read("out/failure-5/stacks.txt"), inlined);
  Run("run --target asserts --seed 6 --duration 5m --no-pin");
  EXPECT_THAT(Read("out/failure-6/manifest.json"), asserted);
}

TEST_F(InstrumentedTest, ADeadlockSaysWhoWaitsForWhat) {
  const std::string file = "thread_cases.cc";
  const std::string inner = SiteOf(file, "inner(");
  EXPECT_EQ(SummaryOf("two-locks", "deadlock"),
            "thread 0 waits at " + inner +
                " for a lock that thread 1 holds; thread 1 waits at " + inner +
                " for a lock that thread 0 holds");
  ExpectPass("channel", 20'000);
  EXPECT_THAT(SummaryOf("lost-wake-up", "deadlock"),
              AllOf(HasSubstr("lost wake-up"),
                    HasSubstr("waits to be notified at " +
                              SiteOf(file, "has_item.wait"))));
}

TEST_F(InstrumentedTest, ATimeoutIsAChoiceAndTakesNoTime) {
  EXPECT_THAT(FailureOf("impatient", "non-linearizable",
                        "--seed 1 --timeouts any")["schedule"]["trace"],
              ContainsRegex("try to lock .*: false"));
  ExpectPass("clock", 2000);
}

TEST_F(InstrumentedTest, TheStructuresOwnThreadsAreScheduled) {
  for (const char* target :
       {"served", "pooled", "at-thread-exit", "native-tree"}) {
    ExpectPass(target, 1000);
    EXPECT_EQ(
        Shell(absl::StrCat("LINSTRESS_REAL_THREADS=1 instrumented_program "
                           "explore --seed 1 --schedules 64 --target ",
                           target))
            .code,
        0)
        << target;
  }
}

TEST_F(InstrumentedTest, EachThreadAndOneThreadRunOnTheirOwnThreads) {
  EXPECT_EQ(Explore("attached", 2000)["verdict"], "pass");
  EXPECT_THAT(Read(".err"), HasSubstr("detached\ndetached\ndetached\n"));
  ExpectPass("owned", 2000);
}

TEST_F(InstrumentedTest, ABundleHoldsWhatItNeedsBeforeIt) {
  FailureOf("wears-out", "non-linearizable");
  EXPECT_TRUE(json::parse(Read("copy/schedule.json")).contains("preludes"));
}

TEST_F(InstrumentedTest, ALargeSetUpReachesAResize) {
  EXPECT_LE(FailureOf("grows", "non-linearizable")["schedule"]["operations"],
            3);
}

TEST_F(InstrumentedTest, WhatIsNotModelledIsInconclusiveAndNamed) {
  const std::string file = "thread_cases.cc";
  Write("short.json", R"({"hang_timeout": "0.3s"})");
  EXPECT_THAT(Explore("signals", 100)["reason"],
              HasSubstr("pthread_kill, at " + SiteOf(file, "pthread_kill(")));
  EXPECT_THAT(Explore("timer-file", 100, "short.json")["reason"],
              AllOf(HasSubstr("read"), HasSubstr(SiteOf(file, "read(timer"))));
  EXPECT_THAT(Explore("random-device", 100)["reason"],
              HasSubstr("did not give the same execution"));
}

TEST_F(InstrumentedTest, ExhaustiveSearchLearnsWhatIsShared) {
  for (const std::string target : {"queue_lock", "condition", "call_once"}) {
    EXPECT_EQ(Run("explore --strategy exhaustive --keys 2 --target " +
                  target)["verdict"],
              "pass")
        << target;
    EXPECT_EQ(Run("explore --strategy exhaustive --keys 2 --target " + target +
                  ":early")["verdict"],
              "violation")
        << target;
  }
}

TEST_F(InstrumentedTest, RunPinsAFailureAndHasSitesAtWaits) {
  const json pinned =
      Run("run --target condition:early --seed 1 --duration 5m");
  EXPECT_EQ(
      Run("replay " + pinned["failure"]["bundle"].get<std::string>())["exact"],
      true);
  // The second is on the structure's own thread.
  EXPECT_THAT(
      Run("tune --target served --compare default --duration 0.3s")
          .at("sites")
          .dump(),
      AllOf(HasSubstr(SiteOf("thread_cases.cc", "return result.has_value()")),
            HasSubstr(SiteOf("thread_cases.cc", "return task_.has_value()"))));
}

TEST_F(InstrumentedTest, WhatARaceBreaksIsPinned) {
  Run("run --target plain-count --seed 1 --duration 5m");
  EXPECT_THAT(Read("out/failure-1/witness.txt"),
              HasSubstr("the same kind of failure"));
}

TEST_F(InstrumentedTest, ARaceThatPinningComesUponDecidesNoReplay) {
  const json outcome = Run("run --target torn --seed 1 --duration 5m");
  EXPECT_FALSE(outcome["failure"].contains("schedule"));
  EXPECT_EQ(outcome["more_failures"][0]["kind"], "data-race");
  EXPECT_THAT(Read("out/failure-1/witness.txt"),
              HasSubstr("a data race, which may be the cause"));
  const json correct =
      Run("replay out/failure-1 --target statistic --duration 0.2s");
  EXPECT_NE(correct["verdict"], "violation");
  EXPECT_THAT(correct["warnings"].dump(),
              HasSubstr("the data race is still there"));
}

TEST_F(InstrumentedTest, ReplayFollowsMovedLinesAndSaysWhereItParts) {
  FailureOf("mutex:early", "non-linearizable");
  Shell("sed -i -E 's/(locked_sets.cc:)([0-9]+)/\\11\\2/g' copy/schedule.json");
  EXPECT_THAT(Shell("instrumented_program replay copy").out,
              HasSubstr("on lines that have moved), and fails"));
  const json fixed = Run("replay copy --target mutex");
  EXPECT_EQ(fixed["verdict"], "pass");
  EXPECT_TRUE(fixed.contains("diverged_at"));
}

TEST_F(InstrumentedTest, TheReportHasTheSourceAndTheTraceItsStops) {
  EXPECT_THAT(FailureOf("mutex:early", "non-linearizable")["schedule"]["trace"],
              AllOf(HasSubstr(" was stopped in "), HasSubstr("meanwhile")));
  EXPECT_THAT(Read("copy/report.html"), HasSubstr("hold.unlock();"));
}

}  // namespace
}  // namespace linstress
