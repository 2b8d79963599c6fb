// Runs the programs of oracle/ through the real engine, and has the oracle
// judge what the engine finds in each execution.

#ifndef LINSTRESS_HARNESS_TESTING_ORACLE_RUNNER_H_
#define LINSTRESS_HARNESS_TESTING_ORACLE_RUNNER_H_

#include <array>
#include <functional>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "harness/detectors/detectors.h"
#include "harness/engine/execution.h"
#include "harness/testing/oracle/interpreter.h"
#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress::oracle {

// For each of the program's threads, this has the engine's number for it. The
// engine reuses the number of a thread that has ended.
inline std::array<int, kMostThreads> engine_thread;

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
      return {{Verdict::Kind::kDeadlock},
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
                    const std::function<std::string(Runner&)>& work);

// Returns the disagreement on the smallest program that still has one.
std::string Shrink(Runner& runner, const Program& program,
                   std::string disagreement);

}  // namespace linstress::oracle

#endif  // LINSTRESS_HARNESS_TESTING_ORACLE_RUNNER_H_
