// These tests cover what a run does before and after the workers' turn: the key
// probe, the prefill, the final reads and the tear-down.

#include <unistd.h>

#include <condition_variable>
#include <mutex>
#include <set>

#include "harness/stress/runner.h"
#include "harness/testing/jobs.h"

namespace linstress {
namespace {

// Each call of this set leaves work for the background task, and waits while
// two pieces of work are left.
class ThrottledSet {
 public:
  static TargetOf<ThrottledSet> Declared() {
    return SetTarget<ThrottledSet>("throttled")
        .Background(&ThrottledSet::Flush)
        .Validate([](ThrottledSet& set) {
          const int flushes = set.flushes_;
          sched_yield();
          return flushes == set.flushes_;
        });
  }

  bool insert(int64_t key) { return Admit(), keys_.insert(key).second; }
  bool erase(int64_t key) { return Admit(), keys_.erase(key) > 0; }
  bool contains(int64_t key) { return Admit(), keys_.contains(key); }

 private:
  std::unique_lock<std::mutex> Admit() {
    std::unique_lock lock(mutex_);
    has_room_.wait(lock, [&] { return pending_ < 2; });
    ++pending_;
    return lock;
  }
  bool Flush() {
    ++flushes_;
    const std::lock_guard lock(mutex_);
    has_room_.notify_all();
    return std::exchange(pending_, 0) > 0;
  }

  std::mutex mutex_;
  std::condition_variable has_room_;
  int pending_ = 0;
  std::atomic<int> flushes_{0};
  std::set<int64_t> keys_;
};

TEST(PhasesTest, TheBackgroundTaskServesThePrefillAndTheFinalReads) {
  for (const Target& target : std::vector<Target>{
           ThrottledSet::Declared(),
           ThrottledSet::Declared().OneThread("insert").OneThread(
               "contains")}) {
    StressJob job = StressOf(target, "mixed");
    ASSERT_TRUE(
        Override(job.scenario, {.prefill = 1, .round_operations = 10}).ok());
    job.scenario.keys = 40;
    const StressResult result = RunRoundsOf(job, 10);
    EXPECT_EQ(result.verdict, Verdict::kPass) << Explanation(result);
  }
}

TEST(PhasesTest, APrefillThatTheBackgroundTaskNeverServesIsADeadlock) {
  const Target target =
      ThrottledSet::Declared().Background([](ThrottledSet&) { return false; });
  StressJob job = StressOf(target);
  job.scenario.hang_timeout = absl::Milliseconds(300);
  const StressResult result = RunRoundsOf(job, 1);
  ASSERT_EQ(result.verdict, Verdict::kViolation);
  EXPECT_THAT(result.failure->summary,
              testing::HasSubstr("(prefill and final reads)"));
}

// This set is correct, apart from what `before` does at the start of a call.
TargetOf<int> SetWithPrologue(void (*before)(int64_t key)) {
  return TargetOf<int>("prologue", "set")
      .On("contains", [before](int&, int64_t key) {
        before(key);
        return false;
      });
}

void ExpectViolation(const Target& target, const std::string& summary,
                     absl::Duration hang_timeout = kGenerous) {
  StressJob job = StressOf(target, "mixed");
  job.scenario.hang_timeout = hang_timeout;
  // One short round with small keys would find none of the probe's faults.
  ASSERT_TRUE(
      Override(job.scenario, {.threads = 1, .round_operations = 1}).ok());
  const StressResult result = RunRoundsOf(job, 1);
  ASSERT_EQ(result.verdict, Verdict::kViolation) << summary;
  EXPECT_THAT(result.failure->summary, testing::HasSubstr(summary));
  EXPECT_THAT(
      result.warnings,
      testing::Not(testing::Contains(testing::HasSubstr("declare .Keys("))));
}

TEST(PhasesTest, WhatTheKeyProbeFindsIsAViolation) {
  static int calls = 0;
  ExpectViolation(SetWithPrologue([](int64_t key) {
                    if (++calls == 1 && key == Scenario().keys) std::abort();
                  }),
                  "SIGABRT");
  ExpectViolation(SetWithPrologue([](int64_t /*key*/) {
                    if (++calls == 10) std::abort();
                  }),
                  "SIGABRT");
  ExpectViolation(SetWithPrologue([](int64_t key) { EXPECT_LT(key, 256); }),
                  "Expected: (key) < (256)");
}

// A model without keys has no probe, so the first use is in the first round.
TEST(PhasesTest, WhatOnlyTheFirstUseFindsIsAViolation) {
  static int calls = 0;
  ExpectViolation(TargetOf<int>("first-use", "counter")
                      .On("increment",
                          [](int&) {
                            if (++calls == 1) std::abort();
                          }),
                  "SIGABRT");
}

TEST(PhasesTest, WhatTheTearDownFindsIsAViolation) {
  const auto tearing_down = [](const std::function<void()>& tear_down) {
    return SetWithPrologue([](int64_t /*key*/) {})
        .Keys(1, 8)
        .EachThread([] {}, tear_down);
  };
  ExpectViolation(tearing_down([] { std::abort(); }), "SIGABRT");
  ExpectViolation(tearing_down([] {
                    if (gettid() == getpid()) std::abort();
                  }),
                  "SIGABRT");
  ExpectViolation(tearing_down([] { pause(); }), "made no progress",
                  absl::Milliseconds(300));
  ExpectViolation(tearing_down([] {
                    struct NeverEnds {
                      ~NeverEnds() { pause(); }
                    };
                    [[maybe_unused]] static thread_local NeverEnds never_ends;
                  }),
                  "made no progress", absl::Milliseconds(300));
}

}  // namespace
}  // namespace linstress
