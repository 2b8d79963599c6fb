#include "harness/stress/rounds.h"

#include <malloc.h>
#include <sys/prctl.h>

#include "harness/stress/crash.h"
#include "harness/stress/crew.h"
#include "harness/stress/round_check.h"

namespace linstress {
namespace {

// Memory that the allocator keeps, where it would give it back after each round
// and then fault it in again.
constexpr int kKeptBytes = 32 << 20;

class Rounds {
 public:
  Rounds(const StressJob& job, const Variety& variety, const Board& board)
      : job_(job),
        variety_(variety),
        board_(board),
        control_(board.control()),
        crew_(job, board),
        checker_(board, *job.target, job.check) {}

  void Run() {
    crew_.Enter(board_.main_thread());
    const Totals& totals = control_.totals;
    do {
      if (!RunRound(job_.first_round + (job_.repeat_round ? 0 : totals.rounds)))
        return;
    } while (!control_.stop && totals.rounds < job_.max_rounds &&
             ProcessorSeconds() < job_.max_processor_seconds);
    crew_.Leave(board_.main_thread());
    control_.Advance(Control::Phase::kDone);
  }

 private:
  bool RunRound(uint64_t round) {
    const uint64_t seed = SubSeed(job_.seed, round);
    if (!workload_ || !job_.scenario.vary.empty()) {
      scenario_ = variety_.Round(round, seed);
      absl::StatusOr<Workload> workload =
          Workload::Make(scenario_, *job_.target);
      if (!workload.ok()) ReportError(std::string(workload.status().message()));
      workload_ = *std::move(workload);
    }
    if (!board_.StartRound(round, *workload_))
      ReportError("a round does not fit the log; vary less");
    crew_.RunRound(*workload_, seed);
    // Before the destructor, which a broken structure may not survive.
    if (!checker_.CheckRound()) return false;
    crew_.DestroyInstance();
    if (!control_.stop) ++control_.rounds_done;
    return true;
  }

  const StressJob& job_;
  const Variety& variety_;
  const Board& board_;
  Control& control_;
  Crew crew_;
  RoundChecker checker_;
  Scenario scenario_;
  std::optional<Workload> workload_;
};

}  // namespace

void RunRounds(const StressJob& job, const Variety& variety,
               const Board& board) {
  CatchCrashes(board);
  // The kernel would otherwise add 50 microseconds to every sleep.
  prctl(PR_SET_TIMERSLACK, 1);
  if (job.scenario.yield.budget > 0) AskForShortTimeSlices();
  mallopt(M_TRIM_THRESHOLD, kKeptBytes);
  mallopt(M_MMAP_THRESHOLD, kKeptBytes);
  try {
    // Never destroyed: the structure may be broken, and the process is ending.
    (new Rounds(job, variety, board))->Run();
  } catch (const std::bad_alloc&) {
    ReportError("the harness ran out of memory");
  }
}

}  // namespace linstress
