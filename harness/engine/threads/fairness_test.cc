#include "harness/engine/threads/fairness.h"

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "gtest/gtest.h"

namespace linstress {
namespace {

enum class Work : uint8_t { kWaits, kWrites, kScans, kCounts };

// The last of so many threads does `work`, and the others yield in a loop.
// Returns the first judgement that would end the execution, in twice the steps
// of a hang.
std::optional<Stall> Judge(bool free_form, int threads, Work work) {
  static const std::vector<char> memory(1 << 20);
  std::vector<int16_t> enabled;
  enabled.reserve(threads);
  for (int i = 0; i < threads; ++i)
    enabled.push_back(static_cast<int16_t>(kFirstSpawned + i));
  const auto fairness = std::make_unique<Fairness>();
  fairness->StartExecution(free_form);
  int running = enabled[0];
  for (uint64_t step = 0; step < 2 * Fairness::kStepsUntilHang; ++step) {
    const Work now = running == enabled.back() ? work : Work::kWaits;
    fairness->Count(running, /*in_bounded_loop=*/false);
    if (now == Work::kWrites) fairness->OnChange();
    if (fairness->overdue()) {
      const std::optional<Stall> stall = fairness->JudgeOverdue(
          running, &memory[now == Work::kScans ? step % memory.size() : 0],
          now == Work::kWaits);
      if (stall && stall != Stall::kOverdue) return stall;
    }
    running = fairness->NextInTurn(enabled, running);
  }
  return std::nullopt;
}

class FairnessTest : public testing::TestWithParam<int> {};

TEST_P(FairnessTest, ThreadsThatAllWaitHang) {
  EXPECT_EQ(Judge(true, GetParam(), Work::kWaits), Stall::kHang);
  EXPECT_EQ(Judge(false, GetParam(), Work::kWaits), Stall::kHang);
}

TEST_P(FairnessTest, ThreadsThatWaitForOneAtWorkDoNotHang) {
  EXPECT_EQ(Judge(true, GetParam(), Work::kWrites), std::nullopt);
  EXPECT_EQ(Judge(true, GetParam(), Work::kCounts), std::nullopt);
  EXPECT_EQ(Judge(true, GetParam(), Work::kScans), std::nullopt);
  EXPECT_EQ(Judge(false, GetParam(), Work::kScans), std::nullopt);
}

INSTANTIATE_TEST_SUITE_P(Threads, FairnessTest, testing::Values(2, 64));

}  // namespace
}  // namespace linstress
