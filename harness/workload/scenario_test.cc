#include "harness/workload/scenario.h"

#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
#include "harness/testing/support.h"
#include "harness/workload/built_in.h"
#include "harness/workload/variety.h"
#include "harness/workload/workload.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

absl::StatusOr<Scenario> Load(const std::string& text) {
  const TemporaryFolder folder;
  return LoadScenario(folder.Write("mine.json", text));
}

TEST(ScenarioTest, ShippedOnesSurviveWritingAndReading) {
  EXPECT_GE(BuiltInNames("scenario").size(), 6);
  for (const std::string& name : BuiltInNames("scenario")) {
    const Json json = ToJson(LoadScenario(name).value());
    EXPECT_EQ(ToJson(Load(Pretty(json)).value()), json);
  }
}

TEST(ScenarioTest, TakesWhatPeopleType) {
  const Scenario scenario =
      Load(
          "\xEF\xBB\xBF{ // mine\r\n \"Threads\": \"3\", \"round-operations\": "
          "1e3,\r\n"
          "\"distribution\": \"Hot_Spot\", \"hang_timeout\": 2, \"yield\": "
          "\"uniform:0.5:sleep:7\"}")
          .value();
  EXPECT_EQ(scenario.name, "mine");
  EXPECT_EQ(scenario.threads, 3);
  EXPECT_EQ(scenario.round_operations, 1000);
  EXPECT_EQ(scenario.distribution, Scenario::Distribution::kHotSpot);
  EXPECT_EQ(scenario.hang_timeout, absl::Seconds(2));
  EXPECT_EQ(Describe(scenario.yield.others), "50% sleep 7us");
}

TEST(ScenarioTest, FindsAProfileBesideItself) {
  const TemporaryFolder folder;
  folder.Write("pauses.json", R"({"sites": {"c1": {"probability": 1}}})");
  EXPECT_EQ(LoadScenario(folder.Write("s.json", R"({"yield": "pauses.json"})"))
                ->yield.At("c1")
                .probability,
            1);
}

TEST(ScenarioTest, ErrorsNameTheFileTheFieldAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {R"({"thread": 2})",
       R"(mine.json: unknown field "thread"; did you mean "threads"?)"},
      {R"({"threads": 0})",
       R"("threads": must be a whole number from 1 to 1024, not 0)"},
      {R"({"threads": 2.5})", "must be a whole number"},
      {R"({"threads": 2, "threads": 3})", "given twice"},
      {R"({"vary": ["thread"]})",
       R"("vary": unknown field "thread"; did you mean "threads"?)"},
      {R"({"vary": "keys", "elements": 0})",
       R"("elements": must be a whole number from 1)"},
      {R"({"yield": {"budget": 0.1, "default": {"probability": 1}}})",
       "give one"},
      {R"({"prefill": 50})", R"("prefill": must be a number from 0 to 1)"},
      {R"({"distribution": "zipff"})", R"(did you mean "zipf")"},
      {R"({"mix": {"insert": 0}})", "needs a weight above 0"},
      {R"({"yield": {"default": {"probabilty": 1}}})",
       R"("yield": "default": unknown field "probabilty")"},
      {R"({"yield": "ligth"})", R"(did you mean "light")"},
      {R"({"version": 4, "novelty": 1})", "4 is newer than"},
      {R"({"format": "linstress-profile"})", "its format is"},
      {"{\n\"threads\": }", "line 2"},
      {"[1]", "must be an object"},
      {"", "not valid JSON"},
      {std::string(100'000, '['), "nested deeper"},
  };
  for (const auto& [text, message] : cases)
    EXPECT_THAT(ErrorOf(Load(text)), HasSubstr(message));
}

std::vector<Operation> Draw(const std::string& text, size_t count) {
  const Scenario scenario = Load(text).value();
  std::vector<Operation> operations(count);
  Random random(1);
  Workload::Make(scenario, Named(kCfTree))->Generate(random, 0, operations);
  return operations;
}

double ShareOfKey(const std::string& text, int64_t key) {
  const std::vector<Operation> ops = Draw(text, 100'000);
  return static_cast<double>(std::count_if(
             ops.begin(), ops.end(),
             [&](const Operation& op) { return op.key().bits == key; })) /
         1e5;
}

TEST(WorkloadTest, FollowsTheDistributionAndTheMix) {
  EXPECT_NEAR(ShareOfKey(R"({"keys": 10})", 10), 0.1, 0.01);
  EXPECT_NEAR(ShareOfKey(R"({"keys": 3, "distribution": "zipf"})", 1), 6.0 / 11,
              0.01);
  EXPECT_NEAR(
      ShareOfKey(R"({"keys": 101, "distribution": "hot-spot", "hot_keys": 1})",
                 51),
      0.9, 0.01);
  int64_t next = 1;
  for (const Operation& op :
       Draw(R"({"keys": 99, "distribution": "ascending", "mix": {"erase": 1}})",
            99)) {
    EXPECT_EQ(op.key().bits, next++);
    EXPECT_EQ(op.kind, 1);
  }
}

TEST(WorkloadTest, PrefillsDistinctKeysInRange) {
  const Scenario scenario = Load(R"({"keys": 100, "prefill": 0.9})").value();
  const Workload workload = Workload::Make(scenario, Named(kCfTree)).value();
  std::vector<Operation> operations(workload.prefill_size());
  Random random(1);
  workload.Prefill(random, operations);
  std::set<int64_t> keys;
  for (const Operation& op : operations) keys.insert(op.key().bits);
  EXPECT_EQ(keys.size(), 90);
  EXPECT_THAT(keys,
              testing::Each(testing::AllOf(testing::Ge(1), testing::Le(100))));
}

TEST(WorkloadTest, ASeedGivesTheSameOperationsEverywhere) {
  EXPECT_EQ(Random(0).Next(), 0xE220A8397B1DCDAF);
  std::string drawn;
  for (const Operation& op : Draw("{}", 8))
    drawn += std::string(1, "idc"[op.kind]) + std::to_string(op.key().bits);
  EXPECT_EQ(drawn, "d6c4d7c5i7d5d5d2");
}

TEST(WorkloadTest, ValuesAreDistinctAndAboveOneInEveryMixedRound) {
  for (const char* model :
       {"map", "kv", "register", "queue", "priority-queue", "deque"}) {
    const Target target = WithEveryOperation(model);
    const Variety variety(LoadScenario("mixed").value(), target);
    const Workload largest = Workload::Make(variety.largest(), target).value();
    for (uint64_t round = 0; round < 200; ++round) {
      const Scenario scenario = variety.Round(round, round);
      const Workload workload = Workload::Make(scenario, target).value();
      ASSERT_LE(workload.threads(), largest.threads());
      ASSERT_LE(workload.prefill_size(), largest.prefill_size());
      const size_t each = workload.operations_per_thread();
      ASSERT_LE(each, largest.operations_per_thread());
      std::vector<Operation> ops(workload.threads() * each +
                                 workload.prefill_size());
      Random random(round);
      workload.Prefill(random, std::span(ops).last(workload.prefill_size()));
      for (int thread = 0; thread < workload.threads(); ++thread)
        workload.Generate(random, thread,
                          std::span(ops).subspan(thread * each, each));
      std::set<int64_t> values;
      for (const Operation& op : ops) {
        if (op.argument().absent()) continue;
        ASSERT_GT(op.argument().bits, 1) << model;
        ASSERT_TRUE(values.insert(op.argument().bits).second) << model;
      }
    }
  }
}

}  // namespace
}  // namespace linstress
