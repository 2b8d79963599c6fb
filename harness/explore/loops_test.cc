#include <array>
#include <set>
#include <thread>

#include "harness/testing/jobs.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

// A counter whose add(n) makes n accesses, all at one site. With `atomic` it
// takes effect in the last; otherwise it writes there what it read in the
// first.
Target LoopingCounter(bool atomic,
                      const std::function<void(int64_t n)>& on_step = nullptr) {
  using Word = TestSync::Atomic<int64_t>;
  struct Counter {
    Word clock;
    int64_t value = 0;
  };
  return TargetOf<Counter>("looping", "counter")
      .On("read", [](Counter& counter) { return counter.value; })
      .On("add", [=](Counter& counter, int64_t n) {
        int64_t before = 0;
        for (int64_t round = 0; round < n; ++round) {
          counter.clock.load("round");
          if (on_step) on_step(n);
          if (round == 0 || atomic) before = counter.value;
        }
        counter.value = before + n;
      });
}

ExploreResult ExhaustAdds(const Target& target, const std::vector<int>& adds,
                          int preemptions) {
  ExploreJob job = ExplorationOf(target, ExploreStrategy::kExhaustive);
  job.scenario.explore.preemptions = preemptions;
  ProgramText& program = job.scenario.explore.program.emplace();
  for (const int n : adds)
    program.threads.push_back({"add " + std::to_string(n)});
  return RunExplore(job).value();
}

// Tries every order of the steps that are left.
uint64_t CountInterleavings(std::vector<int>& left, int last, int preemptions) {
  if (preemptions < 0) return 0;
  if (*std::max_element(left.begin(), left.end()) == 0) return 1;
  uint64_t count = 0;
  for (int thread = 0; thread < std::ssize(left); ++thread) {
    if (left[thread] == 0) continue;
    const bool preempts = last >= 0 && last != thread && left[last] > 0;
    --left[thread];
    count += CountInterleavings(left, thread, preemptions - (preempts ? 1 : 0));
    ++left[thread];
  }
  return count;
}

TEST(LoopsTest, ExhaustiveSearchCountsAsBruteForceDoes) {
  const Target target = LoopingCounter(/*atomic=*/true);
  for (uint64_t seed = 0; seed < 60; ++seed) {
    Random random(seed);
    std::vector<int> adds(random.Between(2, 3));
    const int preemptions = random.Between(0, adds.size() == 2 ? 4 : 3);
    for (int& n : adds) n = random.Between(1, preemptions <= 2 ? 30 : 8);
    const ExploreResult result = ExhaustAdds(target, adds, preemptions);
    ASSERT_EQ(result.verdict, Verdict::kPass) << Explanation(result);
    EXPECT_EQ(result.schedules, CountInterleavings(adds, -1, preemptions))
        << "seed " << seed;
    EXPECT_THAT(result.space, Not(HasSubstr("cut short")));
  }
}

TEST(LoopsTest, TheSchedulesThatAreCountedAllDiffer) {
  constexpr int kSteps = 5 + 7;
  // By the order of the steps, as bits.
  const Shared<bool> seen(1 << kSteps);
  int steps = 0;
  int order = 0;
  const Target target = LoopingCounter(/*atomic=*/true, [&](int64_t n) {
    if (n < 5) return;
    order = (2 * order + (n == 5 ? 1 : 0)) % (1 << kSteps);
    if (++steps % kSteps == 0) seen[order] = true;
  });
  EXPECT_EQ(ExhaustAdds(target, {5, 7}, kSteps).schedules, 792);
  EXPECT_EQ(std::count(seen.get(), seen.get() + (1 << kSteps), true), 792);
}

TEST(LoopsTest, TheCountedTargetCanFail) {
  const Target target = LoopingCounter(/*atomic=*/false);
  EXPECT_EQ(ExhaustAdds(target, {5, 7}, 0).verdict, Verdict::kPass);
  EXPECT_EQ(ExhaustAdds(target, {5, 7}, 1).verdict, Verdict::kViolation);
}

struct LockWords {
  TestSync::Atomic<int> held;
  TestSync::Atomic<int> next_ticket;
  TestSync::Atomic<int64_t> count;
};

// A counter under a lock that is taken by `lock`, which returns whether it was.
Target CounterUnder(std::function<bool(LockWords&)> lock, int unlock_by = -1) {
  return TargetOf<LockWords>("locked", "counter")
      .On("read", [](LockWords& words) { return words.count.load(); })
      .On("increment", [lock = std::move(lock), unlock_by](LockWords& words) {
        const bool locked = lock(words);
        words.count.store(words.count.load() + 1);
        if (locked) words.held.fetch_add(unlock_by);
      });
}

bool TryTimes(LockWords& words, int tries) {
  for (int i = 0; i < tries; ++i) {
    if (words.held.exchange(1) == 0) return true;
  }
  return false;
}

TEST(LoopsTest, EveryStrategyReachesTheExitOfABoundedLoop) {
  for (const int tries : {3, 20, 1000, 10'000}) {
    const Target target =
        CounterUnder([=](LockWords& words) { return TryTimes(words, tries); });
    for (const auto strategy : {ExploreStrategy::kPct, ExploreStrategy::kRandom,
                                ExploreStrategy::kExhaustive}) {
      const ExploreResult result =
          RunExplore(ExplorationOf(target, strategy)).value();
      ASSERT_EQ(result.verdict, Verdict::kViolation) << tries;
      EXPECT_THAT(Explanation(result), HasSubstr(" times)"));
    }
  }
}

TEST(LoopsTest, ABoundedLoopIsSeenPastAWait) {
  const Target target = CounterUnder([](LockWords& words) {
    while (words.next_ticket.exchange(1) == 1) continue;
    words.next_ticket.store(0);
    return TryTimes(words, 50);
  });
  EXPECT_EQ(
      RunExplore(ExplorationOf(target, ExploreStrategy::kExhaustive))->verdict,
      Verdict::kViolation);
}

TEST(LoopsTest, CorrectSpinLocksFinishAndTheSpaceSaysWhatWasCut) {
  const auto waits = HasSubstr("were cut short to wait");
  const std::vector<std::pair<Target, testing::Matcher<std::string>>> locks = {
      {CounterUnder([](LockWords& words) {
         while (words.held.exchange(1) == 1) continue;
         return true;
       }),
       waits},
      {CounterUnder([](LockWords& words) {
         do {
           while (words.held.load() == 1) TestSync::Yield();
         } while (words.held.exchange(1) == 1);
         return true;
       }),
       waits},
      {CounterUnder([](LockWords& words) {
         while (words.held.fetch_add(1) != 0) {
           words.held.fetch_sub(1);
         }
         return true;
       }),
       waits},
      {CounterUnder(
           [](LockWords& words) {
             const int ticket = words.next_ticket.fetch_add(1);
             while (words.held.load() != ticket) continue;
             return true;
           },
           /*unlock_by=*/1),
       waits},
      {CounterUnder([](LockWords& words) {
         if (TryTimes(words, 100)) return true;
         while (words.held.exchange(1) == 1) continue;
         return true;
       }),
       testing::AllOf(waits, HasSubstr("past round 32"))},
      // Wrong, but only beyond the longest probe.
      {CounterUnder(
           [](LockWords& words) { return TryTimes(words, 1'000'000); }),
       waits}};
  for (const auto& [target, space] : locks) {
    ExploreJob job = ExplorationOf(target, ExploreStrategy::kExhaustive);
    job.scenario.explore.threads = 3;
    const ExploreResult result = RunExplore(job).value();
    EXPECT_EQ(result.verdict, Verdict::kPass) << Explanation(result);
    EXPECT_THAT(result.space, space);
  }
}

TEST(LoopsTest, ALongOperationIsCutShortAndALongConstructorIsNot) {
  struct Words {
    Words() { Touch(); }
    void Touch() {
      for (const auto& word : all) word.load();
    }
    std::array<TestSync::Atomic<int>, 1500> all;
  };
  const Target target =
      TargetOf<Words>("long", "counter").On("add", [](Words& words, int64_t n) {
        words.all[0].load();
        if (n == 2) words.Touch();
      });
  EXPECT_THAT(ExhaustAdds(target, {1, 1}, 1).space,
              Not(HasSubstr("cut short")));
  EXPECT_THAT(ExhaustAdds(target, {2, 1}, 0).space,
              HasSubstr("the threads then took turns"));
}

}  // namespace

}  // namespace linstress
