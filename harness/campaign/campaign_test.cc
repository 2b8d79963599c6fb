#include <set>

#include "harness/campaign/plan.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

class CampaignTest : public ShellTest {
 protected:
  CampaignTest() { Plan(""); }

  void Plan(const std::string& fields,
            const std::string& target = "cf-tree") const {
    Write("plan.json", R"({"slice": "50ms", )" + fields +
                           R"("jobs": [{"share": 2, "targets": ")" + target +
                           R"("}, {"command": "explore"}]})");
  }

  json Summary(const std::string& folder) const {
    return json::parse(Read(folder + "/summary.json"));
  }

  // Once some slices are in the journal.
  Ran Signal(const std::string& signal) const {
    return Shell(
        "linstress campaign plan.json --duration 5m --out c & until [ $(grep "
        "-cs '\"slice\"' c/journal.jsonl) -ge 3 ] "
        "2>/dev/null; do sleep 0.01; done; kill -" +
        signal + " $!; wait $!");
  }
};

TEST(SlicesTest, AreDisjointRepeatableVariedAndShared) {
  const Plan plan = LoadPlan("nightly", Named(kCfTree).name).value();
  std::set<uint64_t> seeds;
  std::set<int> threads;
  int small = 0;
  for (int shard = 1; shard <= 4; ++shard) {
    Slices slices(plan, 7, shard, 4);
    Slices again(plan, 7, shard, 4);
    for (int i = 0; i < 110; ++i) {
      const Slice slice = slices.Next();
      const Slice same = again.Next();
      EXPECT_EQ(slice.seed, same.seed);
      EXPECT_EQ(ToJson(slice.choice.scenario), ToJson(same.choice.scenario));
      seeds.insert(slice.seed);
      threads.insert(slice.choice.scenario.threads);
      small += slice.job->name == "small" ? 1 : 0;
    }
  }
  EXPECT_EQ(seeds.size(), 440);
  EXPECT_GT(threads.size(), 10);
  EXPECT_EQ(small, 160);
}

TEST_F(CampaignTest, ShardsUnderParallelMergeIntoTheirSums) {
  if (Shell("parallel --version").code != 0)
    GTEST_SKIP() << "needs GNU parallel";
  const Ran ran = Shell(ShellWord(LINSTRESS_SOURCE_DIR "/scripts/nightly.sh") +
                        " --shards 4 --binary linstress --out night -- "
                        "plan.json --duration 0.4s");
  ASSERT_EQ(ran.code, 0) << ran.out << ran.err;
  const json merged = Summary("night/merged");
  for (const char* figure : {"slices", "operations", "schedules"}) {
    uint64_t sum = 0;
    for (int shard = 1; shard <= 4; ++shard)
      sum += Summary("night/shards/" + std::to_string(shard))[figure]
                 .get<uint64_t>();
    EXPECT_EQ(merged[figure], sum);
    EXPECT_GT(sum, 0);
  }
  EXPECT_EQ(merged["canaries"].size(), 12);

  const Ran partial =
      Shell("linstress merge night/shards/{1,2,2,4,never} --json");
  EXPECT_EQ(partial.code, 3);
  EXPECT_EQ(partial.Objects().at(0)["missing_shards"], json({3}));
  EXPECT_EQ(partial.Objects().at(0)["repeated_shards"], json({2}));
  EXPECT_THAT(Shell("linstress campaign plan.json --duration 0.1s --seed 5 "
                    "--shard 3/4 --out other; "
                    "linstress merge night/shards/1 other")
                  .err,
              HasSubstr("not one campaign"));
}

TEST_F(CampaignTest, ATermEndsItWithAValidSummary) {
  EXPECT_EQ(Signal("TERM").code, 3);
  EXPECT_EQ(Summary("c")["verdict"], "inconclusive");
  EXPECT_GE(Summary("c")["slices"], 3);
}

TEST_F(CampaignTest, AfterAKillItResumesAndLosesNothing) {
  EXPECT_EQ(Signal("KILL").code, 128 + SIGKILL);
  std::string before = Read("c/journal.jsonl");
  before.erase(before.rfind('\n') + 1);
  EXPECT_THAT(Shell("linstress campaign plan.json --seed 9 --out c").err,
              HasSubstr("holds an unfinished campaign"));
  const Ran ran = Shell(
      R"(printf '{"type":"sli' >> c/journal.jsonl; linstress campaign plan.json --duration 2s --out c)");
  EXPECT_EQ(ran.code, 0) << ran.out << ran.err;
  EXPECT_THAT(ran.out, HasSubstr("resuming after"));
  EXPECT_THAT(Read("c/journal.jsonl"), testing::StartsWith(before));
  std::set<uint64_t> seeds;
  for (const json& entry : Shell("grep '\"slice\"' c/journal.jsonl").Objects())
    seeds.insert(entry["seed"].get<uint64_t>());
  EXPECT_EQ(Summary("c")["slices"], seeds.size());
  EXPECT_EQ(*seeds.rbegin() - *seeds.begin() + 1, seeds.size());
}

TEST_F(CampaignTest, AFinishedOneIsKeptAndNotTakenForTonights) {
  const Ran ran = Shell(
      "for night in 1 2; do linstress campaign plan.json --duration 0.1s --out "
      "c; done; ls c/earlier-1");
  EXPECT_THAT(ran.out, HasSubstr("journal.jsonl"));
}

TEST_F(CampaignTest, ASurvivingCanaryIsInconclusive) {
  Plan(R"("canaries": ["cf-tree:rem-first"], "canary_limit": "50ms",)");
  const Ran ran = Shell("linstress campaign plan.json --duration 0.1s");
  EXPECT_EQ(ran.code, 3);
  EXPECT_THAT(ran.out, HasSubstr("the canary cf-tree:rem-first survived"));
}

TEST_F(CampaignTest, GoesOnAfterCrashesGroupsThemAndCapsTheBundles) {
  Plan(R"("bundles_per_group": 1,)", "cf-tree:free-without-grace");
  const Ran ran = Shell(
      "linstress campaign plan.json --duration 5m --out c & until [ $(grep -cs "
      "'\"crash\"' c/journal.jsonl) -ge 4 ] "
      "2>/dev/null; do sleep 0.01; done; kill $!; wait $!");
  EXPECT_EQ(ran.code, 1);
  const json failures = Summary("c")["failures"];
  ASSERT_EQ(failures.size(), 1);
  EXPECT_GE(failures[0]["count"], 4);
  EXPECT_EQ(Shell("ls c/failures | wc -l").out, "1\n");
  EXPECT_EQ(Shell("cd c && $(grep '^linstress replay' summary.md)").code, 1);

  if (Shell("/usr/bin/python3 -c 'import junitparser'").code != 0)
    GTEST_SKIP() << "needs python3-junitparser";
  EXPECT_EQ(
      Shell("/usr/bin/python3 -c 'import junitparser; x = "
            "junitparser.JUnitXml.fromfile(\"c/junit.xml\"); "
            "x.update_statistics(); print(x.tests, x.failures, x.errors)'")
          .out,
      "6 1 1\n");
}

TEST_F(CampaignTest, ABadPlanIsRefusedBeforeAnyWork) {
  Plan("", "cf-tre");
  const Ran ran = Shell("linstress campaign plan.json; ls");
  EXPECT_THAT(
      ran.err,
      HasSubstr(
          R"(plan.json: job 1: unknown target "cf-tre"; did you mean "cf-tree")"));
  EXPECT_EQ(ran.out, "plan.json\n");
}

}  // namespace
}  // namespace linstress
