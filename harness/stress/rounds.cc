#include "harness/stress/rounds.h"

#include <sched.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <deque>
#include <system_error>
#include <thread>

#include "absl/time/clock.h"
#include "harness/stress/clock.h"
#include "harness/stress/crash.h"
#include "harness/stress/injector.h"
#include "harness/util/fatal_signals.h"

namespace linstress {
namespace {

using Phase = Control::Phase;

// Even a run that is out of time checks this many on each thread.
constexpr size_t kMinOperations = 64;
constexpr size_t kPrefillBetweenSettles = 1024;

// The target's code runs only inside this. Outside it no site is live.
template <typename Function>
void InTarget(Injector& injector, const Function& function) {
  try {
    internal::current_scheduler = &injector;
    function();
    internal::current_scheduler = nullptr;
  } catch (...) {
    internal::current_scheduler = nullptr;
    ReportCrash(DescribeCurrentException());
  }
}

// The history is in the order of its calls.
void CountRound(const History& history, int workers, Totals& totals) {
  const std::vector<Operation>& ops = history.operations();
  int64_t open_until = -1;
  for (size_t i = 0; i < ops.size(); ++i) {
    const int64_t end = ops[i].pending ? INT64_MAX : ops[i].return_time;
    const bool overlaps = ops[i].call_time <= open_until ||
                          (i + 1 < ops.size() && ops[i + 1].call_time <= end);
    open_until = std::max(open_until, end);
    totals.overlapped += overlaps ? 1 : 0;
    totals.worker_operations += ops[i].thread < workers ? 1 : 0;
  }
  totals.operations += ops.size();
  ++totals.rounds;
}

class Rounds {
 public:
  Rounds(const StressJob& job, const Workload& workload, const Board& board)
      : job_(job),
        workload_(workload),
        board_(board),
        control_(board.control()),
        sites_(control_, job.scenario.yield),
        stacks_(board.threads()) {
    for (int thread = 0; thread < board.threads(); ++thread) {
      injectors_.emplace_back(board, sites_, thread, job.measure);
    }
  }

  void Run() {
    Enter(board_.main_thread());
    const Totals& totals = control_.totals;
    do {
      if (!RunRound(job_.first_round + (job_.repeat_round ? 0 : totals.rounds)))
        return;
    } while (!control_.stop && totals.rounds < job_.max_rounds &&
             ProcessorSeconds() < job_.max_processor_seconds);
    Leave(board_.main_thread());
    control_.phase = Phase::kDone;
  }

 private:
  bool RunRound(uint64_t round) {
    const int main = board_.main_thread();
    board_.StartRound(round);
    seed_ = SubSeed(job_.seed, round);
    InTarget(injectors_[main], [&] {
      instance_ = job_.target->make(
          {job_.scenario.maintenance == Scenario::Maintenance::kChaos});
    });
    Prefill();
    RunThreads();
    ReadBack();
    for (Injector& injector : injectors_) injector.Flush();
    control_.totals.site_pairs = sites_.pairs();
    // Before the destructor, which a broken structure may not survive.
    if (!CheckRound()) return false;
    InTarget(injectors_[main], [&] { instance_.reset(); });
    return true;
  }

  void Prefill() {
    const int main = board_.main_thread();
    const size_t size = workload_.prefill_size();
    Random random(seed_);
    workload_.Prefill(random, board_.log(main).first(size));
    for (size_t done = 0; done < size; done += kPrefillBetweenSettles) {
      Perform(main, std::min(size, done + kPrefillBetweenSettles));
      InTarget(injectors_[main], [&] { instance_->Settle(); });
    }
  }

  void RunThreads() {
    ThreadSlot& main = board_.slot(board_.main_thread());
    waiting_for_ = board_.workers() + (job_.target->has_background ? 1 : 0);
    workers_done_ = false;
    std::vector<std::thread> workers;
    std::thread background;
    try {
      for (int thread = 0; thread < board_.workers(); ++thread) {
        workers.emplace_back([this, thread] { Work(thread); });
      }
      if (job_.target->has_background)
        background = std::thread([this] { Maintain(); });
    } catch (const std::system_error& error) {
      ReportError(std::string("cannot start a thread: ") + error.what());
    }
    main.busy = false;
    for (std::thread& worker : workers) worker.join();
    workers_done_.store(true, std::memory_order_relaxed);
    if (background.joinable()) background.join();
    main.busy = true;
  }

  void Work(int thread) {
    Random random(SubSeed(seed_, 2 * uint64_t{static_cast<uint32_t>(thread)}));
    workload_.Generate(random, thread, board_.log(thread));
    Enter(thread);
    StartTogether(thread);
    Perform(thread, board_.log(thread).size());
    Leave(thread);
  }

  void Maintain() {
    const int thread = board_.background_thread();
    Enter(thread);
    StartTogether(thread);
    for (unsigned idle = 0; !workers_done_.load(std::memory_order_relaxed);) {
      InTarget(injectors_[thread],
               [&] { idle = instance_->Background() ? 0 : idle + 1; });
      if (idle > 0)
        absl::SleepFor(absl::Microseconds(std::min(idle * 20, 1000U)));
    }
    Leave(thread);
  }

  void StartTogether(int thread) {
    injectors_[thread].Reseed(
        SubSeed(seed_, 2 * uint64_t{static_cast<uint32_t>(thread)} + 1));
    injectors_[thread].set_armed(true);
    --waiting_for_;
    while (waiting_for_ > 0) sched_yield();
  }

  // Goes on through the thread's log, up to `end`.
  void Perform(int thread, size_t end) {
    ThreadSlot& slot = board_.slot(thread);
    const std::span<Operation> log = board_.log(thread);
    std::string text;
    int64_t previous = Nanoseconds();
    for (uint32_t i = slot.finished; i < end; ++i) {
      // After an even number, so that a mutex under test is left unlocked.
      if (thread < board_.workers() && i >= kMinOperations && i % 2 == 0 &&
          control_.stop.load(std::memory_order_relaxed)) {
        break;
      }
      Operation& op = log[i];
      Value result;
      op.call_time = StampCall(previous);
      slot.started.store(i + 1, std::memory_order_release);
      InTarget(injectors_[thread],
               [&] { result = instance_->Apply(op, text); });
      previous = op.return_time = StampReturn();
      if (result.type == Value::Type::kString) {
        result = board_.StoreText(thread, text);
        if (result.absent())
          ReportError("too much text in one round; lower \"round_operations\"");
      }
      op.set_result(result);
      slot.finished.store(i + 1, std::memory_order_release);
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
    Perform(main, done.back().size() + reads.size());
  }

  bool CheckRound() {
    control_.phase = Phase::kChecking;
    const double start = ProcessorSeconds();
    // A new history drops the last round's strings, and keeps its array.
    History history(job_.target->model);
    history.operations().swap(operations_);
    board_.Collect(history);
    CheckOptions options = job_.check;
    options.explain = false;

    const absl::StatusOr<CheckResult> result = Check(history, options);
    if (!result.ok()) ReportError(std::string(result.status().message()));
    Totals& totals = control_.totals;
    if (result->verdict == Verdict::kInconclusive) {
      ++totals.rounds;
      ++totals.undecided_rounds;
      control_.message.Set(result->reason);
    } else {
      CountRound(history, board_.workers(), totals);
    }
    history.operations().swap(operations_);
    totals.check_seconds += ProcessorSeconds() - start;
    const bool holds = result->verdict != Verdict::kViolation;
    control_.phase = holds ? Phase::kTarget : Phase::kViolation;
    return holds;
  }

  void Enter(int thread) {
    SetBoardThread(thread);
    stacks_[thread].UseOnThisThread();
    board_.slot(thread).tid = gettid();
    board_.slot(thread).busy = true;
    if (job_.target->set_up_thread)
      InTarget(injectors_[thread], job_.target->set_up_thread);
  }

  void Leave(int thread) {
    injectors_[thread].set_armed(false);
    if (job_.target->tear_down_thread)
      InTarget(injectors_[thread], job_.target->tear_down_thread);
    board_.slot(thread).busy = false;
  }

  const StressJob& job_;
  const Workload& workload_;
  const Board& board_;
  Control& control_;
  Sites sites_;
  std::deque<Injector> injectors_;
  std::vector<SignalStack> stacks_;
  std::vector<Operation> operations_;

  uint64_t seed_ = 0;
  std::unique_ptr<Instance> instance_;
  std::atomic<int> waiting_for_{0};
  std::atomic<bool> workers_done_{false};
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
