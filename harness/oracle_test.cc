// Runs random programs through the engine, and holds each execution's finding
// to the oracle of testing/oracle/, which was written from the C++20 standard.
//
// LINSTRESS_ORACLE_PROGRAMS sets the number of programs, by default 2,000, and
// LINSTRESS_ORACLE_FIRST sets the first one's number, so that runs can be
// split.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <iostream>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "harness/testing/oracle_runner.h"

namespace linstress::oracle {
namespace {

using Kind = Verdict::Kind;

int NumberIn(const char* variable, int otherwise) {
  const char* text = std::getenv(variable);
  int number = otherwise;
  EXPECT_TRUE(text == nullptr ||
              (absl::SimpleAtoi(text, &number) && number >= 0))
      << variable << " must be a whole number";
  return number;
}

int ProgramCount() { return NumberIn("LINSTRESS_ORACLE_PROGRAMS", 1000); }
int FirstProgram() { return NumberIn("LINSTRESS_ORACLE_FIRST", 0); }

// A process takes only so many programs, since an execution that is ended early
// leaves its memory allocated.
constexpr int kProgramsPerChild = 1000;

constexpr int kSchedulesPerProgram = 8;

// An execution with the fast paths on, which is made again with them off.
struct Record {
  Verdict verdict;
  size_t actions;
  bool has_stale_read;
  Choices choices;
};

// These two take a record for each schedule, and return their first complaint.
std::string RecordProgram(Runner& runner, int number, Record* records) {
  const Program program = RandomProgram(SubSeed(number, 0));
  runner.SetProgram(program);
  for (int i = 0; i < kSchedulesPerProgram; ++i) {
    const Judgement judgement = runner.Run(SubSeed(number, 1 + i), i % 2 == 1);
    if (!judgement.disagreement.empty())
      return Shrink(runner, program, judgement.disagreement);
    Record& record = records[i];
    record.verdict = judgement.verdict;
    record.actions = runner.HashOfActions();
    record.has_stale_read = runner.log().StaleReads() > 0;
    for (const Choice& choice : runner.log().choices)
      record.choices.list.at(record.choices.size++) = choice;
  }
  return "";
}

std::string RepeatProgram(Runner& runner, int number, Record* records) {
  const Program program = RandomProgram(SubSeed(number, 0));
  runner.SetProgram(program);
  for (int i = 0; i < kSchedulesPerProgram; ++i) {
    const Record& record = records[i];
    Follower follower(SubSeed(number, 1 + i), i % 2 == 1, record.choices,
                      runner.log());
    const Judgement judgement = runner.Run(follower, i % 2 == 1);
    if (!judgement.disagreement.empty())
      return Shrink(runner, program, judgement.disagreement);
    if (judgement.verdict != record.verdict ||
        runner.HashOfActions() != record.actions) {
      return absl::StrCat("Schedule ", i, " gave ", ToString(record.verdict),
                          ", and now other actions and ",
                          ToString(judgement.verdict), " in\n",
                          ToString(program));
    }
  }
  return "";
}

TEST(OracleTest, RacesAndDeadlocksAgreeWithTheFastPathsOnAndOff) {
  const int programs = ProgramCount();
  std::array<int, 3> by_kind = {};
  int with_stale_reads = 0;
  const int end = FirstProgram() + programs;
  for (int first = FirstProgram(); first < end; first += kProgramsPerChild) {
    const int count = std::min(kProgramsPerChild, end - first);
    const Shared<Record> records(count * kSchedulesPerProgram);
    for (const bool fast_paths : {true, false}) {
      const auto work = [&](Runner& runner) -> std::string {
        for (int i = 0; i < count; ++i) {
          const std::string complaint =
              (fast_paths ? RecordProgram : RepeatProgram)(
                  runner, first + i, &records[i * kSchedulesPerProgram]);
          if (!complaint.empty())
            return absl::StrCat("Program ", first + i, ": ", complaint);
        }
        return "";
      };
      const std::string complaint = InChild(fast_paths, work);
      ASSERT_TRUE(complaint.empty())
          << "With the fast paths " << (fast_paths ? "on" : "off") << ":\n"
          << complaint;
    }
    for (int i = 0; i < count * kSchedulesPerProgram; ++i) {
      ++by_kind[static_cast<int>(records[i].verdict.kind)];
      with_stale_reads += records[i].has_stale_read ? 1 : 0;
    }
  }
  std::cout << programs << " programs gave " << by_kind[0] << " passes, "
            << by_kind[1] << " races and " << by_kind[2] << " deadlocks; "
            << with_stale_reads << " executions had a stale read\n";
  // Agreement would mean little if some kind of execution were rare.
  const int least = programs * kSchedulesPerProgram / 50;
  EXPECT_THAT(by_kind, testing::Each(testing::Ge(least)));
  EXPECT_GE(with_stale_reads, least);
}

std::set<Kind> KindsOf(const std::set<Verdict>& verdicts) {
  std::set<Kind> kinds;
  for (const Verdict& verdict : verdicts) kinds.insert(verdict.kind);
  return kinds;
}

TEST(OracleTest, SmallProgramsGetTheVerdictsOfTheirInterleavings) {
  constexpr int kSchedules = 40;
  struct Failures {
    int possible;
    int found;
  };
  const int programs = ProgramCount() / 10;
  const Shared<Failures> failures;
  const int end = FirstProgram() + programs;
  for (int first = FirstProgram(); first < end; first += kProgramsPerChild) {
    const auto work = [&](Runner& runner) -> std::string {
      for (int i = first; i < std::min(end, first + kProgramsPerChild); ++i) {
        const Program program = SmallRandomProgram(SubSeed(i, 0));
        const std::set<Verdict> possible = Machine::AllVerdicts(program);
        std::set<Verdict> found;
        runner.SetProgram(program);
        for (int schedule = 0; schedule < kSchedules; ++schedule) {
          const Judgement judgement =
              runner.Run(SubSeed(i, 1 + schedule), /*stale_reads=*/false);
          if (!judgement.disagreement.empty())
            return Shrink(runner, program, judgement.disagreement);
          if (!possible.contains(judgement.verdict)) {
            return absl::StrCat("No interleaving gives ",
                                ToString(judgement.verdict), " in\n",
                                ToString(program));
          }
          found.insert(judgement.verdict);
        }
        for (const Kind kind : {Kind::kRace, Kind::kDeadlock}) {
          failures->possible += KindsOf(possible).contains(kind) ? 1 : 0;
          failures->found += KindsOf(found).contains(kind) ? 1 : 0;
        }
      }
      return "";
    };
    const std::string complaint = InChild(/*fast_paths=*/true, work);
    ASSERT_TRUE(complaint.empty()) << complaint;
  }
  std::cout << programs << " programs can race or deadlock in "
            << failures->possible << " cases, and the engine found "
            << failures->found << "\n";
  EXPECT_GE(failures->found * 100, failures->possible * 95);
}

// The oracle itself is held to programs whose verdicts are well known.
TEST(OracleTest, KnowsTheTextbookCases) {
  using enum Op;
  using Order = std::memory_order;
  const auto atomic = [](Op op, Order order) {
    return Statement{.op = op, .order = order};
  };
  const Statement write = {kWrite, 8 * kAtomicWords};
  const Statement read = {kRead, 8 * kAtomicWords};
  const auto kinds = [](std::vector<Statement> first,
                        std::vector<Statement> second) {
    return KindsOf(Machine::AllVerdicts(
        {{{{kStart, 1}, {kStart, 2}, {kJoin, 1}, {kDetach, 2}},
          std::move(first),
          std::move(second)}}));
  };
  using testing::ElementsAre;
  EXPECT_THAT(kinds({write}, {read}), ElementsAre(Kind::kRace));
  EXPECT_THAT(kinds({read}, {read}), ElementsAre(Kind::kPass));
  EXPECT_THAT(kinds({{kLock}, write}, {{kLock}, read}),
              ElementsAre(Kind::kPass));
  EXPECT_THAT(kinds({{kLockShared, kSharedMutex}, write},
                    {{kLockShared, kSharedMutex}, read}),
              ElementsAre(Kind::kRace));
  EXPECT_THAT(kinds({{kLock, 0}, {kLock, 1}}, {{kLock, 1}, {kLock, 0}}),
              ElementsAre(Kind::kPass, Kind::kDeadlock));
  // A notification may be lost, and one that arrives orders nothing.
  EXPECT_THAT(kinds({write, {kNotifyOne}}, {{kLock}, {kWait}, read}),
              ElementsAre(Kind::kRace, Kind::kDeadlock));
  // A message is passed in some interleavings only if both sides do their part.
  EXPECT_THAT(kinds({write, atomic(kStore, Order::release)},
                    {atomic(kLoad, Order::acquire), read}),
              ElementsAre(Kind::kPass, Kind::kRace));
  EXPECT_THAT(kinds({write, atomic(kFence, Order::release), {kStore}},
                    {{kLoad}, atomic(kFence, Order::acquire), read}),
              ElementsAre(Kind::kPass, Kind::kRace));
  EXPECT_THAT(kinds({write, atomic(kStore, Order::release)}, {{kLoad}, read}),
              ElementsAre(Kind::kRace));
  EXPECT_THAT(kinds({write, atomic(kFence, Order::seq_cst)},
                    {atomic(kFence, Order::seq_cst), read}),
              ElementsAre(Kind::kRace));
}

}  // namespace
}  // namespace linstress::oracle
