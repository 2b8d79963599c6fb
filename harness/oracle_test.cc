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
#include <functional>
#include <iostream>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "harness/detectors/detectors.h"
#include "harness/engine/execution.h"
#include "harness/platform/fiber.h"
#include "harness/testing/oracle/interpreter.h"
#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress::oracle {
namespace {

// For each of the program's threads, this has the engine's number for it. The
// engine reuses the number of a thread that has ended.
std::array<int, kMostThreads> engine_thread;

}  // namespace

// These two count as the runtime's, so the engine does not suspect them of
// synchronizing. With no current runtime, it does not see them allocate.
[[gnu::noinline]] LINSTRESS_RUNTIME_CODE Command BeginUnseen(Machine& machine,
                                                             int thread) {
  Runtime* const runtime = std::exchange(current_runtime, nullptr);
  engine_thread[thread] = runtime->thread();
  const Command command = machine.Begin(thread);
  current_runtime = runtime;
  return command;
}

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE void FinishUnseen(Machine& machine,
                                                           int thread,
                                                           uint64_t result) {
  Runtime* const runtime = std::exchange(current_runtime, nullptr);
  machine.Finish(thread, result);
  current_runtime = runtime;
}

namespace {

using Kind = Verdict::Kind;

// Makes the choices of one execution from a seed.
class SeededStrategy : public Strategy {
 public:
  SeededStrategy(uint64_t seed, bool stale_reads) : random_(seed) {
    plan_.setting.weak_memory = stale_reads;
    plan_.setting.reuses_memory = random_.Chance(0.3);
    plan_.skips_private_accesses = random_.Chance(0.5);
  }

  std::optional<ExecutionPlan> Next(const ExecutionSummary& /*last*/) override {
    return plan_;
  }
  int Pick(const Offer& offer) override {
    if (random_.Chance(stays_) && Contains(offer.enabled, offer.running))
      return offer.running;
    return random_.Pick(offer.enabled);
  }
  uint32_t Choose(Choice::Kind /*kind*/, uint32_t count) override {
    return random_.Below(count);
  }

 private:
  Random random_;
  // Uniform picks alone would seldom let one thread end before another begins.
  const double stays_ = random_.Chance(0.5) ? 0 : 0.8;
  ExecutionPlan plan_;
};

// What an execution chose, in a form that processes can share.
struct Choices {
  size_t size;
  std::array<Choice, 512> list;
};

// Makes the choices of another execution again. Where it cannot, it takes the
// first that it is offered, and the comparison of the two executions fails.
class Follower : public SeededStrategy {
 public:
  Follower(uint64_t seed, bool stale_reads, const Choices& choices,
           const ChoiceLog& log)
      : SeededStrategy(seed, stale_reads), choices_(choices), log_(log) {}

  int Pick(const Offer& offer) override {
    const int thread = static_cast<int>(Recorded(Choice::Kind::kThread));
    return Contains(offer.enabled, thread) ? thread : offer.enabled[0];
  }
  uint32_t Choose(Choice::Kind kind, uint32_t count) override {
    return Recorded(kind) < count ? Recorded(kind) : 0;
  }

 private:
  uint32_t Recorded(Choice::Kind kind) const {
    const size_t at = log_.choices.size();
    return at < choices_.size && choices_.list[at].kind == kind
               ? choices_.list[at].value
               : 0;
  }

  const Choices& choices_;
  const ChoiceLog& log_;
};

// One execution, as the engine and the oracle judged it.
struct Judgement {
  Verdict verdict;
  // This is empty if the two agree.
  std::string disagreement = {};
};

using ProgramText = std::array<char, 8192>;

class Runner : public Runnable {
 public:
  // It keeps the text of its program in `running`, in case the process dies.
  Runner(bool fast_paths, ProgramText& running)
      : running_(running),
        execution_({.sources = {true, true}, .fast_paths = fast_paths}) {}

  // The program must last until the next call.
  void SetProgram(const Program& program) {
    program_ = &program;
    running_[ToString(program).copy(running_.data(), running_.size() - 1)] = 0;
    execution_.SetBody(*this);
  }

  Judgement Run(uint64_t seed, bool stale_reads) {
    SeededStrategy strategy(seed, stale_reads);
    return Run(strategy, stale_reads);
  }

  Judgement Run(Strategy& strategy, bool stale_reads) {
    machine_.emplace(*program_);
    engine_thread.fill(kNoThread);
    const std::optional<Finding> finding =
        execution_.Run(strategy, *strategy.Next(execution_.summary()));
    Judgement judgement = Judge(finding, stale_reads);
    if (!judgement.disagreement.empty()) {
      absl::StrAppend(&judgement.disagreement, "\nThe engine found ",
                      finding ? finding->summary : "nothing",
                      "\nThe program is\n", ToString(*program_),
                      "These actions had finished:\n",
                      machine_->graph().ToString());
    }
    return judgement;
  }

  const ChoiceLog& log() const { return execution_.log(); }
  // Returns a hash of the last execution's actions and of what they read.
  size_t HashOfActions() const {
    return std::hash<std::string>()(machine_->graph().ToString());
  }

  void RunThread(int /*thread*/) override {
    execution_.BeginCall(0, 0, /*operation=*/true);
    execution_.target_call().Other(
        [&program = *program_, &machine = *machine_] {
          Interpret(program, machine);
        });
    execution_.EndCall();
  }

  std::string NameOf(int thread) const override {
    return absl::StrCat("<", thread, ">");
  }

 private:
  Judgement Judge(const std::optional<Finding>& finding,
                  bool stale_reads) const {
    if (!machine_->impossible().empty()) return {{}, machine_->impossible()};
    // The engine ends an execution before the access of its first race returns.
    if (const std::optional<Verdict>& race = machine_->race())
      return {{}, "The engine went on past " + ToString(*race)};
    if (!finding)
      return {{}, machine_->AllEnded() ? "" : "Some thread has not ended"};
    if (!finding->inconclusive && finding->kind == FailureKind::kDeadlock) {
      return {{Kind::kDeadlock},
              machine_->MayBeDeadlocked() ? "" : "Some thread could go on"};
    }
    if (!finding->inconclusive && finding->kind == FailureKind::kDataRace) {
      if (const std::optional<Verdict> race =
              RaceNamedIn(finding->summary, stale_reads))
        return {*race};
    }
    return {{}, "The oracle sees no such failure"};
  }

  // The summary must name both threads, that of the earlier access first.
  std::optional<Verdict> RaceNamedIn(const std::string& summary,
                                     bool stale_reads) const {
    for (int earlier = 0; earlier < kMostThreads; ++earlier) {
      const size_t at = summary.find(NameOf(engine_thread[earlier]));
      if (at == std::string::npos || at != summary.find('<')) continue;
      for (int later = 0; later < kMostThreads; ++later) {
        if (summary.find(NameOf(engine_thread[later]), at + 1) ==
            std::string::npos)
          continue;
        if (const std::optional<Verdict> race =
                machine_->PendingRace(later, earlier, stale_reads))
          return race;
      }
    }
    return std::nullopt;
  }

  ProgramText& running_;
  BlindSpots blind_spots_{};
  Execution execution_;
  Detectors detectors_{execution_, blind_spots_, {.races = true}};
  const Program* program_ = nullptr;
  std::optional<Machine> machine_;
};

// Runs `work` in a process of its own, and returns what it complains of.
std::string InChild(bool fast_paths,
                    const std::function<std::string(Runner&)>& work) {
  Fiber::ChooseKind();
  const Shared<ProgramText> running;
  const absl::StatusOr<std::unique_ptr<Child>> child = Child::Start([&] {
    // It is never destroyed: that would run the threads' ends unscheduled.
    return work(*new Runner(fast_paths, running[0]));
  });
  if (!child.ok()) return child.status().ToString();
  while (!(*child)->WaitFor(absl::Seconds(1))) continue;
  return (*child)->succeeded()
             ? (*child)->output()
             : absl::StrCat("The process ", (*child)->Ending(), " in\n",
                            running->data());
}

// Returns the disagreement on the smallest program that still has one.
std::string Shrink(Runner& runner, const Program& program,
                   std::string disagreement) {
  constexpr uint64_t kSchedules = 300;
  for (const Program& smaller : SmallerPrograms(program)) {
    runner.SetProgram(smaller);
    for (uint64_t seed = 0; seed < kSchedules; ++seed) {
      Judgement judgement = runner.Run(seed, /*stale_reads=*/seed % 2 == 1);
      if (!judgement.disagreement.empty())
        return Shrink(runner, smaller, std::move(judgement.disagreement));
    }
  }
  return disagreement;
}

int NumberIn(const char* variable, int otherwise) {
  const char* text = std::getenv(variable);
  int number = otherwise;
  EXPECT_TRUE(text == nullptr ||
              (absl::SimpleAtoi(text, &number) && number >= 0))
      << variable << " must be a whole number";
  return number;
}

int ProgramCount() { return NumberIn("LINSTRESS_ORACLE_PROGRAMS", 2000); }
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
