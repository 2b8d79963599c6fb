// Every file that a release wrote must keep opening. The files are in
// testing/released/, and are never written anew.

#include <filesystem>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using ::testing::HasSubstr;

fs::path ReleaseFolder(int release) {
  return SourcePath(absl::StrCat("harness/testing/released/", release));
}

class ReleasedTest : public ShellTest {
 protected:
  // Commands change the files that they open, so a test works on a copy. The
  // schedule of a hang is long, and is stored compressed.
  void CopyHere(const fs::path& folder) const {
    const Ran ran = Shell("cp -r " + ShellWord(folder) +
                          "/* . && find . -name '*.gz' -exec gunzip -f {} +");
    ASSERT_EQ(ran.code, 0) << ran.err;
  }

  json JsonOf(const std::string& command) const {
    return Shell(command + " --json").Objects().at(0);
  }

  // Merging one shard must give the summary that the release wrote for it.
  void ExpectSameSummary(const std::string& program,
                         const std::string& folder) const {
    const json merged = JsonOf(absl::StrCat(program, " merge ", folder));
    const json stored = json::parse(Read(folder + "/summary.json"));
    for (const char* field : {"seed", "slices", "operations", "schedules",
                              "violations", "canaries", "work"}) {
      EXPECT_EQ(merged.at(field), stored.at(field)) << folder << ": " << field;
    }
  }

  // Resumes the unfinished campaign in `folder`, with time for one more slice
  // at least. It must keep its journal, and repeat none of its work.
  void ExpectResumed(const std::string& command,
                     const std::string& folder) const {
    const std::string journal = Read(folder + "/journal.jsonl");
    const json before = json::parse(Read(folder + "/summary.json"));
    const Ran ran =
        Shell(absl::StrCat(command, " --out ", folder, " --duration ",
                           before.at("seconds").get<double>() + 0.1));
    EXPECT_EQ(ran.code, 0) << ran.out << ran.err;
    EXPECT_THAT(ran.out, HasSubstr("resuming after 2 slices"));
    EXPECT_THAT(Read(folder + "/journal.jsonl"), testing::StartsWith(journal));
    const json after = json::parse(Read(folder + "/summary.json"));
    EXPECT_EQ(after["complete"], true);
    EXPECT_EQ(after["canaries"], before["canaries"]);
    EXPECT_GT(after["slices"], before["slices"]);
    std::set<uint64_t> seeds;
    for (const json& slice :
         Shell("grep '\"slice\"' " + folder + "/journal.jsonl").Objects())
      seeds.insert(slice["seed"].get<uint64_t>());
    EXPECT_EQ(after["slices"], seeds.size());
  }
};

TEST_F(ReleasedTest, AFinishedCampaignAndItsBundleOpen) {
  CopyHere(ReleaseFolder(1));
  ExpectSameSummary("linstress", "campaign");
  const json merged = JsonOf("linstress merge campaign");
  EXPECT_EQ(merged["verdict"], "violation");
  const std::string bundle = merged["failure"]["bundle"];
  const json replayed =
      JsonOf("linstress replay " + bundle + " --real-threads --duration 5m");
  EXPECT_EQ(replayed["verdict"], "violation");
  EXPECT_EQ(replayed["exact"], true);
  EXPECT_GT(replayed["failed_rounds"], 0);
  EXPECT_EQ(Shell("linstress check " + bundle + "/history.jsonl").code, 1);
  EXPECT_EQ(
      Shell("linstress run scenario.json --yield profile.json --rounds 1").code,
      0);
  EXPECT_THAT(Shell("linstress campaign plan.json --seed 1 --out campaign").out,
              HasSubstr("already finished"));
}

TEST_F(ReleasedTest, AVaryingScenarioAndABudgetOpen) {
  CopyHere(ReleaseFolder(2));
  const json ran = JsonOf(
      "linstress run scenario.json --yield profile.json --seed 1 --rounds 50 "
      "--prefill 1 --round-operations 6");
  EXPECT_EQ(ran["verdict"], "pass");
  EXPECT_EQ(ran["sizes"], json::parse(R"({
      "threads": {"least": 2, "most": 3}, "keys": {"least": 2, "most": 20},
      "round_operations": {"least": 6, "most": 6}, "most_held": 20})"));
  EXPECT_LT(ran["sites_uncontested"], ran["sites_reached"]);
}

// Only other programs read an order, so what matters is that it is written the
// same. This history has one legal order.
TEST_F(ReleasedTest, AnOrderHasTheSameFields) {
  CopyHere(ReleaseFolder(2));
  ASSERT_EQ(Shell("linstress check history.jsonl --order now.json").code, 0);
  const json now = json::parse(Read("now.json"));
  const json stored = json::parse(Read("order.json"));
  for (const auto& [field, value] : stored.items())
    EXPECT_EQ(now.at(field), value) << field;
}

TEST_F(ReleasedTest, ShardsOfASavedPlanResumeAndMerge) {
  CopyHere(ReleaseFolder(2));
  ExpectSameSummary("linstress", "campaigns/shards/1");
  ExpectSameSummary("linstress", "campaigns/shards/2");
  EXPECT_EQ(JsonOf("linstress merge campaigns/shards")["verdict"],
            "inconclusive");
  ExpectResumed("linstress campaign plan-2.json --shard 2/2",
                "campaigns/shards/2");
  const json merged = JsonOf("linstress merge campaigns/shards");
  EXPECT_EQ(merged["verdict"], "pass");
  EXPECT_EQ(merged["shards"], json({1, 2}));
}

TEST_F(ReleasedTest, TheBuiltInPlanResumesByNameAndAsSaved) {
  for (const std::string plan : {"nightly", "plan-3.json"}) {
    CopyHere(ReleaseFolder(2));
    ExpectSameSummary("linstress", "campaigns/nightly");
    ExpectResumed("linstress campaign " + plan, "campaigns/nightly");
  }
}

TEST_F(ReleasedTest, ACampaignWithMutantsForCanariesResumes) {
  CopyHere(ReleaseFolder(2));
  ExpectSameSummary("user_program", "campaigns/own-target");
  ExpectResumed("user_program campaign --target fenced",
                "campaigns/own-target");
}

// Returns each stored bundle as "PROGRAM/NAME".
std::vector<std::string> ReleasedBundles() {
  std::vector<std::string> bundles;
  const fs::path top = ReleaseFolder(2) / "bundles";
  for (const auto& program : fs::directory_iterator(top)) {
    for (const auto& bundle : fs::directory_iterator(program))
      bundles.push_back(bundle.path().lexically_relative(top));
  }
  std::sort(bundles.begin(), bundles.end());
  return bundles;
}

class ReleasedBundleTest : public ReleasedTest,
                           public testing::WithParamInterface<std::string> {};

TEST_P(ReleasedBundleTest, ReplaysAsItsFailure) {
  CopyHere(ReleaseFolder(2) / "bundles" / GetParam());
  const json manifest = json::parse(Read("manifest.json"));
  // Real threads stop after a number of failures, long before this duration.
  const json replayed = JsonOf(fs::path(GetParam()).parent_path().string() +
                               " replay . --duration 5m");
  ASSERT_EQ(replayed["verdict"], "violation") << replayed.dump(2);
  EXPECT_EQ(replayed["failure"]["kind"], manifest["kind"]) << replayed.dump(2);
  if (manifest["has_schedule"] == true) {
    EXPECT_EQ(replayed["exact"], true) << replayed.dump(2);
  } else {
    EXPECT_GT(replayed["failed_rounds"], 0);
  }
  if (manifest["kind"] == "non-linearizable") {
    EXPECT_EQ(Shell("linstress check history.jsonl").code, 1);
  }
}

INSTANTIATE_TEST_SUITE_P(
    All, ReleasedBundleTest, testing::ValuesIn(ReleasedBundles()),
    [](const testing::TestParamInfo<std::string>& bundle) {
      return absl::StrReplaceAll(bundle.param, {{"-", "_"}, {"/", "_"}});
    });

}  // namespace
}  // namespace linstress
