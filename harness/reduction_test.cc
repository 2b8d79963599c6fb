// Holds the search of `verify` to one that has no reduction, on random scripts.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "absl/strings/str_cat.h"
#include "harness/testing/script.h"
#include "harness/testing/walks.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

using Action = Script::Action;
using enum std::memory_order;

Script script;

Walks& WalksOf(bool has_reads) {
  static auto* const plain = new Walks(ScriptTarget(script, false));
  static auto* const with_reads = new Walks(ScriptTarget(script, true));
  return has_reads ? *with_reads : *plain;
}

std::string ScriptText() {
  std::string text;
  for (const Script::Steps& steps : script.operations) {
    for (const Script::Step& step : steps) {
      absl::StrAppend(&text, static_cast<int>(step.action), "(", step.object,
                      ",", step.value, ",", Name(step.order), ") ");
    }
    text += "| ";
  }
  return text;
}

Operation CallOf(const Walks& walks, const char* name, int number = -1) {
  Operation op;
  op.kind = *walks.target().model->Find(name);
  if (number >= 0) op.set_argument(0, Value::Int(1 << number));
  return op;
}

// Each thread runs the steps of its number.
Program EachOnItsThread() {
  Program program;
  for (int i = 0; i < std::ssize(script.operations); ++i)
    program.threads.push_back({CallOf(WalksOf(false), "add", i)});
  return program;
}

std::memory_order DrawOrder(Random& random, Action action) {
  using Orders = std::vector<std::memory_order>;
  return random.Pick(
      action == Action::kLoad    ? Orders{relaxed, acquire, seq_cst}
      : action == Action::kStore ? Orders{relaxed, release, seq_cst}
      : action == Action::kFence ? Orders{acquire, release, seq_cst, seq_cst}
                                 : Orders{relaxed, acq_rel, seq_cst});
}

// A script has a few kinds of step, so that its threads meet.
void DrawScript(Random& random, int steps) {
  using enum Script::Action;
  const std::vector<std::vector<Action>> families = {
      {kLoad, kStore},
      {kLoad, kStore, kAdd, kCompareExchange, kWeakIncrement},
      {kLock, kLock, kLockBoth, kTryLock},
      {kLockShared, kLockUnshared},
      {kSpinLock},
      {kTicketLock},
      {kAwaitCondition, kSignalCondition, kSignalCondition},
      {kTakePermit, kGivePermit, kGivePermit},
      {kAwaitFutex, kWakeFutex, kWakeFutex},
      {kPoll, kSetPolled, kSetPolled},
      {kSpinUntilStored, kStore, kStore, kAdd}};
  const std::vector<std::vector<Action>> chosen = {random.Pick(families),
                                                   random.Pick(families)};
  const int threads = random.Between(2, std::min(3, steps));
  script.operations.assign(threads, {});
  for (int i = 0; i < steps; ++i) {
    const Action action = random.Pick(random.Pick(chosen));
    script.operations[i < threads ? i : random.Below(threads)].push_back(
        {action, random.Between(0, 1), 1 << i, DrawOrder(random, action)});
  }
}

// A thread that waits for ever in a loop takes millions of steps to accuse.
bool MaySpinForEver() {
  const auto comes_first = [](auto is_wanted) {
    return std::any_of(
        script.operations.begin(), script.operations.end(),
        [&](const Script::Steps& steps) { return is_wanted(steps[0]); });
  };
  for (const Script::Steps& steps : script.operations) {
    for (const Script::Step& step : steps) {
      const auto ends_it = [&](const Script::Step& other) {
        return step.action == Action::kPoll ? other.action == Action::kSetPolled
                                            : other.action == Action::kStore &&
                                                  other.object == step.object;
      };
      if ((step.action == Action::kPoll ||
           step.action == Action::kSpinUntilStored) &&
          !comes_first(ends_it))
        return true;
    }
  }
  return false;
}

void ExpectSameOutcomes(int programs, MemoryModel memory, int steps,
                        uint64_t most_schedules) {
  Walks& walks = WalksOf(false);
  int compared = 0;
  int failed = 0;
  for (uint64_t seed = 0; compared < programs; ++seed) {
    ASSERT_LT(seed, 4 * programs);
    Random random(seed);
    DrawScript(random, steps);
    if (MaySpinForEver()) continue;
    SCOPED_TRACE(absl::StrCat("seed ", seed, ": ", ScriptText()));
    std::set<Script::Outcome> wanted;
    std::set<Script::Outcome> seen;
    script.outcome = {};
    const Walks::Result whole =
        walks.Exhaust(EachOnItsThread(), memory, most_schedules,
                      [&] { wanted.insert(script.outcome); });
    const Walks::Result reduced = walks.Verify(
        EachOnItsThread(), memory, [&] { seen.insert(script.outcome); });
    if (whole.gave_up) {
      ASSERT_TRUE(reduced.failure ||
                  std::includes(seen.begin(), seen.end(), wanted.begin(),
                                wanted.end()));
      continue;
    }
    ++compared;
    ASSERT_EQ(reduced.failure.has_value(), whole.failure.has_value());
    failed += whole.failure ? 1 : 0;
    if (!whole.failure) {
      ASSERT_EQ(seen, wanted);
    }
  }
  EXPECT_GT(failed, programs / 40);
}

TEST(ReductionTest, LocksAndWaitsGiveTheOutcomesOfAllInterleavings) {
  ExpectSameOutcomes(300, MemoryModel::kSc, 4, 5000);
  ExpectSameOutcomes(100, MemoryModel::kWeak, 3, 5000);
}

TEST(SlowReductionTest, LocksAndWaitsGiveTheOutcomesOfAllInterleavings) {
  ExpectSameOutcomes(1000, MemoryModel::kSc, 5, 20'000);
  ExpectSameOutcomes(400, MemoryModel::kWeak, 4, 20'000);
}

// Adds the outcome of each order of the critical sections that are left.
void AddOrders(std::array<size_t, Script::kThreads> taken,
               std::array<int, 2> counts, Script::Outcome outcome,
               std::set<Script::Outcome>& outcomes) {
  bool any = false;
  for (size_t thread = 0; thread < script.operations.size(); ++thread) {
    if (taken[thread] == script.operations[thread].size()) continue;
    any = true;
    auto [then_taken, then_counts, then] = std::tuple(taken, counts, outcome);
    const Script::Step& step = script.operations[thread][then_taken[thread]++];
    int seen = ++then_counts[step.object];
    if (step.action == Action::kLockBoth) seen = 8 * seen + ++then_counts[1];
    then[thread] = then[thread] << 8 | seen;
    AddOrders(then_taken, then_counts, then, outcomes);
  }
  if (!any) outcomes.insert(outcome);
}

// Under these locks each execution has an outcome of its own.
TEST(ReductionTest, EachOrderOfCriticalSectionsComesOnce) {
  for (uint64_t seed = 0; seed < 300; ++seed) {
    Random random(seed);
    script.operations.assign(random.Between(2, 4), {});
    for (int i = 0; i < 7; ++i) {
      const Action action =
          random.Chance(0.2) ? Action::kLockBoth : Action::kLock;
      script.operations[i % script.operations.size()].push_back(
          {action, action == Action::kLock ? random.Between(0, 1) : 0});
    }
    std::set<Script::Outcome> wanted;
    AddOrders({}, {}, {}, wanted);
    std::set<Script::Outcome> seen;
    script.outcome = {};
    const Walks::Result result =
        WalksOf(false).Verify(EachOnItsThread(), MemoryModel::kWeak,
                              [&] { seen.insert(script.outcome); });
    ASSERT_TRUE(seen == wanted) << ScriptText();
    ASSERT_EQ(result.executions, seen.size()) << ScriptText();
    ASSERT_EQ(result.blocked, 0) << ScriptText();
  }
}

// The count is the sum of two words, and each add goes to either.
Program DrawCounter(Random& random) {
  Walks& walks = WalksOf(true);
  const int adds = random.Between(1, 2);
  const int reads = random.Between(1, adds == 1 ? 3 : 2);
  const auto maybe_fence = [&](Script::Steps& steps) {
    if (random.Chance(0.2))
      steps.push_back(
          {Action::kFence, 0, 0, DrawOrder(random, Action::kFence)});
  };
  script.operations.assign(adds + 1, {});
  std::vector<Operation> calls(reads, CallOf(walks, "read"));
  const bool share_a_word = random.Chance(0.3);
  for (int i = 0; i < adds; ++i) {
    const Action action = random.Chance(0.5) ? Action::kAdd : Action::kStore;
    script.operations[i].push_back(
        {action, share_a_word ? 0 : i, 1 << i, DrawOrder(random, action)});
    maybe_fence(script.operations[i]);
    calls.push_back(CallOf(walks, "add", i));
  }
  const int first = random.Between(0, 1);
  for (const int object : {first, 1 - first}) {
    maybe_fence(script.operations.back());
    script.operations.back().push_back(
        {Action::kLoad, object, 0, DrawOrder(random, Action::kLoad)});
  }
  random.Shuffle(calls);
  Program program;
  program.threads.resize(calls.size() == 3 ? random.Between(2, 3) : 2);
  for (size_t i = 0; i < calls.size(); ++i)
    program.threads[i < program.threads.size() ? i : random.Below(2)].push_back(
        calls[i]);
  return program;
}

void ExpectSameVerdicts(int programs) {
  Walks& walks = WalksOf(true);
  int failed = 0;
  int fenced = 0;
  for (int seed = 0; seed < programs; ++seed) {
    Random random(seed);
    const Program program = DrawCounter(random);
    const MemoryModel memory =
        seed % 4 == 0 ? MemoryModel::kSc : MemoryModel::kWeak;
    const Walks::Result whole =
        walks.Exhaust(program, memory, UINT64_MAX, [] {});
    const Walks::Result reduced = walks.Verify(program, memory, [] {});
    ASSERT_EQ(reduced.failure, whole.failure)
        << "seed " << seed << ": " << ScriptText();
    failed += whole.failure ? 1 : 0;
    fenced += reduced.needs_fence ? 1 : 0;
  }
  EXPECT_GT(failed, programs / 10);
  EXPECT_LT(failed, programs * 9 / 10);
  EXPECT_GT(fenced, 0);
}

TEST(ReductionTest, OperationsGetTheVerdictsOfAllTimings) {
  ExpectSameVerdicts(200);
}

TEST(SlowReductionTest, OperationsGetTheVerdictsOfAllTimings) {
  ExpectSameVerdicts(2000);
}

}  // namespace
}  // namespace linstress
