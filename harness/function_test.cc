// Explores functions from GoogleTest, as a user does. This file is
// instrumented.

#include <gtest/gtest.h>
#include <pthread.h>
#include <sys/random.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bitset>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <future>
#include <latch>
#include <memory>
#include <mutex>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "harness/util/process.h"
#include "harness/util/random.h"
#include "linstress/gtest.h"

namespace linstress {
namespace {

using namespace std::chrono_literals;  // NOLINT(*-using-namespace)

ExploreOptions Within(uint64_t schedules) {
  return {
      .seed = 1, .schedules = schedules, .second_look = absl::ZeroDuration()};
}

testing::AssertionResult FailsWith(FailureKind kind, const std::string& text,
                                   const std::function<void()>& body,
                                   uint64_t schedules = 2000) {
  const TestResult result = *Explore(body, Within(schedules));
  return testing::AssertionResult(result.kind == kind &&
                                  result.message.find(text) !=
                                      std::string::npos)
         << result.message;
}

void LoseAnUpdate() {
  std::atomic<int> count = 0;
  const auto add = [&] { count = count + 1; };
  std::thread other(add);
  add();
  other.join();
  EXPECT_EQ(count, 2);
}

// A small program loads and stores two words. Its outcome is what its loads
// read.
struct Access {
  bool stores;
  int word;
};
using SmallProgram = std::array<std::array<Access, 2>, 3>;
constexpr size_t kOutcomes = 1 << 12;

// A store writes its thread's number from 1, so a load takes two bits.
size_t Digit(int thread, int index, int value) {
  return static_cast<size_t>(value) << 2 * (2 * thread + index);
}

std::bitset<kOutcomes> OutcomesByBruteForce(const SmallProgram& program) {
  std::bitset<kOutcomes> outcomes;
  std::array order = {0, 0, 1, 1, 2, 2};
  do {
    std::array<int, 2> words{};
    std::array<int, 3> done{};
    size_t outcome = 0;
    for (const int thread : order) {
      const auto [stores, word] = program[thread][done[thread]];
      if (stores) words[word] = thread + 1;
      if (!stores) outcome += Digit(thread, done[thread], words[word]);
      ++done[thread];
    }
    outcomes.set(outcome);
  } while (std::next_permutation(order.begin(), order.end()));
  return outcomes;
}

size_t RunOnThreads(const SmallProgram& program) {
  std::array<std::atomic<int>, 2> words{};
  std::array<size_t, 3> parts{};
  const auto run = [&](int thread) {
    for (int index = 0; index < 2; ++index) {
      const auto [stores, word] = program[thread][index];
      if (stores) words[word] = thread + 1;
      if (!stores) parts[thread] += Digit(thread, index, words[word]);
    }
  };
  std::thread first(run, 0);
  std::thread second(run, 1);
  run(2);
  first.join();
  second.join();
  return parts[0] + parts[1] + parts[2];
}

TEST(FunctionTest, EachStrategyReachesExactlyTheOutcomesOfBruteForce) {
  for (uint64_t seed = 0; seed < 12; ++seed) {
    Random random(seed);
    SmallProgram program;
    for (auto& thread : program) {
      for (Access& access : thread)
        access = {random.Chance(0.5), random.Between(0, 1)};
    }
    for (const ExploreStrategy strategy :
         {ExploreStrategy::kMixed, ExploreStrategy::kSurw}) {
      const Shared<bool> reached(kOutcomes);
      ExploreOptions options = Within(3000);
      options.strategy = strategy;
      ASSERT_TRUE(PassesWhenExplored(
          [&] { reached[RunOnThreads(program)] = true; }, options));
      std::bitset<kOutcomes> outcomes;
      for (size_t i = 0; i < kOutcomes; ++i) outcomes[i] = reached[i];
      EXPECT_TRUE(outcomes == OutcomesByBruteForce(program)) << seed;
    }
  }
}

// A random walk would put the one access last in under 1 schedule of 100.
TEST(FunctionTest, SurwGivesEachOrderAboutTheSameChance) {
  constexpr int kPlaces = 10;
  const Shared<std::atomic<int>> times(kPlaces);
  ExploreOptions options = Within(5000);
  options.strategy = ExploreStrategy::kSurw;
  ASSERT_TRUE(PassesWhenExplored(
      [&] {
        std::atomic<int> count = 0;
        std::thread other([&] {
          for (int i = 1; i < kPlaces; ++i) ++count;
        });
        const int place = count++;
        other.join();
        ++times[place];
      },
      options));
  for (int place = 0; place < kPlaces; ++place) {
    EXPECT_GT(times[place], 400) << place;
    EXPECT_LT(times[place], 650) << place;
  }
}

TEST(FunctionTest, ALateAccessIsFoundAmongManyThreads) {
  EXPECT_TRUE(FailsWith(
      FailureKind::kCrash, "assertion failed",
      [] {
        std::atomic<int> first = 0;
        std::atomic<int> second = 0;
        std::vector<std::jthread> threads(60);
        for (std::jthread& thread : threads)
          thread = std::jthread([&] { second = first = 1; });
        const int seen = first;
        EXPECT_LE(seen, second);
      },
      /*schedules=*/64));
}

TEST(FunctionTest, AnExpectationFailsOnAnyThread) {
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "Which is: 1", LoseAnUpdate));
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "in thread 1 (function_test.cc:",
                        [] { const std::jthread other([] { FAIL(); }); }));
}

TEST(FunctionTest, AUseOfFreedMemoryFails) {
  ExploreOptions options = Within(2000);
  options.races = false;
  const TestResult result = *Explore(
      [] {
        auto count = std::make_unique<std::atomic<int>>();
        std::thread other([pointer = count.get()] { ++*pointer; });
        count.reset();
        other.join();
      },
      options);
  EXPECT_NE(result.message.find("use after free"), std::string::npos);
}

TEST(FunctionTest, AWaitThatNeverEndsIsAHang) {
  EXPECT_TRUE(FailsWith(FailureKind::kHang, "goes round", [] {
    const std::atomic<bool> done = false;
    while (!done) std::this_thread::yield();
  }));
}

TEST(FunctionTest, ALongTestIsNoHangAndUsesUpNoTimeout) {
  EXPECT_TRUE(PassesWhenExplored(
      [] {
        std::atomic<int> count = 0;
        std::future<void> other = std::async(std::launch::async, [&] {
          for (int i = 0; i < 120'000; ++i) ++count;
        });
        EXPECT_EQ(other.wait_for(10s), std::future_status::ready);
      },
      Within(4)));
  EXPECT_TRUE(PassesWhenExplored([] {
    std::mutex mutex;
    for (int i = 0; i < 6'000'000; ++i) const std::lock_guard lock(mutex);
  }));
}

TEST(FunctionTest, TheScheduleIsStillChosenAfterManySteps) {
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "Which is: 1", [] {
    std::atomic<int> work = 0;
    std::thread other([&] { ++work; });
    for (int i = 0; i < 110'000; ++i) ++work;
    LoseAnUpdate();
    other.join();
  }));
}

TEST(FunctionTest, RandomNumbersAndCyclesRepeatThemselves) {
  const auto steps_at_random = [](uint32_t modulus) {
    std::atomic<int> count = 0;
    const std::jthread other([&] { ++count; });
    uint32_t bits = 0;
    EXPECT_EQ(getrandom(&bits, sizeof bits, 0), sizeof bits);
    bits += std::random_device()();
#ifdef __x86_64__
    const uint64_t start = __builtin_ia32_rdtsc();
    std::this_thread::sleep_for(std::chrono::seconds(1));
    const uint64_t cycles = __builtin_ia32_rdtsc() - start;
    EXPECT_NEAR(static_cast<double>(cycles), 1e9, 1e6);
#endif
    for (uint32_t i = 0; i < bits % 8; ++i) ++count;
    EXPECT_NE(bits % modulus, 7);
  };
  const TestResult passed =
      Explore([&] { steps_at_random(7); }, {.seed = 1, .schedules = 200})
          .value();
  EXPECT_EQ(passed.verdict, Verdict::kPass) << passed.message;
  EXPECT_NE(passed.message.find("only some of their values"),
            std::string::npos);
  EXPECT_EQ(Explore([&] { steps_at_random(16); }, {.seed = 1})->verdict,
            Verdict::kViolation);
}

TEST(FunctionTest, StampingWorkWithTheTimeUsesUpNoDeadline) {
  using Clock = std::chrono::steady_clock;
  const auto body = [] {
    const Clock::time_point deadline = Clock::now() + std::chrono::seconds(1);
    std::vector<Clock::time_point> stamps(5000);
    std::jthread([&] {
      for (Clock::time_point& stamp : stamps) stamp = Clock::now();
    }).join();
    EXPECT_LT(stamps.back(), deadline);
    while (Clock::now() < deadline) stamps[0] = stamps[1];
    while (Clock::now() < deadline + std::chrono::minutes(1)) continue;
  };
  EXPECT_TRUE(PassesWhenExplored(body, {.seed = 1, .schedules = 3}));
}

// Returns whether the flag was set in time.
bool SpinsUntil(const std::atomic<bool>& flag,
                std::chrono::milliseconds limit) {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (!flag) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::yield();
  }
  return true;
}

TEST(FunctionTest, ALoopThatWatchesTheClockHasTheRulesOfATimeout) {
  const auto body = [](std::chrono::milliseconds delay,
                       std::chrono::milliseconds limit) {
    return [=] {
      std::atomic<bool> done = false;
      const std::jthread other([&] {
        std::this_thread::sleep_for(delay);
        done = true;
      });
      EXPECT_TRUE(SpinsUntil(done, limit));
    };
  };
  EXPECT_TRUE(PassesWhenExplored(body(0s, 1s), Within(100)));
  EXPECT_TRUE(PassesWhenExplored(body(10ms, 60s), Within(100)));
  EXPECT_TRUE(PassesWhenExplored(body(2s, 60s), Within(100)));
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "SpinsUntil", body(3s, 2s)));
  EXPECT_TRUE(
      FailsWith(FailureKind::kCrash, "watches the clock", body(0s, 10ms)));
  ExploreOptions idle = Within(100);
  idle.timeouts = Timeouts::kIdle;
  EXPECT_TRUE(PassesWhenExplored(body(0s, 10ms), idle));
}

TEST(FunctionTest, TimeThatAnotherThreadLetsPassEndsALongTimeout) {
  const auto finishes_in_a_second = [](const std::function<void()>& work) {
    return [=] {
      EXPECT_EQ(std::async(std::launch::async, work).wait_for(1s),
                std::future_status::ready);
    };
  };
  const auto spins = [](std::chrono::milliseconds time) {
    return [=] { SpinsUntil(false, time); };
  };
  const auto sleeps_twice = [](std::chrono::milliseconds time) {
    return [=] {
      std::this_thread::sleep_for(time);
      std::this_thread::sleep_for(time);
    };
  };
  ExploreOptions options = Within(100);
  options.spurious = false;
  const auto verdict = [&](const std::function<void()>& work) {
    return Explore(finishes_in_a_second(work), options)->verdict;
  };
  EXPECT_EQ(verdict(spins(800ms)), Verdict::kPass);
  EXPECT_EQ(verdict(spins(1200ms)), Verdict::kViolation);
  EXPECT_EQ(verdict(sleeps_twice(400ms)), Verdict::kPass);
  EXPECT_EQ(verdict(sleeps_twice(600ms)), Verdict::kViolation);
}

TEST(FunctionTest, ASleepPastTwoLongTimeoutsKeepsTheirOrder) {
  const auto body = [] {
    const std::jthread heartbeat([] {
      // This one ends only once the others wait.
      std::this_thread::sleep_for(1s);
      std::this_thread::sleep_for(900ms);
      std::this_thread::sleep_for(900ms);
    });
    const auto work = [] { std::this_thread::sleep_for(2s); };
    EXPECT_EQ(std::async(std::launch::async, work).wait_for(2700ms),
              std::future_status::ready);
  };
  ExploreOptions options = Within(1000);
  options.spurious = false;
  EXPECT_TRUE(PassesWhenExplored(body, options));
}

TEST(FunctionTest, APassSaysThatATimeoutWasHeldPastItsDeadline) {
  const auto body = [] {
    std::vector<std::chrono::steady_clock::time_point> stamps(20'000);
    std::async(std::launch::async, [&] {
      for (auto& stamp : stamps) stamp = std::chrono::steady_clock::now();
    }).wait_for(1s);
  };
  const TestResult result = Explore(body, Within(3)).value();
  EXPECT_EQ(result.verdict, Verdict::kPass);
  EXPECT_NE(result.message.find("passed its deadline"), std::string::npos)
      << result.message;
}

TEST(FunctionTest, AFailureSaysThatALongSleepWasCutShort) {
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "only so many steps", [] {
    constexpr int kRounds = 60'000;
    std::atomic<int> count = 0;
    const std::jthread other([&] {
      for (int i = 0; i < kRounds; ++i) ++count;
    });
    std::this_thread::sleep_for(1min);
    EXPECT_EQ(count, kRounds);
  }));
}

TEST(FunctionTest, ATestMayAllocateMoreInAllThanTheHeapHolds) {
  const auto body = [] {
    std::jthread([] {
      for (int i = 0; i < 100; ++i) {
        void* volatile block = std::malloc(16 << 20);
        std::free(block);
      }
    }).join();
  };
  const TestResult result = Explore(body, {.seed = 1, .schedules = 1}).value();
  EXPECT_EQ(result.verdict, Verdict::kPass) << result.message;
  EXPECT_NE(result.message.find("handed out again"), std::string::npos);
}

TEST(FunctionTest, ASpuriousWakeUpDoesNotMakeALongTimeoutShort) {
  const auto body = [] {
    std::mutex mutex;
    std::condition_variable changed;
    bool done = false;
    const std::jthread other([&] {
      const std::lock_guard lock(mutex);
      done = true;
      changed.notify_one();
    });
    std::unique_lock lock(mutex);
    EXPECT_TRUE(
        changed.wait_for(lock, std::chrono::seconds(1), [&] { return done; }));
  };
  EXPECT_TRUE(PassesWhenExplored(body, {.seed = 1, .schedules = 2000}));
}

TEST(FunctionTest, ASecondIsALongTimeoutThoughSomeOfItHasPassed) {
  using Clock = std::chrono::steady_clock;
  const auto body = [] {
    std::promise<void> done;
    const std::future<void> future = done.get_future();
    const Clock::time_point deadline = Clock::now() + std::chrono::seconds(1);
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
    const std::jthread other([&] { done.set_value(); });
    EXPECT_EQ(future.wait_until(deadline), std::future_status::ready);
  };
  EXPECT_TRUE(PassesWhenExplored(body, {.seed = 1, .schedules = 500}));
}

TEST(FunctionTest, EachThreadHasItsOwnSignalMaskAndName) {
  static constexpr auto kBlocks = [](int signal) {
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
    return sigismember(&blocked, signal) == 1;
  };
  static constexpr auto kChange = [](int how, int signal) {
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, signal);
    pthread_sigmask(how, &one, nullptr);
  };
  const auto body = [] {
    kChange(SIG_BLOCK, SIGURG);
    std::latch named(1);
    std::jthread other([&] {
      kChange(SIG_BLOCK, SIGWINCH);
      pthread_setname_np(pthread_self(), "other");
      named.count_down();
      EXPECT_TRUE(kBlocks(SIGURG) && kBlocks(SIGWINCH));
    });
    kChange(SIG_UNBLOCK, SIGURG);
    named.wait();
    EXPECT_FALSE(kBlocks(SIGURG) || kBlocks(SIGWINCH));
    std::array<char, 16> name{};
    pthread_getname_np(other.native_handle(), name.data(), name.size());
    EXPECT_STREQ(name.data(), "other");
    pthread_getname_np(pthread_self(), name.data(), name.size());
    EXPECT_STRNE(name.data(), "other");
  };
  EXPECT_TRUE(PassesWhenExplored(body, {.seed = 1, .schedules = 200}));
}

TEST(FunctionTest, ChooseIsSearchedAndShown) {
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "gives 17",
                        [] { EXPECT_NE(Choose(20), 17); }));
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "at least 1", [] { Choose(0); }));
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "at least 1", [] { Choose(-1); }));
  EXPECT_LT(Choose(3), 3);
}

TEST(FunctionTest, ATestWithNoThreadRunsOnceAndSaysSo) {
  const TestResult result = *Explore([] { EXPECT_EQ(std::string("a"), "a"); });
  EXPECT_EQ(result.schedules, 1);
  EXPECT_EQ(result.warnings,
            std::vector<std::string>{
                "the test started no thread, so it ran only once"});
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "with no switch at all",
                        [] { ADD_FAILURE(); }));
}

TEST(FunctionTest, AStaticThatIsNotResetIsPointedOut) {
  EXPECT_TRUE(FailsWith(FailureKind::kCrash, "must reset any global", [] {
    static std::atomic<int> count = 0;
    std::thread([] { ++count; }).join();
    EXPECT_EQ(count, 1);
  }));
}

// The threads of one execution run on the fibers of the last.
TEST(FunctionTest, EachThreadHasNewVariablesAndDestroysThem) {
  static std::atomic<int> destroyed;
  struct Counted {
    ~Counted() { ++destroyed; }
    int value = 7;
  };
  static pthread_key_t key;
  pthread_key_create(&key, [](void* /*value*/) { ++destroyed; });
  EXPECT_TRUE(PassesWhenExplored(
      [] {
        destroyed = 0;
        std::thread([] {
          static thread_local Counted counted;
          static thread_local int zero;
          EXPECT_EQ(counted.value++, 7);
          EXPECT_EQ(zero++, 0);
          EXPECT_EQ(pthread_getspecific(key), nullptr);
          pthread_setspecific(key, &key);
        }).join();
        EXPECT_EQ(destroyed, 2);
      },
      Within(100)));
}

TEST(FunctionTest, TheProgramReplaysItsOwnBundle) {
  const std::string out =
      testing::TempDir() + "function-" + std::to_string(getpid());
  ExploreOptions options = Within(2000);
  options.out = out;
  const std::string found = PassesWhenExplored(LoseAnUpdate, options).message();
  const std::string bundle = out + "/failure-1";
  EXPECT_NE(found.find("LINSTRESS_REPLAY=" + bundle), std::string::npos);
  setenv("LINSTRESS_REPLAY", bundle.c_str(), 1);
  const std::string again = PassesWhenExplored(LoseAnUpdate).message();
  const TestResult other = *Explore(LoseAnUpdate, Within(2000));
  unsetenv("LINSTRESS_REPLAY");
  std::filesystem::remove_all(out);
  EXPECT_NE(again.find("ran step for step"), std::string::npos) << again;
  EXPECT_NE(other.message.find("was tested as usual"), std::string::npos);
}

}  // namespace
}  // namespace linstress
