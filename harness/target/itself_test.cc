// A structure that is its own model is never accused for results that vary
// without any race, and is still accused of a race.

#include "harness/target/itself.h"

#include <chrono>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

#include "harness/target/declaration.h"
#include "harness/testing/jobs.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

using SteadyClock = std::chrono::steady_clock;

// This has the state that any of the cases below needs.
struct Varying {
  TestSync::Mutex mutex;
  int64_t calls = 0;
  std::deque<int> blocks;
  std::vector<std::unique_ptr<int>> nodes;
  SteadyClock::time_point filled = SteadyClock::now();
  time_t minute = time(nullptr) / 60;
  std::thread::id last_caller;
};

TargetOf<Varying, Itself> VaryingTarget(int64_t (*next)(Varying&)) {
  TargetOf<Varying, Itself> target("varying");
  return target.On("next", [next](Varying& self) {
    const Lock lock(self.mutex);
    return next(self);
  });
}

// This counts calls, and starts again when the period has passed.
template <int kMilliseconds>
int64_t CountInPeriod(Varying& self) {
  const SteadyClock::time_point now = SteadyClock::now();
  if (now - self.filled >= std::chrono::milliseconds(kMilliseconds)) {
    self.calls = 0;
    self.filled = now;
  }
  return ++self.calls;
}

const std::map<std::string, Target>& VaryingTargets() {
  static const auto* const targets = new std::map<std::string, Target>{
      {"address", VaryingTarget([](Varying& self) {
         return reinterpret_cast<int64_t>(&self.blocks.emplace_back());
       })},
      {"order_of_addresses", VaryingTarget([](Varying& self) -> int64_t {
         self.nodes.push_back(std::make_unique<int>());
         return self.nodes.back() > self.nodes.front() ? 1 : 0;
       })},
      {"millisecond", VaryingTarget(CountInPeriod<1>)},
      {"thread", VaryingTarget([](Varying& self) -> int64_t {
         const std::thread::id caller = std::this_thread::get_id();
         return std::exchange(self.last_caller, caller) == caller ? 1 : 0;
       })},
      {"random", VaryingTarget([](Varying&) -> int64_t {
         static Random random(1);
         return random.Chance(0.002) ? 1 : 0;
       })},
      {"static_counter", VaryingTarget([](Varying&) {
         static int64_t calls = 0;
         return ++calls / 1000;
       })},
      {"background", VaryingTarget([](Varying& self) {
                       return ++self.calls;
                     }).Background([](Varying& self) {
         const Lock lock(self.mutex);
         self.calls = 0;
       })}};
  return *targets;
}

// Two threads call next() in turn, and both get `result`.
History TwoCallsThatGive(const Target& target, int64_t result) {
  History history = HistoryOf(target);
  for (int thread = 0; thread < 2; ++thread) {
    Operation& op = history.operations().emplace_back();
    op.thread = thread;
    op.call_time = 2 * thread;
    op.return_time = op.call_time + 1;
    op.set_result(Value::Int(result));
  }
  return history;
}

using VaryingItselfTest = testing::TestWithParam<std::string>;

TEST_P(VaryingItselfTest, IsNeverAViolation) {
  const Target& target = VaryingTargets().at(GetParam());
  const StressResult stressed = RunRoundsOf(StressOf(target, "mixed"), 100);
  EXPECT_NE(stressed.verdict, Verdict::kViolation) << Explanation(stressed);
  ExploreJob job = ExplorationOf(target);
  job.max_schedules = 500;
  const ExploreResult explored = RunExplore(job).value();
  EXPECT_NE(explored.verdict, Verdict::kViolation) << Explanation(explored);
  job.wanted = [](const Symptom& /*found*/) { return true; };
  EXPECT_NE(RunExplore(job).value().verdict, Verdict::kViolation);

  // No order gives these results, so the verdict rests on the search for a
  // variation alone.
  const CheckResult checked =
      CheckApart(TwoCallsThatGive(target, -1), {}).value();
  EXPECT_EQ(checked.verdict, Verdict::kInconclusive);
  EXPECT_THAT(checked.reason,
              testing::HasSubstr("next() gave different results"));
}

INSTANTIATE_TEST_SUITE_P(By, VaryingItselfTest,
                         testing::Values("address", "order_of_addresses",
                                         "millisecond", "thread", "random",
                                         "static_counter", "background"),
                         TestName);

#ifdef __x86_64__
TEST(ItselfTest, APeriodTooLongToWaitForIsSeen) {
  for (const Target& target : std::vector<Target>{
           VaryingTarget(CountInPeriod<900>), VaryingTarget([](Varying& self) {
             const time_t minute = time(nullptr) / 60;
             if (std::exchange(self.minute, minute) != minute) self.calls = 0;
             return ++self.calls;
           })}) {
    const CheckResult checked =
        CheckApart(TwoCallsThatGive(target, -1), {}).value();
    EXPECT_EQ(checked.verdict, Verdict::kInconclusive);
  }
}
#endif

TEST(ItselfTest, ARaceIsFoundBesideClocksAndAddressesThatDoNotShow) {
  const Target target =
      TargetOf<Varying, Itself>("racy").On("next", [](Varying& self) {
        std::unique_lock lock(self.mutex);
        self.filled = SteadyClock::now();
        self.last_caller = std::this_thread::get_id();
        self.nodes.push_back(std::make_unique<int>());
        const int64_t seen = self.calls;
        lock.unlock();
        lock.lock();
        return self.calls = seen + 1;
      });
  EXPECT_EQ(RunStress(StressOf(target, "mixed"))->verdict, Verdict::kViolation);
  EXPECT_EQ(RunExplore(ExplorationOf(target))->verdict, Verdict::kViolation);
}

TEST(ItselfTest, ATimedWaitEndsWhileTheTimeIsVaried) {
  const Target target = VaryingTarget([](Varying& self) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable().wait_for(lock, std::chrono::microseconds(100),
                                       [] { return false; });
    return ++self.calls;
  });
  EXPECT_EQ(CheckApart(TwoCallsThatGive(target, 1), {})->verdict,
            Verdict::kViolation);
}

}  // namespace
}  // namespace linstress
