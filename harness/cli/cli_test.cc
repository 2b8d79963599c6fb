#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using CliTest = ShellTest;

constexpr const char* kGood =
    R"({"op":"insert","key":1,"result":true,"call":1,"return":2})"
    "\n";
constexpr const char* kAgain =
    R"({"op":"insert","key":1,"result":true,"call":3,"return":4})"
    "\n";

TEST_F(CliTest, RunPassesAndPrintsItsSeed) {
  const Ran ran = Shell("linstress run --rounds 2");
  EXPECT_EQ(ran.code, 0);
  EXPECT_THAT(ran.out,
              testing::ContainsRegex(
                  "seed [0-9]+\npass: 16,024 operations checked in 2 rounds"));
  EXPECT_THAT(
      ran.out,
      testing::ContainsRegex(
          "overlapped another, .* rotations, .* removals, .* backtracks"));
}

TEST_F(CliTest, FlagsOverrideTheScenario) {
  Write("mine.json",
        R"({"threads": 2, "keys": 5, "seed": 11, "round_operations": 10})");
  const std::vector<json> runs =
      Shell("linstress run mine.json hot-keys --threads 3 --rounds 1 --json")
          .Objects();
  ASSERT_EQ(runs.size(), 2);
  EXPECT_EQ(runs[0]["scenario"], "mine");
  EXPECT_EQ(runs[0]["threads"], 3);
  EXPECT_EQ(runs[0]["keys"], 5);
  EXPECT_EQ(runs[0]["seed"], 11);
  EXPECT_EQ(runs[1]["verdict"], "pass");
}

TEST_F(CliTest, AFailureEndsWithItsReplayCommand) {
  const Ran ran = Shell(
      "linstress run --target cf-tree:rotate-skips-f7 --seed 7 --duration 5m "
      "--out 'my out'");
  EXPECT_EQ(ran.code, 1);
  EXPECT_THAT(ran.out, EndsWith("\nlinstress replay 'my out/failure-7'\n"));
  EXPECT_EQ(Shell("linstress replay 'my out/failure-7'").code, 1);
  EXPECT_EQ(Shell("linstress check 'my out/failure-7/history.jsonl'").code, 1);
  EXPECT_EQ(Shell("linstress replay 'my out' --target cf-tree").code, 0);
}

TEST_F(CliTest, JsonHasTheFixedFields) {
  const json found =
      Shell(
          "linstress explore --target cf-tree:backtrack-keeps-lock --seed 7 "
          "--duration 5m --json")
          .Objects()
          .at(0);
  EXPECT_EQ(found["verdict"], "violation");
  EXPECT_EQ(found["target"], "cf-tree:backtrack-keeps-lock");
  EXPECT_EQ(found["seed"], 7);
  EXPECT_GT(found["operations"], 0);
  EXPECT_GT(found["seconds"], 0);
  EXPECT_GT(found["schedules"], 0);
  EXPECT_EQ(found["failure"]["kind"], "deadlock");
  EXPECT_EQ(found["failure"]["bundle"], "out/failure-7");
}

TEST_F(CliTest, TheWitnessIsPrintedWhenNoBundleCanBeWritten) {
  const Ran ran = Shell(
      "touch file; linstress run --target cf-tree:clone-drops-del --duration "
      "5m --out file/out");
  EXPECT_EQ(ran.code, 1);
  EXPECT_THAT(ran.out, HasSubstr("cannot be placed"));
  EXPECT_THAT(ran.err, HasSubstr("no bundle was saved: cannot write file/out"));
}

TEST_F(CliTest, TheExitCodeIsTheFirstOfViolationErrorInconclusivePass) {
  Write("good", kGood);
  Write("bad", std::string(kGood) + kAgain);
  EXPECT_EQ(Shell("linstress check - < good").code, 0);
  EXPECT_EQ(Shell("linstress check good --max-memory 1").code, 3);
  EXPECT_EQ(Shell("linstress check good missing --max-memory 1").code, 2);
  const Ran ran = Shell("linstress check good missing bad --json");
  EXPECT_EQ(ran.code, 1);
  const std::vector<json> checks = ran.Objects();
  ASSERT_EQ(checks.size(), 3);
  EXPECT_EQ(checks[1]["verdict"], "error");
  EXPECT_EQ(checks[2]["file"], "bad");
  EXPECT_EQ(checks[2]["witness"], json({1, 2}));
}

TEST_F(CliTest, CheckWritesTheOrderAndKeepsItsInput) {
  Write("h", R"({"op":"contains","key":1,"result":true,"call":0,"return":9})"
             "\n" +
                 std::string(kGood));
  EXPECT_EQ(Shell("linstress check h --order order.json").code, 0);
  EXPECT_EQ(json::parse(Read("order.json"))["lines"], json({2, 1}));
  EXPECT_EQ(Shell("linstress check h --report ./h").code, 2);
  EXPECT_EQ(Shell("linstress check h --report h/report.html").code, 2);
  EXPECT_EQ(Shell("linstress check h > /dev/full").code, 2);
}

TEST_F(CliTest, TextFromAHistoryStaysTextOnTheTerminal) {
  Write(
      "h",
      R"({"thread":"\u001b[2J","op":"delete","key":"\u001b[31m\n","result":true,"call":1,"return":2})");
  const Ran ran = Shell("linstress check h");
  EXPECT_THAT(ran.out, HasSubstr(R"(delete("\u001b[31m\u000a") -> true)"));
  EXPECT_THAT(ran.out, testing::Not(HasSubstr("\x1b")));
}

TEST_F(CliTest, BadUsageSaysWhatWasMeant) {
  for (const auto& [arguments, message] :
       std::vector<std::pair<std::string, std::string>>{
           {"rnu", R"(did you mean "run")"},
           {"run --thread 2", R"(did you mean "--threads")"},
           {"run --target cf-tree:rotate-skip-f7",
            R"(did you mean "cf-tree:rotate-skips-f7")"},
           {"run hotkeys", R"(did you mean "hot-keys")"},
           {"run --threads 0", "--threads: must be a whole number from 1"},
           {"run --seed -1", "--seed: must be a whole number"},
           {"run --duration soon", "--duration: must be a positive time"},
           {"run --prefill 50", "--prefill: must be a number from 0 to 1"},
           {"run --prefill nan", "must be a number from 0 to 1"},
           {"run --round-operations 0", "must be a whole number from 1"},
           {"run --yield nowhere.json", "nowhere.json: cannot open"},
           {"run --keys 100000000", "does not fit the memory limit"},
           {"check", "FILE is required"},
           {"check x --model sett", R"(did you mean "set")"},
           {"check x --max-memory lots", "--max-memory: must be a size"},
           {"explore --strategy ptc", R"(did you mean "pct")"},
           {"replay .", "no bundle here"},
           {"campaign --shard 0/4", "--shard: must be I/N"}}) {
    const Ran ran = Shell("linstress " + arguments + " --json");
    EXPECT_EQ(ran.code, 2) << arguments;
    EXPECT_THAT(ran.err, HasSubstr(message));
    EXPECT_EQ(ran.Objects().at(0)["verdict"], "error");
  }
}

TEST_F(CliTest, HelpVersionAndList) {
  EXPECT_THAT(Shell("linstress --help").out, HasSubstr("explore"));
  EXPECT_THAT(Shell("linstress check --help").out, HasSubstr("--max-memory"));
  EXPECT_THAT(Shell("linstress --version").out,
              testing::MatchesRegex("linstress [0-9.]+\n"));
  const std::vector<json> listed = Shell("linstress list --json").Objects();
  EXPECT_EQ(
      std::count_if(listed.begin(), listed.end(),
                    [](const json& item) { return item["type"] == "target"; }),
      39);
  EXPECT_EQ(
      std::count_if(listed.begin(), listed.end(),
                    [](const json& item) { return item.contains("fault"); }),
      29);
}

TEST_F(CliTest, AnInterruptIsInconclusive) {
  const Ran ran = Shell(
      "linstress run --duration 5m > log & until grep -qs seed log; do sleep "
      "0.01; done; kill $!; wait $!");
  EXPECT_EQ(ran.code, 3);
  EXPECT_THAT(Read("log"), HasSubstr("inconclusive (interrupted)"));
}

TEST_F(CliTest, BreakAtStopsInTheDebuggerInsideTheStep) {
  if (!HasDebugger()) GTEST_SKIP() << "needs gdb";
  const Ran ran =
      Shell("linstress replay " +
            ShellWord(SourcePath("scenarios/regressions/delete-ignores-rem")) +
            " --break-at d2.mark");
  EXPECT_THAT(ran.out, HasSubstr("SIGTRAP"));
  EXPECT_THAT(ran.out, HasSubstr("DeleteIgnoresRem"));
}

}  // namespace
}  // namespace linstress
