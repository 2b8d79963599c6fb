#include "harness/stress/rounds.h"

#include <sys/prctl.h>

#include "harness/stress/crash.h"
#include "harness/stress/crew.h"
#include "harness/stress/round_check.h"

namespace linstress {
namespace {

constexpr size_t kPrefillBetweenSettles = 1024;

class Rounds {
 public:
  Rounds(const StressJob& job, const Workload& workload, const Board& board)
      : job_(job),
        workload_(workload),
        board_(board),
        control_(board.control()),
        crew_(job, workload, board),
        checker_(board, job.target->model, job.check) {}

  void Run() {
    crew_.Enter(board_.main_thread());
    const Totals& totals = control_.totals;
    do {
      if (!RunRound(job_.first_round + (job_.repeat_round ? 0 : totals.rounds)))
        return;
    } while (!control_.stop && totals.rounds < job_.max_rounds &&
             ProcessorSeconds() < job_.max_processor_seconds);
    crew_.Leave(board_.main_thread());
    control_.phase = Control::Phase::kDone;
  }

 private:
  bool RunRound(uint64_t round) {
    const uint64_t seed = SubSeed(job_.seed, round);
    board_.StartRound(round);
    crew_.MakeInstance();
    Prefill(seed);
    crew_.RunThreads(seed);
    ReadBack();
    // Before the destructor, which a broken structure may not survive.
    if (!checker_.CheckRound()) return false;
    crew_.DestroyInstance();
    if (!control_.stop) ++control_.rounds_done;
    return true;
  }

  void Prefill(uint64_t seed) {
    const int main = board_.main_thread();
    const size_t size = workload_.prefill_size();
    Random random(seed);
    workload_.Prefill(random, board_.log(main).first(size));
    for (size_t done = 0; done < size; done += kPrefillBetweenSettles) {
      crew_.Perform(main, std::min(size, done + kPrefillBetweenSettles));
      crew_.Settle();
    }
  }

  void ReadBack() {
    const int main = board_.main_thread();
    std::vector<std::span<const Operation>> done;
    for (int thread = 0; thread <= main; ++thread) {
      done.emplace_back(board_.log(thread).first(board_.slot(thread).finished));
    }
    std::vector<Operation> reads;
    workload_.roles().AddFinalReads(done, reads);
    std::copy(reads.begin(), reads.end(),
              board_.log(main).subspan(done.back().size()).begin());
    crew_.Perform(main, done.back().size() + reads.size());
  }

  const StressJob& job_;
  const Workload& workload_;
  const Board& board_;
  Control& control_;
  Crew crew_;
  RoundChecker checker_;
};

}  // namespace

void RunRounds(const StressJob& job, const Workload& workload,
               const Board& board) {
  CatchCrashes(board);
  // The kernel would otherwise add 50 microseconds to every sleep.
  prctl(PR_SET_TIMERSLACK, 1);
  try {
    // Never destroyed: the structure may be broken, and the process is ending.
    (new Rounds(job, workload, board))->Run();
  } catch (const std::bad_alloc&) {
    ReportError("the harness ran out of memory");
  }
}

}  // namespace linstress
