// Makes a failing program small: it gets fewer threads and operations, and a
// smaller start.

#include <algorithm>
#include <utility>

#include "harness/bodies/operations/churn.h"
#include "harness/bodies/operations/program_body.h"
#include "harness/bodies/operations/programs.h"

namespace linstress {
namespace {

constexpr int kSchedulesPerCandidate = 400;
constexpr int kFreshPrograms = 1000;
constexpr int kSchedulesPerFreshProgram = 40;
constexpr size_t kSmallEnough = 2;
constexpr size_t kLongSetUp = 24;

class ProgramShrinker {
 public:
  ProgramShrinker(Reducer& reducer, const Target& target,
                  const Workload& workload)
      : reducer_(reducer), target_(target), workload_(workload) {}

  Counterexample Run() {
    if (Candidate on_main = Best();
        std::exchange(on_main.program.setup_thread, std::nullopt))
      Try(on_main, kSchedulesPerFreshProgram);
    StopAtFirstBatch();
    while (ShrinkLongSetUp()) continue;
    do {
      while (ShrinkByOne()) continue;
    } while (Best().program.ConcurrentOperations() > kSmallEnough &&
             TryFreshPrograms());
    return WithoutIdleThreads(Best());
  }

 private:
  struct Candidate {
    void DropSteps(int thread, size_t operation) {
      log.DropSteps([&](const Choice& step) {
        return step.is_step_of(thread) && step.operation == operation;
      });
    }

    Program program;
    ChoiceLog log;
  };

  Candidate Best() const {
    return {ProgramBody::Of(*reducer_.best().body).program(),
            reducer_.best().log};
  }

  bool Try(const Candidate& candidate, int searches) {
    return FlawOf(candidate.program, workload_.roles()) == nullptr &&
           reducer_.Try(
               {ProgramBody::Make(target_, candidate.program), candidate.log},
               searches);
  }

  // Churn that stops a few rounds short of a later batch may as well stop short
  // of the first. No other length would do, so pieces would not find that.
  void StopAtFirstBatch() {
    const std::vector<Operation> setup = Best().program.setup;
    const std::optional<Roles::Pair> kinds =
        ChurningOperations(workload_.roles());
    size_t rounds = 0;
    while (kinds && 2 * rounds + 1 < setup.size() &&
           setup[2 * rounds].kind == kinds->first &&
           setup[2 * rounds + 1].kind == kinds->second)
      ++rounds;
    if (2 * rounds <= kLongSetUp) return;
    for (size_t batches = ChurnCounts::kMostBatches; batches > 1; --batches) {
      const size_t batch = rounds / batches + 1;
      Candidate shorter = Best();
      const auto first = shorter.program.setup.begin();
      shorter.program.setup.erase(
          first, first + static_cast<ptrdiff_t>(2 * batch * (batches - 1)));
      if (Try(shorter, 0)) return;
    }
  }

  // One operation at a time would take too long.
  bool ShrinkLongSetUp() {
    const size_t size = Best().program.setup.size();
    for (size_t piece = size; size > kLongSetUp && piece > size / 16;
         piece = piece / 4 * 2) {
      for (size_t from = 0; from + piece <= size; from += piece) {
        Candidate without = Best();
        const auto first =
            without.program.setup.begin() + static_cast<ptrdiff_t>(from);
        without.program.setup.erase(first,
                                    first + static_cast<ptrdiff_t>(piece));
        if (Try(without, kSchedulesPerFreshProgram)) return true;
      }
    }
    return false;
  }

  bool ShrinkByOne() {
    const std::vector<Candidate> candidates = SmallerThan(Best());
    for (const int searches : {0, kSchedulesPerCandidate}) {
      for (const Candidate& candidate : candidates) {
        if (Try(candidate, searches)) return true;
      }
    }
    return false;
  }

  static std::vector<Candidate> SmallerThan(const Candidate& best) {
    std::vector<Candidate> smaller;
    const Program& program = best.program;
    for (int thread = 0; thread < std::ssize(program.threads); ++thread) {
      const size_t count = program.threads[thread].size();
      if (count > 1) smaller.emplace_back(best).program.threads[thread].clear();
      for (size_t i = 0; i < count; ++i) {
        Candidate& without = smaller.emplace_back(best);
        std::vector<Operation>& operations = without.program.threads[thread];
        operations.erase(operations.begin() + static_cast<ptrdiff_t>(i));
        without.DropSteps(thread, i);
        if (i > 0) continue;
        // The operation may only prepare the state.
        Candidate earlier = without;
        earlier.program.setup.push_back(program.threads[thread][0]);
        smaller.push_back(std::move(earlier));
      }
    }
    for (int i = 0; i < program.background_steps; ++i) {
      Candidate& without = smaller.emplace_back(best);
      --without.program.background_steps;
      without.DropSteps(kBackgroundThread, i);
    }
    const size_t setup_size = program.setup.size();
    for (size_t i = setup_size > kLongSetUp ? setup_size - 4 : 0;
         i < setup_size; ++i) {
      std::vector<Operation>& setup = smaller.emplace_back(best).program.setup;
      setup.erase(setup.begin() + static_cast<ptrdiff_t>(i));
      const auto same_key = [&](const Operation& op) {
        return op.key() == program.setup[i].key();
      };
      if (std::count_if(program.setup.begin(), program.setup.end(), same_key) >
          1)
        std::erase_if(smaller.emplace_back(best).program.setup, same_key);
    }
    return smaller;
  }

  // No single change may help, as when the background task first has to give
  // the structure its shape. So it tries shorter programs that are like this
  // one.
  bool TryFreshPrograms() {
    const Candidate best = Best();
    const std::vector<Operation> guide = best.program.AllOperations();
    for (int i = 0; i < kFreshPrograms; ++i) {
      const ProgramBounds bounds{
          .keys = 3,
          .threads = random_.Between(1, 2),
          .operations = 1,
          .background_steps =
              std::min(random_.Between(0, 1), best.program.background_steps)};
      const Program program = RandomProgram(random_, workload_, bounds, guide);
      if (program.ConcurrentOperations() <
              best.program.ConcurrentOperations() &&
          Try({program, {{}, best.log.setting}}, kSchedulesPerFreshProgram))
        return true;
    }
    return false;
  }

  Counterexample WithoutIdleThreads(Candidate best) const {
    std::vector<std::vector<Operation>>& threads = best.program.threads;
    for (size_t thread = threads.size(); thread-- > 0;) {
      if (!threads[thread].empty()) continue;
      threads.erase(threads.begin() + static_cast<ptrdiff_t>(thread));
      std::optional<int>& setup_thread = best.program.setup_thread;
      if (setup_thread == static_cast<int>(thread)) setup_thread.reset();
      if (setup_thread > static_cast<int>(thread)) --*setup_thread;
      for (Choice& choice : best.log.choices) {
        if (choice.is_step() && choice.value > thread &&
            choice.value < kMaxWorkers)
          --choice.value;
      }
    }
    return {ProgramBody::Make(target_, best.program), best.log};
  }

  Reducer& reducer_;
  const Target& target_;
  const Workload& workload_;
  Random random_{0};
};

}  // namespace

Counterexample ProgramBody::Shrink(Reducer& reducer,
                                   const Scenario& scenario) const {
  const absl::StatusOr<Workload> workload = Workload::Make(scenario, target_);
  return workload.ok() ? ProgramShrinker(reducer, target_, *workload).Run()
                       : reducer.best();
}

}  // namespace linstress
