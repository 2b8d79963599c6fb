// `verify` as a user runs it. litmus_test.cc and reduction_test.cc hold its
// search to the oracles.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "harness/testing/paths.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;
using ::testing::Not;

class VerifyTest : public ShellTest {
 protected:
  // Returns a scenario's name. Its program has these threads.
  std::string ScenarioOf(const json& threads) const {
    Write("p.json",
          json{{"explore", {{"program", {{"threads", threads}}}}}}.dump());
    return "p.json";
  }

  // In a thread, P puts a new value, T takes, S steals and A adds.
  std::string Classic(const std::string& name,
                      const std::string& program) const {
    const bool queue = name == "queue";
    const bool deque = name == "deque";
    json threads = json::array();
    int value = 0;
    for (const absl::string_view thread : absl::StrSplit(program, '|')) {
      json& calls = threads.emplace_back();
      for (const char call : thread) {
        const char* const put = call == 'A' ? "fetch-add"
                                : queue     ? "enqueue"
                                : deque     ? "push-back"
                                            : "push";
        calls.push_back(call == 'S'   ? "pop-front()"
                        : call != 'T' ? absl::StrCat(put, "(", ++value, ")")
                        : queue       ? "dequeue()"
                        : deque       ? "pop-back()"
                                      : "pop()");
      }
    }
    return absl::StrCat(ScenarioOf(threads), " --target classic-", name);
  }

  json Result(const std::string& command) const {
    const Ran ran = Shell(command + " --json");
    EXPECT_THAT(ran.out, Not("")) << command << ran.err;
    return ran.Objects().at(0);
  }

  json Verify(const std::string& arguments) const {
    return Result("classics verify " + arguments);
  }

  // Gives a search more and more time, until it passes.
  json UntilItPasses(const std::string& command) const {
    for (int milliseconds = 10;; milliseconds += milliseconds / 2) {
      json result =
          Result(absl::StrCat(command, " --duration ", milliseconds, "ms"));
      if (result["verdict"] != "inconclusive" ||
          result.at("reason").get<std::string>().find("limit") ==
              std::string::npos)
        return result;
    }
  }
};

struct GraphCount {
  const char* structure;
  const char* program;
  int weak;
  int sequential;
};

// The fast paths include the cutting of a loop's rounds that leave no trace.
TEST_F(VerifyTest, ComesToEachGraphOfTheClassicsOnce) {
  for (const auto& [structure, program, weak, sequential] :
       std::vector<GraphCount>{{"stack", "P|T", 2, 2},
                               {"stack", "P|P", 4, 4},
                               {"stack", "PT|PT", 46, 46},
                               {"stack", "P|P|T", 22, 22},
                               {"stack", "P|P|T|T", 220, 220},
                               {"stack", "PT|PT|PT", 68'892, 68'892},
                               {"queue", "P|T", 4, 4},
                               {"queue", "P|P", 16, 16},
                               {"queue", "PT|PT", 100, 100},
                               {"queue", "P|P|T", 128, 128},
                               {"queue", "P|P|T|T", 4144, 4048},
                               {"deque", "PT|S", 9, 9},
                               {"deque", "PPT|S|S", 239, 227},
                               {"counter", "A|A|A", 6, 6},
                               {"counter", "A|A|A|A|A", 120, 120},
                               {"counter", "A|A|A|A|A|A|A", 5040, 5040}}) {
    const std::string command = "LINSTRESS_FAST_PATHS=off classics verify " +
                                Classic(structure, program);
    EXPECT_EQ(Result(command)["executions"], weak) << structure << program;
    EXPECT_EQ(Result(command + " --memory sc")["executions"], sequential)
        << structure << program;
  }
  for (const auto& [writers, count] : {std::pair(3, 12), {5, 64}, {7, 320}}) {
    for (const char* memory : {"weak", "sc"}) {
      EXPECT_EQ(Verify(absl::StrCat("--target last-zero-", writers,
                                    " --memory ", memory))["executions"],
                count);
    }
  }
}

TEST_F(VerifyTest, TheResultDoesNotDependOnTheProcessors) {
  const auto on_one = [&](const std::string& arguments) {
    return Result(
        "taskset -c $(taskset -cp $$ | grep -o '[0-9]*$') classics verify " +
        arguments);
  };
  for (const auto& [structure, program] : {std::pair("stack", "PT|PT|PT"),
                                           {"queue", "P|P|P|T|T"},
                                           {"ttas", "A|A|A|A"},
                                           {"ticket", "A|A|A|A|A"}}) {
    const json all = Verify(Classic(structure, program));
    const json one = on_one(Classic(structure, program));
    EXPECT_EQ(all["verdict"], "pass") << all;
    EXPECT_EQ(all["sizes"], one["sizes"]);
    EXPECT_EQ(all["space"], one["space"]);
  }
  const std::string broken = "--target lo-tree:trusts-search --duration 1h";
  EXPECT_EQ(Verify(broken)["failure"]["schedule"],
            on_one(broken)["failure"]["schedule"]);
}

TEST_F(VerifyTest, PassesWithTheLargestSizeThatItFinished) {
  const json result = UntilItPasses("linstress verify");
  ASSERT_EQ(result["verdict"], "pass");
  EXPECT_THAT(result["space"], HasSubstr(result["sizes"].back()["space"]));
  EXPECT_THAT(result["warnings"].dump(), HasSubstr("no race was looked for"));
  EXPECT_EQ(Shell("ls out/searches/*").out, "");
  const json unfinished =
      Result("linstress verify --threads 4 --operations 2 --duration 1ms");
  EXPECT_EQ(unfinished["verdict"], "inconclusive");
  EXPECT_THAT(unfinished["reason"], HasSubstr("4 workers with 2 operations"));
}

TEST_F(VerifyTest, AFailureShrinksReplaysAndGetsAFix) {
  for (const char* command :
       {"verify", "explore --seed 1 --duration 1h --second-look off"}) {
    const json failure =
        Result(absl::StrCat("classics ", command, " --target crossed-stores"))
            .at("failure");
    EXPECT_EQ(failure["memory"], "weak");
    EXPECT_THAT(failure["schedule"]["trace"].dump(),
                HasSubstr("reordered: goes before step"));
    EXPECT_EQ(failure.at("strengthen").at(0)["to"], "seq_cst");
    EXPECT_EQ(Result("classics replay " +
                     failure["bundle"].get<std::string>())["exact"],
              true);
  }
  EXPECT_EQ(Verify("--target crossed-stores --memory sc")["verdict"], "pass");
}

TEST_F(VerifyTest, TriesEveryTimingAndWarnsWhereOnlyRealTimeHelps) {
  using Calls = std::vector<std::vector<std::string>>;
  const json timed =
      Verify(ScenarioOf(Calls{{"add(2)"}, {"add(1)"}, {"read()"}}) +
             " --target slots");
  EXPECT_EQ(timed.at("failure")["kind"], "non-linearizable");
  const json fenced =
      Verify(ScenarioOf(Calls{{"add(1)", "read()"}, {"add(2)", "read()"}}) +
             " --target slots");
  EXPECT_EQ(fenced["verdict"], "pass");
  EXPECT_THAT(fenced["warnings"].dump(),
              HasSubstr("real time acts as a fence"));
}

TEST_F(VerifyTest, StateThatOutlivesAnExecutionIsPutBack) {
  const std::string size = " --threads 2 --operations 2 --keys 1";
  const json passed = Verify("--target drifting" + size);
  EXPECT_EQ(passed["verdict"], "pass") << passed;
  EXPECT_EQ(passed["isolated"], true);
  EXPECT_THAT(passed["warnings"].dump(), HasSubstr("a longer past"));
  EXPECT_EQ(Verify("--target drifting --isolate" + size)["sizes"],
            passed["sizes"]);
  EXPECT_EQ(Verify("--target drifting:broken" + size)["verdict"], "violation");
}

TEST_F(VerifyTest, FollowsTheLibrarysLocksAndWaits) {
  const std::string both = ScenarioOf(
      std::vector<std::vector<std::string>>{{"insert(1)"}, {"insert(1)"}});
  for (const std::string lock :
       {"sleep", "timed_condition", "wait_on_int", "latch", "future"}) {
    const std::string command =
        absl::StrCat("instrumented_program verify ", both, " --target ", lock);
    const json passed = Result(command);
    EXPECT_EQ(passed["verdict"], "pass") << passed;
    EXPECT_EQ(Result(command + ":early")["failure"]["kind"], "non-linearizable")
        << lock;
  }
}

TEST_F(VerifyTest, ATestPassesWithTheBoundsThatItCameTo) {
  for (const auto& [test, bound] :
       {std::pair("opposite-orders", "that other threads foil"),
        {"heartbeat", "do not end by themselves"},
        {"polls-with-timeouts", "2 timeouts"},
        {"time-is-passed-on", "reading of the clock"},
        {"retries-after-a-load", "1 spurious event"},
        {"at-the-deadline", "only when no thread could run"},
        {"patient", "once in each second"},
        {"in-time", "of a second or more ending only"},
        {"too-late", "once in each second"},
        {"in-time --timeouts idle", "each timeout or sleep ending only"},
        {"counts-failed-attempts", "do not end by themselves"},
        {"throws-across", "the test"},
        {"races-on-first-use", "as a warm-up left them"}}) {
    const json result = Verify(absl::StrCat("--target ", test));
    EXPECT_EQ(result["verdict"], "pass") << result;
    EXPECT_THAT(result.value("space", ""), HasSubstr(bound)) << test;
    EXPECT_EQ(result["isolated"], false) << test;
    EXPECT_EQ(absl::StrContains(result.value("space", ""), "warm-up"),
              absl::StrContains(bound, "warm-up"))
        << test;
  }
}

TEST_F(VerifyTest, ATestsFailureReplaysExactly) {
  for (const std::string test :
       {"impatient", "counts-its-spins", "opposite-orders:broken",
        "sleep-together", "sleep-often", "time-out-together",
        "at-the-deadline:broken", "too-late:broken", "escalates",
        "races-on-first-use --isolate"}) {
    const std::string bundle =
        Verify("--target " + test).at("failure")["bundle"];
    EXPECT_EQ(Result("classics replay " + bundle)["exact"], true) << test;
  }
}

TEST_F(VerifyTest, ABulkTakeAsksForMoreThanOneAndTheSentenceSaysHowMany) {
  EXPECT_EQ(Verify("--target stingy --threads 2")["verdict"], "violation");
  EXPECT_THAT(Verify("--target stingy --threads 2 --keys 2").value("space", ""),
              HasSubstr("bulk takes of up to 2 elements"));
}

TEST_F(VerifyTest, SaysWhatItCannotFollow) {
  for (const auto& [target, why] :
       {std::pair("plain-flag", "access that races"),
        {"crowd", "a 17th thread"},
        {"ticks", "more background steps"}}) {
    const json result = Result(absl::StrCat(
        "instrumented_program verify --duration 1h --target ", target));
    EXPECT_EQ(result["verdict"], "inconclusive");
    EXPECT_THAT(result["reason"], HasSubstr(why));
  }
}

TEST_F(VerifyTest, ResumesWhereItStopped) {
  const std::string command =
      "classics verify " + Classic("queue", "P|P|P|T|T");
  const json resumed = UntilItPasses(command);
  EXPECT_EQ(resumed["sizes"], Result(command)["sizes"]);
  EXPECT_EQ(Shell("ls out/searches/*").out, "");
}

TEST_F(VerifyTest, AStoredSearchIsOnlyOfItsOwnProgramAndSettings) {
  const std::string size = " verify --threads 4 --operations 2 --duration 1ms";
  ASSERT_EQ(Shell("linstress" + size).code, 3);
  EXPECT_THAT(Shell("linstress" + size).out, HasSubstr("resuming from"));
  EXPECT_THAT(Shell("user_program" + size + " --target cf-tree").out,
              HasSubstr("starting again"));
  EXPECT_THAT(Shell("linstress" + size + " --memory sc --out other").out,
              Not(HasSubstr("resuming")));
  for (const char* damage :
       {"s/\"version\": *1/\"version\": 2/", "s/\"pieces\"/\"other\"/",
        "s/next_program/next/"}) {
    const Ran ran =
        Shell(absl::StrCat("rm -rf o; cp -r out o; sed -i '", damage,
                           "' o/searches/*; linstress", size, " --out o"));
    EXPECT_EQ(ran.code, 2) << damage;
    EXPECT_THAT(ran.err, HasSubstr("remove it to start again"));
  }
}

class ShardedVerifyTest : public VerifyTest {
 protected:
  // The second shard is killed once its file has this pattern.
  void ExpectTheCountOfOneProcess(const std::string& command,
                                  const std::string& pattern) const {
    Shell("rm -rf s");
    const auto shard = [&](int number) {
      return absl::StrCat(command, " --shard ", number, "/4 --out s/", number);
    };
    for (const int number : {1, 3, 4}) ASSERT_EQ(Shell(shard(number)).code, 0);
    EXPECT_THAT(Result("linstress merge s")["reason"],
                HasSubstr("shard 2/4 is missing"));
    Shell(absl::StrCat(shard(2), " & until grep -qsE '", pattern,
                       "' s/2/searches/*.json; do :; done; kill -9 $!; wait"));
    if (Shell("grep '\"stopped\": *true' s/2/searches/*.json").code != 0) {
      EXPECT_THAT(Result("linstress merge s")["reason"],
                  HasSubstr("shard 2/4 did not finish"));
    }
    EXPECT_THAT(Shell(shard(2)).out, HasSubstr("only part 2 of 4"));
    const json merged = Result("linstress merge s s/1");
    const json alone = Result(command);
    EXPECT_EQ(merged["verdict"], "pass");
    for (const char* field : {"executions", "programs", "space"})
      EXPECT_EQ(merged[field], alone[field]) << field;
  }
};

TEST_F(ShardedVerifyTest, FourWithOneKilledMergeToTheCountOfOne) {
  ExpectTheCountOfOneProcess("classics verify " + Classic("stack", "PT|PT|PT"),
                             "format");
  ExpectTheCountOfOneProcess("linstress verify --threads 2 --keys 3", "format");
}

using SlowShardedVerifyTest = ShardedVerifyTest;

TEST_F(SlowShardedVerifyTest, OneThatIsKilledMidwayLosesNothing) {
  ExpectTheCountOfOneProcess("linstress verify --threads 3 --keys 3",
                             "\"executions\": *[1-9]");
}

TEST_F(ShardedVerifyTest, TheScriptRunsThemAndTheMergeHasTheFailure) {
  const std::string script = ShellWord(SourcePath("scripts/nightly.sh")) +
                             " --binary linstress --shards 2 --out ";
  const std::string size = " -- verify --threads 2 --keys 2";
  EXPECT_EQ(Shell(script + "one --shards 1" + size).code, 0);
  EXPECT_EQ(Shell(script + "a" + size).code, 0);
  EXPECT_EQ(json::parse(Read("a/merged/summary.json"))["complete"], true);
  EXPECT_EQ(
      Shell(script + "b" + size + " --target cf-tree:rotate-skips-f7").code, 1);
  const json search = json::parse(Read("b/merged/summary.json"))["searches"][0];
  EXPECT_EQ(Shell("cd b/merged && linstress replay " +
                  search["failure"]["bundle"].get<std::string>())
                .code,
            1);
}

TEST_F(VerifyTest, APlansJobGoesOnFromSliceToSlice) {
  Write("small.json", R"({"explore": {"threads": 2, "keys": 3}})");
  Write("plan.json", R"({"slice": "30ms", "canaries": [], "jobs": [
      {"command": "verify", "scenarios": "small.json"}]})");
  for (const std::string shard : {"1", "2"}) {
    EXPECT_EQ(
        Shell(absl::StrCat("linstress campaign plan.json --seed 1 --shard ",
                           shard, "/2 --out s/", shard))
            .code,
        0);
  }
  const json merged = Result("linstress merge s");
  EXPECT_EQ(merged["verdict"], "pass");
  EXPECT_EQ(merged["searches"].at(0)["sizes"],
            Result("linstress verify small.json")["sizes"]);
  const json failed = Result(
      "linstress campaign plan.json --out f --target cf-tree:rotate-skips-f7");
  EXPECT_EQ(failed["failures"].at(0)["commands"], json({"verify"}));

  Write("small.json", R"({"explore": {"threads": 4, "operations": 2}})");
  EXPECT_THAT(
      Result("linstress campaign plan.json --out u --duration 1ms")["reason"],
      HasSubstr("reached its limit before finishing"));
}

TEST_F(VerifyTest, FindsEachFaultOfTheCfTreeAndThePublishedBug) {
  int found = 0;
  for (const json& target : Shell("linstress list --json").Objects()) {
    const std::string name = target.value("name", "");
    if (target.value("fault", "").empty() ||
        (!name.starts_with("cf-tree") && name != "lo-tree:as-published"))
      continue;
    EXPECT_EQ(Shell("linstress verify --duration 1h --target " + name).code, 1)
        << name;
    ++found;
  }
  EXPECT_EQ(found, 16);
}

}  // namespace
}  // namespace linstress
