// --junit and --sarif, the manual page and the completions.

#include <gmock/gmock.h>

#include "absl/strings/str_cat.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

class ReportsTest : public ShellTest {
 protected:
  // Returns the SARIF's run. The JUnit is left in junit.xml.
  json RunOf(const std::string& command, int code,
             const std::string& program = "") const {
    const Ran ran =
        Shell(command + " --junit junit.xml --sarif r.sarif " + program);
    EXPECT_EQ(ran.code, code) << command << ran.err;
    return json::parse(Read("r.sarif")).at("runs").at(0);
  }

  // Returns the text of the line that a result is at.
  std::string MarkedLine(const json& result) const {
    const json& place = result.at("locations").at(0).at("physicalLocation");
    std::string file = place["artifactLocation"]["uri"];
    if (file.starts_with("file://")) file.erase(0, 7);
    return Shell(absl::StrCat("sed -n ", place["region"]["startLine"].dump(),
                              "p ", ShellWord(file)))
        .out;
  }

  static bool Succeeded(const json& run) {
    return run.at("invocations").at(0).at("executionSuccessful");
  }
};

TEST_F(ReportsTest, APassHasNoResultAndKeepsItsWarnings) {
  const json run = RunOf("linstress verify --threads 2 --keys 1", 0);
  EXPECT_TRUE(Succeeded(run));
  EXPECT_EQ(run["results"], json::array());
  EXPECT_THAT(run.dump(), HasSubstr("no race was looked for"));
  EXPECT_THAT(Read("junit.xml"),
              HasSubstr(R"(tests="1" failures="0" errors="0")"));
  EXPECT_THAT(Read("junit.xml"), HasSubstr("no race was looked for"));
  EXPECT_THAT(Read("junit.xml"), HasSubstr("covered: every RC11 execution"));
}

TEST_F(ReportsTest, EachCommandPutsAFailureAtItsLine) {
  const std::string target = " --target impatient";
  for (const std::string& command :
       {"explore --seed 1" + target, "verify" + target,
        std::string("replay out/failure-1"),
        "verify --shard 1/1 --out shard" + target,
        std::string("merge shard")}) {
    const json run = RunOf("classics " + command, 1);
    EXPECT_THAT(MarkedLine(run["results"].at(0)), HasSubstr("abort()"))
        << command;
    EXPECT_EQ(run["results"][0]["ruleId"], "crash");
    EXPECT_THAT(Read("junit.xml"), HasSubstr("classics.cc\" line=")) << command;
    EXPECT_THAT(Read("junit.xml"), HasSubstr("To replay: classics replay"));
  }
}

TEST_F(ReportsTest, ARaceHasBothOfItsLinesAndTheDeclaration) {
  const json result =
      RunOf("classics verify --target opposite-orders:broken", 1)["results"].at(
          0);
  EXPECT_THAT(MarkedLine(result), HasSubstr("++count"));
  const json& related = result["relatedLocations"];
  EXPECT_THAT(MarkedLine({{"locations", {related.front()}}}),
              HasSubstr("++count"));
  EXPECT_THAT(MarkedLine({{"locations", {related.back()}}}),
              HasSubstr("LINSTRESS_TEST"));
}

TEST_F(ReportsTest, AHistorysPathIsFromTheTopOfTheRepository) {
  Shell("mkdir -p .git 'a b'");
  Write(
      "a b/h#1.jsonl",
      R"({"thread":0,"op":"insert","key":"{0} [x](http://y) <&>","result":false,"call":1,"return":2})"
      "\n");
  EXPECT_EQ(Shell("cd 'a b' && linstress check 'h#1.jsonl' --model set --sarif "
                  "../r.sarif --junit ../junit.xml")
                .code,
            1);
  const json result = json::parse(Read("r.sarif"))["runs"][0]["results"].at(0);
  EXPECT_EQ(
      result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
      "a%20b/h%231.jsonl");
  EXPECT_THAT(result["message"]["text"],
              HasSubstr(R"({{0}} \[x\](http://y) <&>)"));
  EXPECT_THAT(Read("junit.xml"), HasSubstr("{0} [x](http://y) &lt;&amp;&gt;"));
}

TEST_F(ReportsTest, NoLackOfAVerdictLooksLikeAPass) {
  for (const auto& [command, code] :
       {std::pair("linstress verify --threads 4 --operations 2 --duration 1ms",
                  3),
        {"linstress explore --target nothing", 2},
        {"linstress check missing.jsonl", 2},
        {"linstress run --all", 2}}) {
    EXPECT_FALSE(Succeeded(RunOf(command, code))) << command;
    EXPECT_THAT(Read("junit.xml"), HasSubstr(R"(errors="1")")) << command;
  }
  RunOf("linstress run --rounds 20 --seed 1", 0);
  Shell(
      "linstress run --duration 1h --junit junit.xml >log & "
      "until [ -s log ]; do :; done; kill -9 $!; wait");
  EXPECT_THAT(Read("junit.xml"), HasSubstr("did not finish"));
}

TEST_F(ReportsTest, TheReplaysOfWholeProgramsAreAllThere) {
  Write("bad.c", "int main(void) { return 7; }\n");
  ASSERT_EQ(Shell("linstress cc bad.c -o bad").code, 0);
  for (const std::string seed : {"1", "2"})
    EXPECT_EQ(
        RunOf("linstress explore --seed " + seed, 1, "-- ./bad")["results"]
            .size(),
        1);
  EXPECT_EQ(RunOf("linstress replay out", 1)["results"].size(), 2);
}

TEST_F(ReportsTest, OverwriteNoInputAndFailBeforeAnyWork) {
  Write("h.jsonl", "kept");
  EXPECT_EQ(Shell("linstress check h.jsonl --junit ./h.jsonl").code, 2);
  EXPECT_EQ(Read("h.jsonl"), "kept");
  EXPECT_THAT(Shell("linstress run --junit a --sarif ./a").err,
              HasSubstr("a file each"));
  EXPECT_EQ(Shell("linstress run --duration 1h --sarif h.jsonl/r").code, 2);
}

using HelpFormatsTest = ShellTest;

TEST_F(HelpFormatsTest, TheShellCompletesCommandsFlagsAndTargets) {
  const auto complete = [&](const std::string& line, const std::string& word) {
    return Shell(absl::StrCat(
                     "source ", ShellWord(SourcePath("scripts/completion.sh")),
                     "; COMP_LINE=", ShellWord(line),
                     " COMP_POINT=", line.size(), "; _linstress linstress ",
                     ShellWord(word), "; echo -n ${COMPREPLY[*]}"))
        .out;
  };
  EXPECT_EQ(complete("linstress ve", "ve"), "verify");
  EXPECT_EQ(complete("linstress verify --sh", "--sh"), "--shard");
  EXPECT_EQ(complete("linstress verify --memory ", ""), "weak sc");
  EXPECT_EQ(complete("linstress verify --memory=s", "s"), "sc");
  EXPECT_EQ(complete("linstress run --target lo-tree:as", "as"),
            "as-published");
  EXPECT_EQ(complete("classics run --target impa", "impa"), "impatient");
  EXPECT_EQ(complete("linstress check --json ", ""), "");
}

TEST_F(HelpFormatsTest, TheManualPageHasEveryFlag) {
  EXPECT_EQ(Shell(R"(linstress --manual-page | tr -d '\\' >page
      for command in run check explore verify mutate replay tune campaign merge; do
        linstress $command --help | grep -oE '^ +--[a-z-]+'
      done | while read -r flag; do grep -qF -- "&${flag}fR" page || echo "$flag"; done)")
                .out,
            "");
  EXPECT_THAT(Read("page"), HasSubstr("&--sariffR"));
}

}  // namespace
}  // namespace linstress
