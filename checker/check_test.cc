#include "linstress/check.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <random>
#include <sstream>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "checker/testing/checks.h"
#include "checker/testing/oracle.h"
#include "checker/testing/random_history.h"

namespace linstress {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

HistoryShape SmallShape(const std::string& model, uint64_t seed) {
  return {.model = model,
          .operations = static_cast<int>(2 + seed % 8),
          .threads = static_cast<int>(1 + seed / 8 % 5),
          .keys = static_cast<int>(1 + seed / 40 % 2),
          .values = seed % 3 == 0 ? 9 : 3,
          .ticks = static_cast<int64_t>(1 + seed / 80 % 5),
          .pending_percent = static_cast<int>(seed / 400 % 3 * 20),
          .wrong_percent = 30};
}

// With brute force. Counts the history if it is a violation.
void AssertBothEnginesAgree(const History& history, uint64_t& violations) {
  const bool linearizable = BruteForce(history);
  violations += linearizable ? 0 : 1;
  for (const Engine engine : kEngines) {
    const CheckResult result = CheckWith(history, engine);
    ASSERT_EQ(result.verdict,
              linearizable ? Verdict::kPass : Verdict::kViolation)
        << Text(history);
    if (linearizable) {
      ASSERT_TRUE(IsLinearization(history, result.order)) << Text(history);
    } else {
      ASSERT_THAT(result.witness.operations,
                  testing::Contains(result.witness.blocked));
      ASSERT_THAT(result.witness.explanation, HasSubstr("cannot be placed"));
    }
  }
}

void ExpectAgreement(const std::string& model, uint64_t histories) {
  uint64_t violations = 0;
  for (uint64_t seed = 0; seed < histories; ++seed) {
    History history = RandomHistory(SmallShape(model, seed), seed);
    std::vector<Operation>& ops = history.operations();
    std::rotate(ops.begin(), ops.begin() + static_cast<int>(seed % ops.size()),
                ops.end());
    ASSERT_NO_FATAL_FAILURE(AssertBothEnginesAgree(history, violations));
  }
  EXPECT_GT(violations, histories / 6);
  EXPECT_LT(violations, histories * 5 / 6);
}

TEST(OracleTest, Set) { ExpectAgreement("set", 100'000); }

TEST(OracleTest, EveryOtherModel) {
  for (const auto& model : BuiltInModels()) {
    SCOPED_TRACE(model->name());
    if (model->name() != "set") ExpectAgreement(model->name(), 12'000);
  }
}

TEST(OracleTest, CapacitiesAndOperationsThatMayFailOrWait) {
  const std::array models = {
      "queue",          "stack",          "deque", "bag",
      "producer-queue", "priority-queue", "mutex", "set"};
  uint64_t violations = 0;
  for (uint64_t seed = 0; seed < 24'000; ++seed) {
    HistoryShape shape =
        SmallShape(models[seed % models.size()], seed / models.size());
    const bool container = seed % models.size() < 6;
    shape.capacity = container ? static_cast<int>(seed % 3) : 0;
    shape.distinct = container && seed % 5 < 2;
    History history = RandomHistory(shape, seed);
    const uint16_t kinds = history.model().operations().size();
    history.terms().may_fail = {static_cast<uint16_t>(seed / 7 % kinds)};
    if (seed % 11 == 0)
      history.terms().blocking = {static_cast<uint16_t>(seed / 13 % kinds)};
    ASSERT_NO_FATAL_FAILURE(AssertBothEnginesAgree(history, violations));
  }
  EXPECT_GT(violations, 3000);
}

// Too long for brute force, and wide enough for frontiers of several words.
TEST(OracleTest, EnginesAgreeOnLongSetHistories) {
  int violations = 0;
  for (uint64_t seed = 0; seed < 600; ++seed) {
    const History history =
        RandomHistory({.operations = 400,
                       .threads = static_cast<int>(1 + seed % 10 * (seed % 11)),
                       .ticks = 20,
                       .pending_percent = static_cast<int>(seed % 3 * 2),
                       .wrong_percent = static_cast<int>(seed % 4)},
                      seed);
    const CheckResult monitor = CheckWith(history, Engine::kAuto);
    const CheckResult search = CheckWith(history, Engine::kWgl);
    ASSERT_EQ(monitor.verdict, search.verdict) << Text(history);
    if (monitor.verdict == Verdict::kViolation) {
      ++violations;
    } else {
      ASSERT_TRUE(IsLinearization(history, monitor.order));
      ASSERT_TRUE(IsLinearization(history, search.order));
    }
  }
  EXPECT_GT(violations, 50);
}

TEST(OracleTest, LongQueuesAndStacksOfDistinctValuesAreDecided) {
  for (const char* model : {"queue", "stack"}) {
    for (uint64_t seed = 0; seed < 3; ++seed) {
      History history = RandomHistory({.model = model,
                                       .operations = 5000,
                                       .threads = 3,
                                       .values = INT32_MAX,
                                       .ticks = 10},
                                      seed);
      const CheckResult result = CheckWith(history, Engine::kAuto);
      ASSERT_EQ(result.verdict, Verdict::kPass) << result.reason;
      EXPECT_TRUE(IsLinearization(history, result.order));
    }
  }
}

TEST(LimitTest, MemoryIsLinearInTheLengthOfAQueue) {
  constexpr int kLength = 50'000;
  History history(FindModel("queue"));
  for (int i = 0; i < 2 * kLength; ++i) {
    Operation& op = history.operations().emplace_back();
    op.call_time = op.return_time = i;
    op.kind = i / kLength;
    if (i < kLength)
      op.set_argument(0, Value::Int(i));
    else
      op.set_result(Value::Int(i - kLength));
  }
  EXPECT_EQ(Check(history, {.max_memory = 100 << 20})->verdict, Verdict::kPass);
  // The last two come out in the wrong order.
  std::swap(history.operations().back().call_time,
            history.operations().end()[-2].call_time);
  for (Operation& op : history.operations()) op.return_time = op.call_time;
  const Witness witness = Check(history, {.max_memory = 100 << 20})->witness;
  EXPECT_EQ(witness.blocked, 2 * kLength - 1);
  EXPECT_THAT(witness.explanation,
              HasSubstr("49998 was enqueued before 49999, yet 49999 came out "
                        "while 49998 was still inside"));
}

// The values in "A or B or C", and in "[A, B]".
std::vector<Value> ValuesIn(absl::string_view text) {
  std::vector<Value> values;
  for (const absl::string_view word :
       absl::StrSplit(text, absl::ByAnyChar("[], "), absl::SkipEmpty())) {
    if (int64_t number = 0; absl::SimpleAtoi(word, &number))
      values.push_back(Value::Int(number));
    if (word == "present" || word == "held")
      values.push_back(Value::Bool(true));
  }
  return values;
}

// The contents of each state that the witness's first sentence speaks of.
std::vector<std::vector<Value>> ClaimedStarts(const Witness& witness,
                                              int values) {
  std::vector<std::vector<Value>> starts;
  if (absl::StrContains(witness.start, "whatever state")) {
    // The oracle takes any value for a set's "present" and a lock's "held".
    starts.emplace_back();
    for (int value = 0; value <= values + 1; ++value)
      starts.push_back({Value::Int(value)});
    return starts;
  }
  const std::string states =
      witness.start.substr(witness.start.find(" is ") + 4);
  for (const absl::string_view state :
       absl::StrSplit(absl::StripSuffix(states, "."), " or ")) {
    if (!absl::EndsWith(state, " more") && !absl::StrContains(state, "..."))
      starts.push_back(ValuesIn(state));
  }
  return starts;
}

// With those of its optional operations whose bit is set in `taken`.
History Alone(const History& history, const Witness& witness,
              const std::vector<Value>& start, uint32_t taken) {
  History alone(FindModel(history.model().name()));
  for (const size_t index : witness.operations) {
    Operation op = history.operations()[index];
    const auto optional =
        std::find(witness.optional.begin(), witness.optional.end(), index);
    if (optional != witness.optional.end()) {
      if ((taken >> (optional - witness.optional.begin()) & 1) == 0) continue;
      op.return_time = INT64_MAX;
    }
    alone.operations().push_back(op);
  }
  for (const Value value : start)
    alone.initial().push_back({alone.operations()[0].key(), value});
  return alone;
}

TEST(WitnessTest, FailsOnItsOwnFromEveryStateThatItClaims) {
  for (const char* model : {"set", "register", "cas-register", "map", "mutex",
                            "counter", "queue", "stack"}) {
    int tried = 0;
    for (uint64_t seed = 0; seed < 1500; ++seed) {
      const HistoryShape shape{.model = model,
                               .operations = static_cast<int>(2 + seed % 15),
                               .values = seed % 2 == 0 ? 3 : 9,
                               .ticks = 4,
                               .wrong_percent = 15};
      const History history = RandomHistory(shape, seed);
      const CheckResult result = CheckWith(history, kEngines[seed % 2]);
      if (result.verdict != Verdict::kViolation) continue;
      for (const std::vector<Value>& start :
           ClaimedStarts(result.witness, shape.values)) {
        for (uint32_t taken = 0; taken < 1U << result.witness.optional.size();
             ++taken) {
          const History alone = Alone(history, result.witness, start, taken);
          ASSERT_FALSE(BruteForce(alone)) << result.witness.start << "\n"
                                          << Text(alone);
        }
        ++tried;
      }
    }
    EXPECT_GT(tried, 300) << model;
  }
}

// A witness that left out an update inside it could blame a legal history.
TEST(WitnessTest, FailsOnItsOwnAndKeepsEveryUpdateThatItSpans) {
  int witnesses = 0;
  for (uint64_t seed = 0; seed < 2000; ++seed) {
    const History history = RandomHistory(
        {.operations = 60, .threads = 3, .ticks = 6, .wrong_percent = 3}, seed);
    const CheckResult result = CheckWith(history, kEngines[seed % 2]);
    if (result.verdict != Verdict::kViolation) continue;
    ++witnesses;
    const std::vector<Operation>& ops = history.operations();
    const Witness& witness = result.witness;
    History alone(FindModel("set"));
    int64_t start = INT64_MAX;
    for (const size_t index : witness.operations) {
      Operation& op = alone.operations().emplace_back(ops[index]);
      op.pending = std::count(witness.optional.begin(), witness.optional.end(),
                              index) > 0;
      if (!op.pending) start = std::min(start, op.call_time);
    }
    ASSERT_FALSE(BruteForce(alone)) << Text(alone);
    for (size_t i = 0; i < ops.size(); ++i) {
      const bool update =
          ops[i].kind != 2 && ops[i].result() == Value::Bool(true);
      if (update && ops[i].return_time >= start &&
          ops[i].call_time <= ops[witness.blocked].return_time) {
        ASSERT_THAT(witness.operations, testing::Contains(i)) << Text(history);
      }
    }
  }
  EXPECT_GT(witnesses, 500);
}

TEST(WitnessTest, NamesTheOperationTheStateAndTheCause) {
  const History history = ParseHistory(R"(
{"thread":0,"op":"insert","key":5,"result":true,"call":1,"return":2}
{"thread":0,"op":"delete","key":5,"result":true,"call":3,"return":4}
{"thread":0,"op":"insert","key":5,"result":true,"call":5,"return":8}
{"thread":2,"op":"contains","key":5,"result":false,"call":6,"return":7}
{"thread":1,"op":"contains","key":5,"result":false,"call":9,"return":10}
{"thread":1,"op":"delete","key":5,"result":true,"call":11,"return":12})")
                              .value();
  const Witness witness = Check(history)->witness;
  EXPECT_THAT(witness.operations, ElementsAre(2, 4));
  EXPECT_EQ(
      FormatWitness(history, witness),
      "  history line   thread 0            thread 1\n"
      "  4              insert(5) -> true\n"
      "  6                                  contains(5) -> false  <== here\n\n"
      "These fail whatever state key 5 was in before them.\n"
      "contains(5) -> false (history line 6) cannot be placed: key 5 had to be "
      "present after insert(5) -> true (history line 4), and nothing that "
      "overlaps it can make it legal.\n");
}

TEST(WitnessTest, StartsFromAKnownStateWhereStatesAreMany) {
  History history =
      RandomHistory({.model = "counter", .operations = 500, .threads = 1}, 1);
  std::vector<Operation>& ops = history.operations();
  while (ops.back().result().absent()) ops.pop_back();
  ops.back().set_result(Value::Int(-1000));
  const Witness witness = Check(history)->witness;
  EXPECT_THAT(witness.operations, ElementsAre(ops.size() - 1));
  EXPECT_THAT(witness.start, HasSubstr("Whatever the order before these"));
}

// Each pair of enqueues doubles the states, and the end fails them all. Values
// repeat, so it falls to the search.
void AddHardPartition(History& history, int64_t key) {
  for (int64_t i = 0; i <= 200; ++i) {
    Operation& op = history.operations().emplace_back();
    op.set_key(Value::Int(key));
    op.call_time = op.return_time = i / 2;
    op.kind = i == 200 ? 1 : 0;
    if (i == 200)
      op.set_result(Value::Null());
    else
      op.set_argument(0, Value::Int(i % 2));
  }
}

TEST(LimitTest, EndsInconclusiveAndNamesThePartition) {
  History history(FindModel("queue"));
  AddHardPartition(history, 7);
  const std::atomic<bool> interrupted{true};
  for (const auto& [options, reason] :
       {std::pair(CheckOptions{.timeout = absl::Milliseconds(20)}, "timed out"),
        std::pair(CheckOptions{.max_memory = 4 << 20}, "memory limit"),
        std::pair(CheckOptions{.interrupt = &interrupted}, "interrupted")}) {
    const CheckResult result = Check(history, options).value();
    EXPECT_EQ(result.verdict, Verdict::kInconclusive);
    EXPECT_THAT(result.reason, HasSubstr(reason));
    EXPECT_THAT(result.reason, HasSubstr("key 7"));
  }
}

TEST(LimitTest, SaysWhyAHistoryFellToTheSearch) {
  History queue(FindModel("queue"));
  AddHardPartition(queue, 7);
  EXPECT_THAT(
      Check(ParseHistory(Text(queue)).value(), {.max_memory = 4 << 20})->reason,
      HasSubstr(
          "because 0 was enqueued twice, by enqueue(7, 0) (history line 2) and "
          "by enqueue(7, 0) (history line 4); up to 2 operations overlap"));

  std::string writes;
  for (int i = 0; i < 80; ++i) {
    absl::StrAppend(&writes, R"({"op":"write","call":1,"return":2,"value":)",
                    i / 2, "}\n");
  }
  writes +=
      R"({"op":"read","result":1,"call":3,"return":4} {"op":"read","result":2,"call":5,"return":6})";
  EXPECT_THAT(
      Check(ParseHistory(writes).value(), {.max_memory = 4 << 20})->reason,
      HasSubstr("because write(1) (history line 3) and write(1) (history line "
                "4) write the same value"));
}

TEST(LimitTest, HardPartitionsDoNotHideAViolation) {
  History history(FindModel("queue"));
  for (int key = 0; key < 4; ++key) AddHardPartition(history, key);
  Operation& op =
      history.operations().emplace_back(history.operations().back());
  op.set_key(Value::Int(9));
  op.set_result(Value::Int(1));
  const CheckResult result = Check(history, {.threads = 2}).value();
  EXPECT_EQ(result.verdict, Verdict::kViolation);
  EXPECT_EQ(result.key, Value::Int(9));
}

TEST(LimitTest, MemoryIsLinearInOneLongPartition) {
  for (const int pending : {0, 1}) {
    const History history = RandomHistory({.operations = 300'000,
                                           .threads = 4,
                                           .ticks = 50,
                                           .pending_percent = pending},
                                          1);
    // A bit for each operation in each entry would take over 10 GB.
    EXPECT_EQ(Check(history, {.engine = Engine::kWgl, .max_memory = 100 << 20})
                  ->verdict,
              Verdict::kPass);
  }
}

TEST(CheckTest, RefusesAMalformedHistory) {
  History history = RandomHistory({}, 1);
  history.operations()[3].return_time = -1;
  EXPECT_THAT(Check(history).status().ToString(),
              HasSubstr("returns before its call"));
}

TEST(CorpusTest, BothEnginesGiveEveryVerdict) {
  const char* corpus = std::getenv("LINSTRESS_CORPUS");
  if (corpus == nullptr) GTEST_SKIP() << "LINSTRESS_CORPUS is not set";
  std::ifstream expected(std::string(corpus) + "/expected.tsv");
  std::string file;
  std::string model;
  std::string verdict;
  std::getline(expected, file);
  int files = 0;
  for (; expected >> file >> model >> verdict; ++files) {
    SCOPED_TRACE(file);
    const std::string path = std::string(corpus) + "/" + file;
    ReadOptions named;
    named.model = FindModel(model);
    for (const ReadOptions& options : {named, ReadOptions()}) {
      const absl::StatusOr<History> history = ReadHistory(path, options);
      ASSERT_TRUE(history.ok()) << history.status();
      for (const Engine engine : kEngines) {
        EXPECT_EQ(CheckWith(*history, engine).verdict,
                  verdict == "pass" ? Verdict::kPass : Verdict::kViolation);
      }
    }
  }
  EXPECT_GE(files, 127);
}

}  // namespace
}  // namespace linstress
