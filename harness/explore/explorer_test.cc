#include "harness/explore/explorer.h"

#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <stdexcept>

#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
#include "harness/testing/jobs.h"
#include "linstress/cf_tree.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

using ExploreFaultTest = TargetTest;

TEST_P(ExploreFaultTest, IsFoundAndShrunkByEveryStrategy) {
  for (const auto strategy : {ExploreStrategy::kPct, ExploreStrategy::kRandom,
                              ExploreStrategy::kExhaustive,
                              ExploreStrategy::kPos, ExploreStrategy::kMixed}) {
    const ExploreResult result =
        RunExplore(ExplorationOf(target(), strategy)).value();
    ASSERT_EQ(result.verdict, Verdict::kViolation);
    SCOPED_TRACE(Explanation(result));
    EXPECT_EQ(result.failure->kind, target().known_fault);
    const Recording& recording = *result.failure->recording;
    size_t operations = recording.program.background_steps;
    for (const auto& thread : recording.program.threads)
      operations += thread.size();
    EXPECT_LE(operations, 3);
    EXPECT_LE(recording.schedule.Switches(), 4);
  }
}

INSTANTIATE_TEST_SUITE_P(All, ExploreFaultTest,
                         testing::ValuesIn(FaultsOf(kCfTree)), TestName);

using ExplorePublishedFaultTest = TargetTest;

TEST_P(ExplorePublishedFaultTest, IsFoundWithNoFlag) {
  const ExploreResult result =
      RunExplore(ExplorationOf(target(), ExploreStrategy::kMixed)).value();
  EXPECT_EQ(result.verdict, Verdict::kViolation);
}

INSTANTIATE_TEST_SUITE_P(All, ExplorePublishedFaultTest,
                         testing::Values("lo-tree:as-published",
                                         "lo-tree:tree-first",
                                         "citrus:no-grace-period"),
                         TestName);

using ExploreCorrectTest = TargetTest;

TEST_P(ExploreCorrectTest, Passes) {
  ExploreJob job = ExplorationOf(target(), ExploreStrategy::kExhaustive);
  job.scenario.explore.keys = 2;
  const ExploreResult exhausted = RunExplore(job).value();
  EXPECT_EQ(exhausted.verdict, Verdict::kPass) << Explanation(exhausted);
  // 13 starting states, and the unordered pairs of 6 operations.
  EXPECT_EQ(exhausted.programs, 13 * 21);

  std::vector strategies = {ExploreStrategy::kPct};
  if (target().nightly) strategies.push_back(ExploreStrategy::kMixed);
  for (const ExploreStrategy strategy : strategies) {
    job = ExplorationOf(target(), strategy);
    job.max_schedules = 100'000;
    const ExploreResult sampled = RunExplore(job).value();
    EXPECT_EQ(sampled.verdict, Verdict::kPass) << Explanation(sampled);
    EXPECT_EQ(sampled.schedules, 100'000);
  }
}

INSTANTIATE_TEST_SUITE_P(All, ExploreCorrectTest,
                         testing::ValuesIn(BuiltInTargets(/*faulty=*/false)),
                         TestName);

// A register whose write does whatever the test needs.
struct Cell {
  TestSync::Atomic<int> flag;
  TestSync::Mutex first;
  TestSync::Mutex second;
};

Target Writing(const std::function<void(Cell&, int64_t)>& write) {
  return TargetOf<Cell>("cell", "register")
      .On("write", [write](Cell& cell, int64_t value) {
        cell.flag.load();
        write(cell, value);
      });
}

ExploreResult ExploreTwoWrites(const Target& target, int a, int b,
                               int preemptions = 100) {
  ExploreJob job = ExplorationOf(target, ExploreStrategy::kExhaustive);
  job.scenario.explore.preemptions = preemptions;
  job.scenario.explore.program.emplace().threads = {
      {"write " + std::to_string(a)}, {"write " + std::to_string(b)}};
  return RunExplore(job).value();
}

uint64_t Binomial(int n, int k) {
  return k > n ? 0 : k == 0 ? 1 : Binomial(n - 1, k - 1) * n / k;
}

TEST(ExhaustiveTest, CountsAsTheFormulaDoes) {
  const Target steps = Writing([](Cell& cell, int64_t count) {
    for (int line = 1; line < count; ++line)
      cell.flag.load(Site::Here("step", line));
  });
  constexpr int kA = 5;
  constexpr int kB = 7;
  EXPECT_EQ(ExploreTwoWrites(steps, kA, kB).schedules, Binomial(kA + kB, kA));
  // p preemptions make p + 2 turns, which split each thread's steps into runs.
  uint64_t expected = 0;
  for (int p = 0; p <= 4; ++p) {
    expected += Binomial(kA - 1, (p + 1) / 2) * Binomial(kB - 1, p / 2) +
                Binomial(kB - 1, (p + 1) / 2) * Binomial(kA - 1, p / 2);
    EXPECT_EQ(ExploreTwoWrites(steps, kA, kB, p).schedules, expected);
  }
}

ExploreJob Balanced(const std::string& target) {
  ExploreJob job = ExplorationOf(Named(target), ExploreStrategy::kExhaustive);
  job.scenario.maintenance = Scenario::Maintenance::kBalance;
  return job;
}

TEST(SlowExhaustiveTest, TheTreeAsShippedPassesWithItsInvariants) {
  ExploreJob job = Balanced(kCfTree);
  job.scenario.explore.preemptions = 1;
  const ExploreResult result = RunExplore(job).value();
  EXPECT_EQ(result.verdict, Verdict::kPass) << Explanation(result);
  EXPECT_THAT(result.space, HasSubstr("2 Sys operations, maintenance balance"));
}

TEST(ExhaustiveTest, TheBalancerRotatesAndRemoves) {
  for (const char* fault :
       {"cf-tree:rotate-skips-f7", "cf-tree:free-without-grace"}) {
    const ExploreResult result = RunExplore(Balanced(fault)).value();
    EXPECT_THAT(Explanation(result), HasSubstr("sys.scan"));
    EXPECT_EQ(result.failure.value().kind, Named(fault).known_fault);
  }
}

TEST(ExhaustiveTest, IsInconclusiveAtALimit) {
  ExploreJob job = ExplorationOf(Named(kCfTree), ExploreStrategy::kExhaustive);
  job.max_schedules = 1000;
  const ExploreResult result = RunExplore(job).value();
  EXPECT_EQ(result.verdict, Verdict::kInconclusive);
  EXPECT_THAT(result.reason, HasSubstr("all 71 starting trees over 3 keys, 2 "
                                       "workers with 1 operation each, 1 Sys "
                                       "operation, at most 2 preemptions"));
}

TEST(ExploreTest, SaysWhoHoldsWhatInADeadlock) {
  const ExploreResult result = ExploreTwoWrites(
      Writing([](Cell& cell, int64_t value) {
        const Lock outer(value == 1 ? cell.first : cell.second, "outer");
        const Lock inner(value == 1 ? cell.second : cell.first, "inner");
      }),
      1, 2);
  EXPECT_EQ(result.failure->summary,
            "thread 0 waits at inner for a lock that thread 1 holds; "
            "thread 1 waits at inner for a lock that thread 0 holds");
}

TEST(ExploreTest, SpinningIsFairAndSpinningForEverIsAHang) {
  const Target spinlock = Writing([](Cell& cell, int64_t value) {
    while (cell.flag.exchange(1) == 1) continue;
    if (value != 3) cell.flag.store(0);
  });
  EXPECT_EQ(ExploreTwoWrites(spinlock, 1, 2, 3).verdict, Verdict::kPass);
  EXPECT_EQ(ExploreTwoWrites(spinlock, 3, 3).failure->kind, FailureKind::kHang);
}

// Shrinking runs many more executions after each of these.
TEST(ExploreTest, ACrashHasASchedule) {
  for (void (*crash)() :
       {+[] { raise(SIGSEGV); }, +[] { throw std::logic_error("overlap"); }}) {
    const ExploreResult result =
        ExploreTwoWrites(Writing([crash](Cell& cell, int64_t /*value*/) {
                           if (cell.flag.fetch_add(1) == 1) crash();
                           cell.flag.fetch_sub(1);
                         }),
                         1, 2);
    EXPECT_EQ(result.failure->kind, FailureKind::kCrash);
    EXPECT_EQ(result.failure->recording->schedule.Switches(), 1);
  }
}

TEST(ExploreTest, AProcessThatEndsEarlyIsACrashWhateverItsStatus) {
  using End = void (*)(int);
  const auto ending_by = [](End end) {
    return ExploreTwoWrites(Writing([end](Cell& cell, int64_t /*value*/) {
                              if (cell.flag.fetch_add(1) == 1) end(0);
                              cell.flag.fetch_sub(1);
                            }),
                            1, 2)
        .failure.value();
  };
  for (const End end : std::vector<End>{std::exit, std::quick_exit, _exit})
    EXPECT_EQ(ending_by(end).kind, FailureKind::kCrash);
  EXPECT_EQ(ending_by(std::exit).recording.value().schedule.Switches(), 1);
  EXPECT_THAT(ending_by(_exit).summary, HasSubstr("exited with status 0"));
}

TEST(ExploreTest, AKindOfOperationWithNoAccessIsNotAPass) {
  struct Register {
    TestSync::Atomic<int> ported;
    std::atomic<int64_t> value;
  };
  const Target target =
      TargetOf<Register>("half", "counter")
          .On("read", [](Register& r) { return r.ported.load() + r.value; })
          .On("add", [](Register& r, int64_t more) { r.value += more; });
  ExploreJob job = ExplorationOf(target);
  job.max_schedules = 1000;
  const ExploreResult result = RunExplore(job).value();
  EXPECT_EQ(result.verdict, Verdict::kInconclusive);
  EXPECT_THAT(result.reason, HasSubstr("not explored: add made no access"));
}

TEST(ExploreTest, AnEarlyReturnWithNoAccessIsOnlyAWarning) {
  using Words = std::array<TestSync::Atomic<bool>, 8>;
  const Target target = TargetOf<Words>("odd-keys", "set")
                            .On("contains", [](Words& words, int64_t key) {
                              return key % 2 == 1 && words[key].load();
                            });
  ExploreJob job = ExplorationOf(target);
  job.max_schedules = 1000;
  const ExploreResult result = RunExplore(job).value();
  EXPECT_EQ(result.verdict, Verdict::kPass);
  EXPECT_THAT(result.warnings,
              testing::ElementsAre(HasSubstr("some calls of contains")));
}

TEST(ExploreTest, SaysWhyOtherCodeCannotBeExplored) {
  const Target plain = SetTarget<CfTree<int64_t>>("plain").Factory(
      [] { return std::make_unique<CfTree<int64_t>>(ManualMaintenance()); });
  EXPECT_THAT(ErrorOf(RunExplore(ExplorationOf(plain))),
              HasSubstr("uses no TestSync::Atomic"));
}

TEST(ExploreTest, BlockingThatIsNotModelledIsInconclusive) {
  const Target mixed = Writing([](Cell& cell, int64_t /*value*/) {
    static std::atomic<bool> held;
    while (held.exchange(true)) continue;
    cell.flag.store(1);
    held = false;
  });
  ExploreJob job = ExplorationOf(mixed);
  job.scenario.hang_timeout = absl::Milliseconds(200);
  EXPECT_THAT(RunExplore(job)->reason,
              HasSubstr("with no step at which the scheduler could switch"));
}

// With no instrumentation. Each changes a set of flags in its own way.
template <bool (*Change)(TestSync::Atomic<bool>* flags, int64_t key, bool to)>
struct Flags {
  bool insert(int64_t key) { return Change(flags.data(), key, true); }
  bool erase(int64_t key) { return Change(flags.data(), key, false); }
  bool contains(int64_t key) { return flags.at(key).load(); }
  std::array<TestSync::Atomic<bool>, 1024> flags;
};

template <typename Mutex, bool kEarly = false>
bool UnderLock(TestSync::Atomic<bool>* flags, int64_t key, bool to) {
  static Mutex mutex;
  std::unique_lock lock(mutex);
  const bool was = flags[key].load();
  if (kEarly) lock.unlock();
  flags[key].store(to);
  return was != to;
}

bool ByScratch(TestSync::Atomic<bool>* flags, int64_t key, bool to) {
  thread_local int64_t scratch;
  scratch = key;
  errno = static_cast<int>(key);
  TestSync::Yield();
  return errno == key && flags[scratch].exchange(to) != to;
}

bool PastASentinel(TestSync::Atomic<bool>* flags, int64_t key, bool to) {
  static auto* const sentinel = TestSync::New<TestSync::Atomic<int>>();
  sentinel->load();
  return flags[key].exchange(to) != to;
}

TEST(ExploreTest, TheStandardLibraryIsModelledWithoutInstrumentation) {
  for (const Target& target :
       {Target(SetTarget<Flags<UnderLock<std::mutex>>>("mutex")),
        Target(SetTarget<Flags<UnderLock<std::recursive_mutex>>>("recursive")),
        Target(SetTarget<Flags<UnderLock<std::shared_mutex>>>("shared")),
        Target(SetTarget<Flags<ByScratch>>("thread-local")),
        Target(SetTarget<Flags<PastASentinel>>("sentinel"))}) {
    for (const auto strategy :
         {ExploreStrategy::kMixed, ExploreStrategy::kExhaustive}) {
      ExploreJob job = ExplorationOf(target, strategy);
      job.max_schedules =
          strategy == ExploreStrategy::kMixed ? 20'000 : UINT64_MAX;
      const ExploreResult result = RunExplore(job).value();
      EXPECT_EQ(result.verdict, Verdict::kPass)
          << target.name << Explanation(result);
    }
  }
  const Target twin = SetTarget<Flags<UnderLock<std::mutex, true>>>("early");
  EXPECT_EQ(RunExplore(ExplorationOf(twin))->failure.value().kind,
            FailureKind::kNonLinearizable);
}

TEST(ExploreTest, ThePolicysAtomicsWaitAndNotify) {
  const auto locking = [](bool notifies) {
    return ExploreTwoWrites(Writing([notifies](Cell& cell, int64_t /*value*/) {
                              while (cell.flag.exchange(1) == 1)
                                cell.flag.wait(1, std::memory_order_seq_cst,
                                               "wait");
                              TestSync::Fence();
                              cell.flag = 0;
                              if (notifies) cell.flag.notify_one();
                            }),
                            1, 2);
  };
  EXPECT_EQ(locking(true).verdict, Verdict::kPass);
  EXPECT_THAT(locking(false).failure.value().summary,
              HasSubstr("waits to be notified at wait"));
}

// It does the same to a std::atomic, and crashes if they differ.
template <typename T>
void CompareWithStandard(uint64_t seed) {
  Random random(seed);
  TestSync::Atomic<T> ours(0);
  std::atomic<T> standard(0);
  for (int i = 0; i < 200; ++i) {
    const auto operand = static_cast<T>(random.Next());
    const auto expected = random.Chance(0.5) ? standard.load() : operand;
    const uint64_t kind = random.Below(12);
    const auto apply = [&](auto& word) -> T {
      T seen = expected;
      switch (kind) {
        case 0:
          return word = operand;
        case 1:
          return word.exchange(operand);
        case 2:
          return word += operand;
        case 3:
          return word -= operand;
        case 4:
          return word &= operand;
        case 5:
          return word.fetch_or(operand);
        case 6:
          return word ^= operand;
        case 7:
          return ++word;
        case 8:
          return word--;
        case 9:
          return word.fetch_sub(operand);
        case 10:
          return word.compare_exchange_strong(seen, operand,
                                              std::memory_order_acq_rel,
                                              std::memory_order_acquire) ^
                 seen;
        default:
          return word;
      }
    };
    if (apply(ours) != apply(standard) || ours.load() != standard.load())
      throw std::logic_error("they differ");
  }
}

void CompareEveryType(Cell& /*cell*/, int64_t seed) {
  CompareWithStandard<int8_t>(seed);
  CompareWithStandard<uint16_t>(seed);
  CompareWithStandard<int32_t>(seed);
  CompareWithStandard<uint64_t>(seed);
  std::array<int64_t, 4> numbers{};
  TestSync::Atomic<int64_t*> pointer(numbers.data());
  TestSync::Atomic<double> real(0.5);
  if ((pointer += 3) != &numbers[3] || --pointer != &numbers[2] ||
      (real += 2) != 2.5)
    throw std::logic_error("a wrong sum");
}

TEST(ExploreTest, ThePolicysAtomicsComputeAsTheStandardOnesDo) {
  Cell cell;
  EXPECT_NO_THROW(CompareEveryType(cell, 1));
  const ExploreResult result =
      ExploreTwoWrites(Writing(CompareEveryType), 2, 3, /*preemptions=*/0);
  EXPECT_EQ(result.verdict, Verdict::kPass) << Explanation(result);
}

TEST(ExploreTest, AsPrintedFindsEveryErratum) {
  ExploreJob job = ExplorationOf(Named(kCfTree));
  job.invariants = Invariants::kAsPrinted;
  job.max_schedules = 200'000;
  const ExploreResult result = RunExplore(job).value();
  std::set<std::string> claims = {result.failure->recording->claim};
  for (const Failure& failure : result.more_failures)
    claims.insert(failure.recording->claim);
  EXPECT_THAT(claims,
              testing::ElementsAre("clone-del", "clone-inner-child",
                                   "clone-outer-child", "new-child-leads-back",
                                   "stays-potentially-connected"));
}

TEST(ExploreTest, RunsAProgramThatIsSpelledOut) {
  ExploreJob job = ExplorationOf(Named("cf-tree:insert-ignores-rem"));
  job.scenario.explore.program = {.tree = "(. 7d .)",
                                  .setup = {},
                                  .threads = {{"insert(7)"}},
                                  .background_steps = 1};
  EXPECT_THAT(Explanation(RunExplore(job).value()),
              HasSubstr("Starting tree: (. 7d .)"));
  job.scenario.explore.program->tree = "((. 8 .) 7 .)";
  EXPECT_THAT(ErrorOf(RunExplore(job)), HasSubstr("must be a search tree"));
}

}  // namespace
}  // namespace linstress
