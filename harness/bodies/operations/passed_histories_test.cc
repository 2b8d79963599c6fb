#include "harness/bodies/operations/passed_histories.h"

#include <gtest/gtest.h>

#include <array>

#include "checker/monitors/set_monitor.h"
#include "harness/util/random.h"
#include "linstress/check.h"

namespace linstress {
namespace {

TEST(PassedHistoriesTest, HoldsOnlyWhatTheCheckerPasses) {
  const std::shared_ptr<const Model> model = FindModel("set");
  PassedHistories passed(*model);
  int held = 0;
  for (uint64_t seed = 0; seed < 100'000; ++seed) {
    Random random(seed);
    History history(model);
    std::vector<Operation>& operations = history.operations();
    std::array<int, 3> running = {-1, -1, -1};
    int64_t clock = 0;
    const auto finish = [&](int thread) {
      operations[std::exchange(running[thread], -1)].return_time = ++clock;
    };
    while (operations.size() < 5) {
      const int thread = random.Between(0, 2);
      if (running[thread] >= 0) {
        finish(thread);
        continue;
      }
      running[thread] = static_cast<int>(operations.size());
      Operation& op = operations.emplace_back();
      op.thread = thread;
      op.kind = random.Pick(std::array{kSetInsert, kSetDelete, kSetContains});
      op.set_key(Value::Int(random.Between(1, 2)));
      op.set_result(Value::Bool(random.Chance(0.5)));
      op.call_time = ++clock;
    }
    for (int thread = 0; thread < 3; ++thread) {
      if (running[thread] >= 0) finish(thread);
    }
    passed.StartProgram({operations, {}, 0});
    const bool passes =
        Check(history, {.threads = 1, .explain = false})->verdict ==
        Verdict::kPass;
    const bool contained = passed.Contains(history);
    ASSERT_TRUE(passes || !contained) << seed;
    held += contained ? 1 : 0;
    if (passes) passed.AddLast();
  }
  EXPECT_GT(held, 1000);
}

}  // namespace
}  // namespace linstress
