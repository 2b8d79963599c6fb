// Whole programs: the stand-ins for the compiler, and the commands on what they
// build.

#include <string>
#include <utility>
#include <vector>

#include "harness/testing/shell.h"

namespace linstress {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class WholeProgramTest : public ShellTest {
 protected:
  using Json = nlohmann::json;

  Json Run(const std::string& arguments) const {
    return Shell("linstress --json " + arguments).Objects().at(0);
  }
  Json Explore(const std::string& command, const std::string& more = "") const {
    return Run("explore --seed 1 --schedules 100 --second-look off " + more +
               " -- " + command);
  }
};

TEST_F(WholeProgramTest, ItRunsNormallyByItself) {
  const Ran ran = Shell("whole_cases correct");
  EXPECT_EQ(ran.code, 0);
  EXPECT_EQ(ran.out + ran.err, "the count is 2\n");
}

TEST_F(WholeProgramTest, EachExecutionStartsAfreshAndPrintsNothing) {
  const Ran ran =
      Shell("linstress explore --schedules 100 -- whole_cases correct");
  EXPECT_EQ(ran.code, 0) << ran.out;
  EXPECT_THAT(ran.out, HasSubstr("up to 2 threads started"));
  EXPECT_THAT(ran.out + ran.err, Not(HasSubstr("the count is")));
  EXPECT_EQ(Explore("whole_cases file")["verdict"], "pass");
  EXPECT_EQ(Explore("whole_system id")["verdict"], "pass");
}

TEST_F(WholeProgramTest, AStatusIsAFailureThatReplaysFromAnotherFolder) {
  const Json failure = Explore("whole_cases broken").at("failure");
  EXPECT_EQ(failure["summary"], "exit status 3, in main");
  EXPECT_EQ(Read("out/failure-1/output.txt"), "the count is 1\n");
  for (const std::string more : {"", " -- whole_cases"}) {
    const Json again =
        Shell(
            "mkdir -p elsewhere && cd elsewhere && cp -r ../out/failure-1 . && "
            "linstress replay --json failure-1" +
            more)
            .Objects()
            .at(0);
    EXPECT_EQ(again["exact"], true);
    EXPECT_EQ(again["failure"]["schedule"], failure["schedule"]);
  }
  EXPECT_EQ(
      Shell("linstress replay out --duration 1ms -- whole_cases correct").code,
      0);
}

TEST_F(WholeProgramTest, TheExhaustiveSearchFinishes) {
  const std::string exhaustive =
      "explore --strategy exhaustive --preemptions 1 ";
  EXPECT_EQ(Run(exhaustive + "-- whole_cases correct")["verdict"], "pass");
  EXPECT_EQ(Run(exhaustive + "-- whole_cases broken")["verdict"], "violation");
}

TEST_F(WholeProgramTest, ItsEndIsExploredToo) {
  EXPECT_THAT(Explore("whole_cases destructor")["failure"]["summary"],
              HasSubstr("exit status 7"));
  EXPECT_THAT(Explore("whole_system destructor")["failure"]["summary"],
              HasSubstr("exit status 7"));
  EXPECT_THAT(Explore("whole_cases late")["failure"]["summary"],
              HasSubstr("exit status 8, in thread 2"));
}

TEST_F(WholeProgramTest, WhatIsNotScheduledIsSaid) {
  const Json forked = Explore("whole_cases fork");
  EXPECT_EQ(forked["verdict"], "pass");
  EXPECT_THAT(forked["warnings"].dump(), HasSubstr("the test forked"));
  EXPECT_THAT(Explore("whole_cases exec")["reason"], HasSubstr("by exec"));
}

TEST_F(WholeProgramTest, AWaitOnAFileIsModelledOrElseNamed) {
  EXPECT_EQ(Explore("whole_cases pipe")["verdict"], "pass");
  // The child's timing may keep the steps from repeating.
  EXPECT_NE(Explore("whole_cases child", "--schedules 2")["verdict"],
            "violation");
  Write("quick.json", R"({"hang_timeout": "1s"})");
  const Json outcome = Explore("whole_cases socket", "quick.json");
  EXPECT_EQ(outcome["verdict"], "inconclusive");
  EXPECT_THAT(outcome["reason"], HasSubstr("recv, at cases.cc:"));
}

TEST_F(WholeProgramTest, ItRunsOnRealThreads) {
  EXPECT_EQ(Run("run --rounds 5 -- whole_cases correct")["verdict"], "pass");
  const Json failure =
      Run("run --duration 5m -- whole_cases broken").at("failure");
  EXPECT_EQ(failure["summary"], "exit status 3, in main");
  EXPECT_EQ(failure["output"], "the count is 1\n");
}

TEST_F(WholeProgramTest, OnRealThreadsItMayOutliveMainOrDeadlockLater) {
  EXPECT_EQ(Run("run --rounds 2 -- whole_system outlived")["verdict"], "pass");
  Write("quick.json", R"({"hang_timeout": "1s"})");
  EXPECT_EQ(Run("run quick.json --no-pin --duration 5m -- whole_system third")
                ["failure"]["kind"],
            "deadlock");
}

TEST_F(WholeProgramTest, WhatDependsOnTheOutsideIsInconclusive) {
  for (const auto& [what, reason] :
       {std::pair{"child", "another process shares"},
        {"alarm", "an alarm's handler"},
        {"timer", "timerfd_settime"},
        {"clocks", "passes by itself"}}) {
    EXPECT_THAT(
        Explore(std::string("whole_system ") + what).value("reason", ""),
        HasSubstr(reason));
  }
}

TEST_F(WholeProgramTest, ASignalOrClosedFilesStillLeaveASchedule) {
  for (const auto& [what, summary] : {std::pair{"no-reader", "SIGPIPE"},
                                      {"daemon", "no release and acquire"}}) {
    const Json failure =
        Explore(std::string("whole_system ") + what).at("failure");
    EXPECT_THAT(failure["summary"], HasSubstr(summary));
    EXPECT_EQ(Run("replay " + failure["bundle"].get<std::string>())["exact"],
              true);
  }
}

TEST_F(WholeProgramTest, EachTestGetsAVerdictInOrder) {
  const Ran ran = Shell(
      "linstress explore --json --each-test --seed 1 --schedules 100 -- "
      "whole_suite");
  EXPECT_EQ(ran.code, 1);
  const std::vector<Json> tests = ran.Objects();
  std::vector<std::string> verdicts;
  verdicts.reserve(tests.size());
  for (const Json& test : tests)
    verdicts.push_back(test.value("target", "") + " " +
                       test.value("verdict", ""));
  ASSERT_THAT(
      verdicts,
      ElementsAre("Suite.Sequential pass", "Suite.Correct pass",
                  "Suite.Flaky violation", "Suite.AlwaysWrong violation",
                  "Skips.InSetUp pass", "One/Each.Dies/0 pass"));
  EXPECT_THAT(tests[4]["warnings"].dump(), HasSubstr("skipped"));
  EXPECT_EQ(tests[0]["coverage"]["threads"], 0);
  EXPECT_EQ(tests[1]["coverage"]["threads"], 1);
  EXPECT_THAT(tests[2]["failure"]["summary"], HasSubstr("failed at suite.cc:"));
  EXPECT_THAT(tests[3]["failure"]["hints"].dump(),
              HasSubstr("no switch at all"));
  EXPECT_EQ(Run("replay " +
                tests[2]["failure"]["bundle"].get<std::string>())["exact"],
            true);
}

TEST_F(WholeProgramTest, ADebuggerStopsAtTheStepAndGoesOn) {
  if (!HasDebugger()) GTEST_SKIP() << "needs gdb";
  Explore("whole_suite --gtest_filter=Suite.Flaky");
  const Ran ran =
      Shell("echo continue | linstress replay out/failure-1 --break-at 2");
  EXPECT_THAT(ran.out, HasSubstr("BeforeStep"));
  EXPECT_THAT(ran.out, HasSubstr("assertion failed at suite.cc:"));
}

TEST_F(WholeProgramTest, WhatCannotBeExploredIsAnError) {
  Write("script", "#!/bin/sh\n");
  Shell("chmod +x script");
  EXPECT_THAT(Explore("true")["error"], HasSubstr("was not built for this"));
  EXPECT_THAT(Explore("./script")["error"], HasSubstr("is a script"));
  EXPECT_THAT(Explore("./absent")["error"], HasSubstr("there is no program"));
  EXPECT_THAT(Explore("whole_cases", "--each-test")["error"],
              HasSubstr("not linked with GoogleTest"));
  EXPECT_THAT(Explore("whole_cases", "--target a")["error"],
              HasSubstr("leave out --target"));
  EXPECT_THAT(Run("explore --each-test")["error"],
              HasSubstr("needs a program"));
  EXPECT_THAT(Shell("linstress explore $(command -v whole_cases)").err,
              HasSubstr("put -- before it"));
  EXPECT_THAT(Shell("linstress explore --schedules 1 --").err,
              HasSubstr("no program follows"));
  // The dashes may also just end the flags.
  EXPECT_EQ(Explore("default")["target"], "cf-tree");
}

TEST_F(WholeProgramTest, CWithSharedAndStaticLibrariesIsBuiltAndSeen) {
  Write("shared.c", R"(int count;
void* Add(void* p) { ++count; return p; }
void _exit(int);
__attribute__((destructor)) static void Check(void) { if (count != 2) _exit(9); }
)");
  Write("static.c", R"(#include <pthread.h>
void* Add(void*);
void Both(void) { pthread_t t; pthread_create(&t, 0, Add, 0); Add(0); pthread_join(t, 0); }
)");
  Write("main.c", "void Both(void);\nint main(void) { Both(); return 0; }\n");
  const Ran built =
      Shell(R"(set -e; export CC="linstress cc -std=c89 -Wall -Werror"
    $CC --version
    $CC -shared -fPIC -Wl,--no-undefined shared.c -o libshared.so
    $CC -c static.c && ar rc libstatic.a static.o
    $CC main.c -L. -lstatic -lshared -pthread -Wl,-rpath,"$PWD" -o both
    ./both || test $? = 9)");
  ASSERT_EQ(built.code, 0) << built.err;
  EXPECT_THAT(Explore("./both")["failure"]["summary"],
              HasSubstr("at shared.c:2"));
  EXPECT_THAT(Explore("./both", "--races off")["failure"]["summary"],
              HasSubstr("exit status 9"));
  EXPECT_THAT(Shell("linstress cc -fsanitize=address main.c").err,
              HasSubstr("cannot be combined with -fsanitize=address"));
}

TEST_F(WholeProgramTest, AProgramWithNoMainGetsOurs) {
  Write("empty.c", "int nothing;\n");
  ASSERT_EQ(Shell("linstress cc empty.c -o ours && ./ours list").code, 0);
  EXPECT_THAT(Shell("linstress explore -- ./ours").err,
              HasSubstr("`ours explore`"));
}

}  // namespace
}  // namespace linstress
