#include <algorithm>
#include <optional>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "checker/search/partitions.h"
#include "checker/testing/checks.h"
#include "checker/testing/oracle.h"
#include "checker/testing/random_history.h"
#include "gmock/gmock.h"

namespace linstress {
namespace {

// What the model says without the search, and for a pass its order.
std::optional<bool> Monitored(const History& history,
                              std::vector<size_t>& order) {
  const Partitions partitions = Partitions::Of(history).value();
  Partitions::Buffer buffer;
  const Partition partition = partitions.Get(0, buffer);
  const auto machine = history.model().Start(partition);
  std::vector<uint32_t> placed;
  const auto decision =
      machine->Decide(partition.intervals, machine->Initial(), &placed);
  const auto unordered =
      machine->Decide(partition.intervals, machine->Initial(), nullptr);
  EXPECT_EQ(decision.has_value(), unordered.has_value());
  if (!decision || !unordered) return std::nullopt;
  EXPECT_EQ(decision->linearizable, unordered->linearizable);
  for (const uint32_t interval : placed)
    order.push_back(partition.intervals[interval].index);
  return decision->linearizable;
}

// The witness as a history, with the initial elements that it speaks of.
History WitnessAlone(const History& history, const Witness& witness) {
  History alone(FindModel(history.model().name()));
  alone.terms() = history.terms();
  for (const size_t index : witness.operations)
    alone.operations().push_back(history.operations()[index]);
  for (const History::InitialEntry& entry : history.initial()) {
    if (history.model().traits().holds != ModelTraits::Holds::kElements ||
        absl::StrContains(witness.start, absl::StrCat(entry.value.bits)) ||
        absl::StrContains(witness.start, "more]")) {
      alone.initial().push_back(entry);
    }
  }
  return alone;
}

bool IsTakeOfPendingPut(const History& history, const Operation& take) {
  return history.terms().capacity != 0 && !take.result().absent() &&
         std::any_of(history.operations().begin(), history.operations().end(),
                     [&](const Operation& put) {
                       return put.pending && put.argument() == take.result();
                     });
}

// Puts back the operations that could excuse the witness: those that are
// pending, and those that write one of its values.
void ExpectNothingLeftOutHelps(const History& history, const Witness& witness) {
  History more = WitnessAlone(history, witness);
  std::set<Value> values;
  for (const Operation& op : more.operations())
    values.insert({op.argument(), op.result()});
  values.erase(Value());

  for (size_t i = 0; i < history.operations().size(); ++i) {
    const Operation& op = history.operations()[i];
    if (std::count(witness.operations.begin(), witness.operations.end(), i) ==
            0 &&
        (op.pending || values.contains(op.argument()) ||
         IsTakeOfPendingPut(history, op))) {
      more.operations().push_back(op);
    }
  }
  ASSERT_FALSE(BruteForce(more))
      << FormatWitness(history, witness) << Text(history);
}

struct Subject {
  std::string model;
  bool bounded = false;
  // Whether pending operations never leave it undecided.
  bool complete = false;
  uint64_t histories = 100'000;
};
HistoryShape ShapeFor(const Subject& subject, uint64_t seed) {
  const bool container =
      FindModel(subject.model)->traits().holds == ModelTraits::Holds::kElements;
  const int capacity = subject.bounded ? static_cast<int>(1 + seed / 7 % 3) : 0;
  return {.model = subject.model,
          .operations = static_cast<int>(2 + seed % 9),
          .threads = static_cast<int>(1 + seed / 9 % 5),
          .ticks = static_cast<int64_t>(1 + seed / 45 % 5),
          .pending_percent = static_cast<int>(seed / 225 % 3 * 15),
          .wrong_percent = container ? 25 : 40,
          .distinct = true,
          .plain = !container,
          .initial = std::min(static_cast<int>(seed / 675 % 4),
                              subject.bounded ? capacity
                              : container     ? 3
                                              : 1),
          .capacity = capacity};
}

class MonitorTest : public testing::TestWithParam<Subject> {};

TEST_P(MonitorTest, AgreesWithBruteForce) {
  const Subject& subject = GetParam();
  uint64_t violations = 0;
  uint64_t undecided = 0;
  for (uint64_t seed = 0; seed < subject.histories; ++seed) {
    const History history = RandomHistory(ShapeFor(subject, seed), seed);
    const bool linearizable = BruteForce(history);
    std::vector<size_t> order;
    const std::optional<bool> monitored = Monitored(history, order);
    const bool pending =
        std::any_of(history.operations().begin(), history.operations().end(),
                    [](const Operation& op) { return op.pending; });
    ASSERT_TRUE(monitored || (pending && !subject.complete)) << Text(history);
    undecided += monitored ? 0 : 1;
    ASSERT_EQ(monitored.value_or(linearizable), linearizable) << Text(history);
    if (monitored == true) {
      ASSERT_TRUE(IsLinearization(history, order)) << Text(history);
      continue;
    }
    const CheckResult result = CheckWith(history, Engine::kAuto);
    ASSERT_EQ(result.verdict == Verdict::kPass, linearizable) << Text(history);
    if (!monitored) continue;
    ++violations;
    ASSERT_THAT(result.witness.operations,
                testing::Contains(result.witness.blocked));
    ASSERT_FALSE(BruteForce(WitnessAlone(history, result.witness)))
        << FormatWitness(history, result.witness) << Text(history);
    ASSERT_NO_FATAL_FAILURE(ExpectNothingLeftOutHelps(history, result.witness));
  }
  EXPECT_GT(violations, subject.histories / 10);
  EXPECT_LT(violations, subject.histories * 5 / 6);
  EXPECT_LT(undecided, subject.histories / 25);
  RecordProperty("undecided", static_cast<int>(undecided));
}

TEST_P(MonitorTest, AgreesWithTheSearchOnLongerHistories) {
  int passes = 0;
  int violations = 0;
  for (uint64_t seed = 0; seed < 1500; ++seed) {
    HistoryShape shape = ShapeFor(GetParam(), seed * 31);
    shape.operations = static_cast<int>(20 + seed % 30);
    shape.threads = static_cast<int>(2 + seed % 3);
    shape.pending_percent /= 5;
    shape.wrong_percent = static_cast<int>(seed % 4 * 3);
    const History history = RandomHistory(shape, seed);
    std::vector<size_t> order;
    const std::optional<bool> monitored = Monitored(history, order);
    if (!monitored) continue;
    const Verdict searched =
        Check(history,
              {.engine = Engine::kWgl, .max_memory = 2 << 20, .explain = false})
            ->verdict;
    if (searched == Verdict::kInconclusive) continue;
    ASSERT_EQ(searched, *monitored ? Verdict::kPass : Verdict::kViolation)
        << Text(history);
    ASSERT_TRUE(!*monitored || IsLinearization(history, order))
        << Text(history);
    ++(*monitored ? passes : violations);
  }
  EXPECT_GT(passes, 300);
  EXPECT_GT(violations, 300);
}

// In both directions. The search gives up on any of these.
TEST_P(MonitorTest, DecidesBusyThreadsWithHundredsInside) {
  const Subject& subject = GetParam();
  const bool ruled = !subject.bounded && subject.model != "deque";
  HistoryShape shape{.model = subject.model,
                     .operations = ruled ? 200'000 : 20'000,
                     .threads = 32,
                     .ticks = 100,
                     .distinct = true,
                     .plain = subject.model != "deque",
                     .capacity = subject.bounded ? 256 : 0,
                     .swell = subject.bounded ? 256 : 400,
                     .paused_per_mille = 1};
  const History legal = RandomHistory(shape, 1);
  const CheckResult passed = CheckWith(legal, Engine::kAuto);
  ASSERT_EQ(passed.verdict, Verdict::kPass) << passed.reason;
  EXPECT_TRUE(IsLinearization(legal, passed.order));

  std::vector<size_t> sizes;
  for (uint64_t seed = 0; sizes.size() < 3; ++seed) {
    ASSERT_LT(seed, 30);
    shape.wrong_at = shape.operations / 2 + static_cast<int>(seed) * 311;
    const History history = RandomHistory(shape, seed);
    const CheckResult result = CheckWith(history, Engine::kAuto);
    ASSERT_NE(result.verdict, Verdict::kInconclusive) << result.reason;
    if (result.verdict == Verdict::kPass) {
      // Other operations can hide what went wrong.
      ASSERT_TRUE(IsLinearization(history, result.order));
      continue;
    }
    sizes.push_back(result.witness.operations.size());
    const History alone = WitnessAlone(history, result.witness);
    EXPECT_FALSE(sizes.back() <= 12
                     ? BruteForce(alone)
                     : Check(alone)->verdict != Verdict::kViolation);
  }
  std::sort(sizes.begin(), sizes.end());
  // A witness against a capacity shows all that is inside.
  EXPECT_TRUE(subject.bounded || sizes[1] <= 6) << sizes[1];
}

TEST(PendingTakesTest, LongHistoriesWithThemAreDecided) {
  for (const char* model : {"queue", "stack", "priority-queue"}) {
    for (const int wrong_at : {-1, 20'000, 30'000}) {
      const History history = RandomHistory({.model = model,
                                             .operations = 50'000,
                                             .threads = 32,
                                             .ticks = 100,
                                             .pending_percent = 1,
                                             .wrong_at = wrong_at,
                                             .distinct = true,
                                             .initial = 50,
                                             .swell = 400},
                                            1);
      std::vector<size_t> order;
      const std::optional<bool> legal = Monitored(history, order);
      ASSERT_TRUE(legal.has_value()) << model;
      EXPECT_TRUE(*legal ? IsLinearization(history, order) : wrong_at >= 0)
          << model;
    }
  }
}

TEST(PendingTakesTest, NearlyAllLegalDequesWithThemAreDecided) {
  int decided = 0;
  for (uint64_t seed = 0; seed < 100; ++seed) {
    const History history = RandomHistory({.model = "deque",
                                           .operations = 2000,
                                           .threads = 4,
                                           .ticks = 100,
                                           .pending_percent = 1,
                                           .distinct = true,
                                           .swell = 100},
                                          seed);
    std::vector<size_t> order;
    const std::optional<bool> legal = Monitored(history, order);
    ASSERT_TRUE(!legal || (*legal && IsLinearization(history, order))) << seed;
    decided += legal ? 1 : 0;
  }
  EXPECT_GE(decided, 95);
}

INSTANTIATE_TEST_SUITE_P(
    Models, MonitorTest,
    testing::Values(Subject{"queue", false, true}, Subject{"stack"},
                    Subject{"priority-queue"}, Subject{"register", false, true},
                    Subject{"bag", false, true}, Subject{"producer-queue"},
                    Subject{"deque"}, Subject{"map", false, true, 20'000},
                    Subject{"kv", false, true, 20'000}, Subject{"queue", true},
                    Subject{"stack", true, false, 20'000},
                    Subject{"priority-queue", true, false, 20'000},
                    Subject{"bag", true, false, 20'000},
                    Subject{"producer-queue", true, false, 20'000},
                    Subject{"deque", true, false, 20'000}),
    [](const testing::TestParamInfo<Subject>& info) {
      std::string name =
          (info.param.bounded ? "bounded_" : "") + info.param.model;
      std::replace(name.begin(), name.end(), '-', '_');
      return name;
    });

}  // namespace

}  // namespace linstress
