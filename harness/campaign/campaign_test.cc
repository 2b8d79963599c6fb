#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <set>

#include "harness/campaign/plan.h"
#include "harness/campaign/slices.h"
#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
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
  int explored = 0;
  for (int shard = 1; shard <= 4; ++shard) {
    Slices slices(plan, 7, shard, 4);
    Slices again(plan, 7, shard, 4);
    for (int i = 0; i < 130; ++i) {
      const Slice slice = slices.Next();
      const Slice same = again.Next();
      EXPECT_EQ(slice.seed, same.seed);
      EXPECT_EQ(ToJson(slice.choice.scenario), ToJson(same.choice.scenario));
      seeds.insert(slice.seed);
      threads.insert(slice.choice.scenario.threads);
      explored += slice.job->name == "explore" ? 1 : 0;
    }
  }
  EXPECT_EQ(seeds.size(), 520);
  EXPECT_GT(threads.size(), 10);
  EXPECT_EQ(explored, 240);
}

// A fixed number of keys turns large set-ups and churn off.
TEST(SlicesTest, HalfOfTheVariedOnesLeaveTheProgramsSizeOpen) {
  Plan plan;
  plan.jobs.emplace_back().choices.push_back({&Named(kCfTree), Scenario()});
  Slices slices(plan, 7, 1, 1);
  for (int turn = 0; turn < 6; ++turn) {
    EXPECT_EQ(slices.Next().choice.scenario.explore.keys.has_value(),
              turn % 2 == 1);
  }
}

TEST_F(CampaignTest, ShardsUnderParallelMergeIntoTheirSums) {
  if (Shell("parallel --version").code != 0)
    GTEST_SKIP() << "needs GNU parallel";
  const Ran ran = Shell(ShellWord(SourcePath("scripts/nightly.sh")) +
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

TEST_F(CampaignTest, AJournalWithNoSliceIsNoPass) {
  Plan(R"("canaries": [],)");
  ASSERT_EQ(Shell("linstress campaign plan.json --duration 1us --out c").code,
            0);
  const Ran merged = Shell(
      "sed -i '/\"type\":\"slice\"/d' c/journal.jsonl; linstress merge c");
  EXPECT_EQ(merged.code, 3);
  EXPECT_THAT(merged.out, HasSubstr("nothing was tested"));
}

TEST_F(CampaignTest, EveryJobGetsASliceHoweverShortTheTime) {
  Plan(R"("canaries": [],)");
  ASSERT_EQ(Shell("linstress campaign plan.json --duration 1us --out c").code,
            0);
  EXPECT_EQ(Summary("c")["slices"], 2);
  EXPECT_GT(Summary("c")["schedules"], 0);
}

TEST(PlanTest, TheBuiltInOneStillHasTheFormOfReleaseOne) {
  RegisterBuiltInTargets();
  const std::optional<Plan> earlier =
      LoadPlan("nightly", "")->EarlierForm("15ac1f228cf9e398");
  ASSERT_TRUE(earlier.has_value());
  for (const Plan::Job& job : earlier.value_or(Plan()).jobs)
    EXPECT_EQ(job.CountTargets(), 1);
}

TEST(PlanTest, TheBuiltInOneCoversEveryTreeAndVouchesForEach) {
  RegisterBuiltInTargets();
  const Plan plan = LoadPlan("nightly", "").value();
  EXPECT_THAT(plan.warnings, testing::IsEmpty());
  for (const Plan::Job& job : plan.jobs) {
    std::set<std::string> targets;
    for (const auto& [target, scenario] : job.choices) {
      targets.insert(target->name);
      EXPECT_THAT(UnknownSites(scenario.yield, target->sites),
                  testing::IsEmpty());
    }
    EXPECT_THAT(targets, testing::ElementsAre("cf-tree", "cf-tree:original",
                                              "citrus", "lo-tree"));
  }
  std::set<std::string> vouched;
  for (const Plan::Choice& canary : plan.canaries)
    vouched.insert(canary.target->subject);
  EXPECT_THAT(vouched, testing::ElementsAre("cf-tree", "citrus", "lo-tree"));
}

TEST_F(CampaignTest, OneBegunForTheFirstSubjectGoesOnWithItAlone) {
  Write("journal.jsonl",
        R"({"format":"linstress-campaign","version":1,"plan":"nightly",)"
        R"("digest":"15ac1f228cf9e398","seed":1,"shard":1,"shards":1,)"
        R"("duration":"1h"})"
        "\n");
  const Ran ran = Shell("linstress campaign --duration 1ms --out .");
  EXPECT_THAT(ran.out, HasSubstr("the plan that it began with; resuming"));
  EXPECT_TRUE(Summary(".")["complete"]);
  EXPECT_THAT(Read("journal.jsonl"), HasSubstr(R"("job":"pct")"));
  EXPECT_THAT(Read("journal.jsonl"), testing::Not(HasSubstr("lo-tree")));
}

TEST_F(CampaignTest, ThreeFaultsMakeThreeGroups) {
  Write("plan.json", R"({"canaries": [], "slice": "0.3s", "jobs": [
    {"command": "explore", "strategy": "mixed", "vary": false}, {}]})");
  const Ran ran = Shell(R"sh(
    instrumented_program campaign plan.json --target three-faults --duration 5m --out c &
    until grep -qs '"group".*"run"' c/journal.jsonl &&
      [ $(grep -o '"cause":"[^"]*"' c/journal.jsonl | sort -u | wc -l) -ge 3 ]; do sleep 0.01; done
    kill $!; wait $!)sh");
  EXPECT_EQ(ran.code, 1);
  const json failures = Summary("c")["failures"];
  ASSERT_EQ(failures.size(), 3) << failures.dump(2);
  EXPECT_EQ(failures[0]["kind"], "data-race");
  EXPECT_EQ(failures[1]["kind"], "data-race");
  EXPECT_EQ(failures[2]["kind"], "non-linearizable");
  EXPECT_THAT(failures[2]["commands"], testing::Contains("run"));
}

// A plan that names a scenario, which names a profile.
constexpr const char* kWriteScatteredPlan = R"(
  mkdir -p plans loads
  echo '{"default": {"probability": 0.1}}' > loads/pauses.json
  echo '{"keys": 5, "yield": "pauses.json", "target": "cf-tree:rem-first"}' > loads/few.json
  echo '{"Version": 1, "canaries": [], "jobs": [{"scenarios": ["../loads/few.json"]},
    {"profiles": ["../loads/pauses.json", "off"]}]}' > plans/mine.json
)";

TEST_F(CampaignTest, ASavedPlanDoesTheSameWorkAlone) {
  const Ran ran = Shell(std::string(kWriteScatteredPlan) + R"(
    linstress campaign plans/mine.json --duration 0.1s --seed 1 --out c &&
    linstress campaign plans/mine.json --save-plan alone.json && rm -r plans loads &&
    linstress campaign alone.json --duration 0.1s --seed 1 --out c)");
  EXPECT_EQ(ran.code, 0) << ran.err;
  EXPECT_THAT(ran.out, testing::ContainsRegex("plan mine .* already finished"));
  EXPECT_EQ(
      Shell("linstress campaign alone.json --save-plan ./alone.json").code, 2);
}

int FreePort() {
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address{.sin_family = AF_INET,
                      .sin_port = 0,
                      .sin_addr = {htonl(INADDR_LOOPBACK)},
                      .sin_zero = {}};
  socklen_t size = sizeof(address);
  EXPECT_EQ(bind(listener, reinterpret_cast<sockaddr*>(&address), size), 0);
  getsockname(listener, reinterpret_cast<sockaddr*>(&address), &size);
  close(listener);
  return ntohs(address.sin_port);
}

// The other host is a login whose home is another folder, with no plan in it.
TEST_F(CampaignTest, NightlySendsThePlanThroughSsh) {
  if (Shell("parallel --version && rsync --version && test -x /usr/sbin/sshd")
          .code != 0)
    GTEST_SKIP() << "needs GNU parallel, rsync and sshd";
  const Ran ran = Shell("port=" + std::to_string(FreePort()) + " nightly=" +
                        ShellWord(SourcePath("scripts/nightly.sh")) + R"sh(
    top=$PWD
    mkdir -p here/project there
    ssh-keygen -q -N '' -f host-key && ssh-keygen -q -N '' -f user-key
    ((EUID != 0)) || mkdir -p /run/sshd
    printf '%s\n' "ListenAddress 127.0.0.1:$port" "HostKey $top/host-key" "PidFile none" \
      "AuthorizedKeysFile $top/user-key.pub" "StrictModes no" "PasswordAuthentication no" \
      "SetEnv HOME=$top/there" \
      "ForceCommand cd $top/there && eval \"\$SSH_ORIGINAL_COMMAND\"" > sshd-config
    printf '%s\n' "Port $port" "IdentityFile $top/user-key" "BatchMode yes" \
      "UserKnownHostsFile $top/known-hosts" > ssh-config
    echo "[127.0.0.1]:$port $(cat host-key.pub)" > known-hosts
    /usr/sbin/sshd -D -e -f sshd-config 2> sshd-log &
    server=$!
    trap 'kill $server' EXIT
    until grep -qs listening sshd-log; do kill -0 $server || exit 9; sleep 0.01; done
    cd here/project)sh" +
                        kWriteScatteredPlan + R"sh(
    HOME=$top/here $nightly --shards 2 --binary "$(command -v linstress)" \
      --sshlogin "ssh -F $top/ssh-config 127.0.0.1" -- --duration 0.2s plans/mine.json)sh");
  ASSERT_EQ(ran.code, 0) << ran.out << ran.err << Read("sshd-log");
  const json merged = Summary("here/project/out/nightly/merged");
  EXPECT_EQ(merged["plan"], "mine");
  EXPECT_EQ(merged["shards"], json({1, 2}));
  EXPECT_EQ(merged["work"][1]["target"], "cf-tree:rem-first");
  EXPECT_EQ(Summary("there/project/out/nightly/shards/2")["verdict"], "pass");
  EXPECT_EQ(Read("here/project/out/nightly/unfinished-seed"), "");
}

TEST_F(CampaignTest, NightlyKeepsItsSeedOnlyWhileAShardIsUnfinished) {
  if (Shell("parallel --version").code != 0)
    GTEST_SKIP() << "needs GNU parallel";
  // Words of the summary that are no sign of an unfinished shard.
  Write("plan.json",
        R"({"name": "it is missing", "canaries": [], "jobs": [{}]})");
  Write("skips-2",
        "#!/bin/sh\ncase \"$*\" in *2/2*) exit 3 ;; esac\nexec linstress "
        "\"$@\"\n");
  const std::string nightly = ShellWord(SourcePath("scripts/nightly.sh")) +
                              " --shards 2 --out night --binary ";
  EXPECT_EQ(Shell("chmod +x skips-2; " + nightly +
                  "./skips-2 -- plan.json --duration 0.1s")
                .code,
            3);
  EXPECT_NE(Read("night/unfinished-seed"), "");
  EXPECT_EQ(Shell(nightly + "linstress -- plan.json --duration 0.1s").code, 0);
  EXPECT_EQ(Read("night/unfinished-seed"), "");
  // The late shard was given its own night's notebook, and the next night is
  // the first to have an earlier one.
  EXPECT_THAT(Summary("night/merged")["news"]["compared"], testing::IsEmpty());
  Shell("rm -r night/shards; " + nightly +
        "linstress -- plan.json --duration 1ms");
  EXPECT_EQ(Summary("night/merged")["news"]["compared"], json({"cf-tree"}));
}

TEST_F(CampaignTest, ABundleCountsTheRoundsOfOtherShards) {
  Write(
      "plan.json",
      R"({"canaries": [], "max_bundles": 1, "jobs": [{"targets": "cf-tree:clone-drops-del"}]})");
  Shell(
      "linstress campaign plan.json --duration 5m --shard 1/1000 --out c & "
      "until grep -qs '\"bundle\"' c/journal.jsonl; do sleep 0.01; done; kill "
      "$!; wait $!");
  EXPECT_GE(
      json::parse(Shell("cat c/failures/*/manifest.json").out)["rounds_taken"],
      1000);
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
