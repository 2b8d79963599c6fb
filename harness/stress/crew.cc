#include "harness/stress/crew.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <system_error>
#include <thread>

#include "absl/time/clock.h"
#include "harness/stress/clock.h"
#include "harness/stress/crash.h"

namespace linstress {
namespace {

// Even a run that is out of time checks this many on each thread.
constexpr size_t kMinOperations = 64;
constexpr size_t kPrefillBetweenSettles = 1024;
// From the round with the fewest budgeted pauses to the one with the most.
constexpr double kBoldnessOctaves = 3;
// Of the microsecond for which a reliever sleeps after a failed try.
constexpr unsigned kMostDoublings = 12;
// An operation of the prefill or the final reads that has not returned after
// this many nanoseconds gets the help of the background task.
constexpr int64_t kStall = 50'000;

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

}  // namespace

Crew::Crew(const StressJob& job, const Board& board)
    : job_(job),
      board_(board),
      control_(board.control()),
      sites_(control_, job.scenario.yield),
      stacks_(board.threads()) {
  for (int thread = 0; thread < board.threads(); ++thread) {
    injectors_.emplace_back(board, sites_, thread, job.measure);
  }
}

void Crew::DestroyInstance() {
  InTarget(injectors_[board_.main_thread()], [&] { instance_.reset(); });
}

void Crew::Enter(int thread) {
  SetBoardThread(thread);
  stacks_[thread].UseOnThisThread();
  board_.slot(thread).tid = gettid();
  board_.slot(thread).busy = true;
  if (job_.target->set_up_thread)
    InTarget(injectors_[thread], job_.target->set_up_thread);
}

void Crew::Leave(int thread) {
  injectors_[thread].set_armed(false);
  if (job_.target->tear_down_thread)
    InTarget(injectors_[thread], job_.target->tear_down_thread);
}

void Crew::RunRound(const Workload& workload, uint64_t seed) {
  workload_ = &workload;
  seed_ = seed;
  const int main = board_.main_thread();
  InTarget(injectors_[main], [&] {
    instance_ =
        job_.target->make(InstanceOptionsFor(job_.scenario.maintenance));
  });
  relief_.StartRound(workload.roles(), workload.threads());
  prefilled_ = read_back_ = false;
  working_ = active_ = workload.threads();
  waiting_for_ = working_ + (job_.target->has_background ? 1 : 0);
  std::thread background;
  if (job_.target->has_background)
    background = StartThread(board_.background_thread());
  if (board_.ThreadFor(workload.prefiller()) == main) Prefill(main);
  RunWorkers();
  if (board_.ThreadFor(workload.reader()) == main) ReadBack(main);
  board_.slot(main).busy = false;
  if (background.joinable()) background.join();
  board_.slot(main).busy = true;
  for (Injector& injector : injectors_) injector.Flush();
  control_.totals.site_pairs = sites_.pairs();
}

std::thread Crew::StartThread(int thread) {
  struct IdleAtExit {
    ~IdleAtExit() { slot.busy = false; }
    ThreadSlot& slot;
  };
  try {
    return std::thread([this, thread] {
      // This is destroyed after the target's thread-local objects, so the
      // watchdog sees one whose destructor hangs.
      static thread_local const IdleAtExit idle{board_.slot(thread)};
      thread == board_.background_thread() ? Maintain() : Work(thread);
    });
  } catch (const std::system_error& error) {
    ReportError(std::string("cannot start a thread: ") + error.what());
  }
}

void Crew::RunWorkers() {
  ThreadSlot& main = board_.slot(board_.main_thread());
  std::vector<std::thread> threads;
  threads.reserve(workload_->threads());
  for (int thread = 0; thread < workload_->threads(); ++thread)
    threads.push_back(StartThread(thread));
  main.busy = false;
  for (std::thread& thread : threads) thread.join();
  main.busy = true;
}

template <typename Condition>
void Crew::WaitUntil(int thread, const Condition& done) {
  if (done()) return;
  board_.slot(thread).busy = false;
  for (unsigned tries = 0; !done(); ++tries) sites_.courtesy().Idle(tries);
  board_.slot(thread).busy = true;
}

void Crew::Work(int thread) {
  Enter(thread);
  if (workload_->prefiller() == thread) Prefill(thread);
  const size_t count = workload_->PlanWorker(seed_, thread, Room(thread));
  StartTogether(thread);
  Perform(thread, count, /*may_stop=*/true);
  relief_.WorkerIsThrough();
  for (const auto& reliever :
       {workload_->roles().supplier(), workload_->roles().drainer()}) {
    if (reliever && reliever->thread == thread) Relieve(*reliever);
  }
  injectors_[thread].set_armed(false);
  working_.fetch_sub(1, std::memory_order_relaxed);
  if (workload_->reader() == thread) {
    WaitUntil(thread,
              [&] { return active_.load(std::memory_order_acquire) == 1; });
    ReadBack(thread);
  }
  Leave(thread);
  active_.fetch_sub(1, std::memory_order_release);
}

template <typename Condition>
void Crew::StepBackgroundWhile(const Condition& wanted) {
  for (unsigned idle = 0;;) {
    {
      const std::lock_guard lock(background_step_);
      if (!wanted()) return;
      InTarget(injectors_[board_.background_thread()],
               [&] { idle = instance_->Background() ? 0 : idle + 1; });
    }
    if (idle > 0)
      absl::SleepFor(absl::Microseconds(std::min(idle * 20, 1000U)));
  }
}

template <typename Function>
void Crew::CallAlone(int thread, const Function& function) {
  WaitUntil(thread, [&] { return background_step_.try_lock(); });
  const std::lock_guard lock(background_step_, std::adopt_lock);
  InTarget(injectors_[thread], function);
}

void Crew::Maintain() {
  const int thread = board_.background_thread();
  {
    const std::lock_guard lock(background_step_);
    Enter(thread);
  }
  ServeUntil(prefilled_, board_.ThreadFor(workload_->prefiller()));
  StartTogether(thread);
  StepBackgroundWhile(
      [&] { return working_.load(std::memory_order_relaxed) > 0; });
  injectors_[thread].set_armed(false);
  ServeUntil(read_back_, board_.ThreadFor(workload_->reader()));
  Leave(thread);
}

void Crew::ServeUntil(const std::atomic<bool>& done, int caller) {
  const ThreadSlot& slot = board_.slot(caller);
  std::atomic<bool>& busy = board_.slot(board_.background_thread()).busy;
  busy = false;
  while (!done) {
    const uint32_t call = slot.started.load(std::memory_order_relaxed);
    const auto stalled = [&] {
      return slot.finished.load(std::memory_order_relaxed) < call;
    };
    SleepNanoseconds(kStall);
    if (!stalled()) continue;
    busy = true;
    StepBackgroundWhile(stalled);
    busy = false;
  }
  busy = true;
}

void Crew::StartTogether(int thread) {
  // No one rate suits every fault, so the rounds differ.
  const double boldness =
      std::exp2(kBoldnessOctaves * (Random(~seed_).Fraction() - 0.5));
  injectors_[thread].StartRound(
      SubSeed(seed_, 2 * uint64_t{static_cast<uint32_t>(thread)} + 1), boldness,
      workload_->operations_per_thread());
  injectors_[thread].set_armed(true);
  --waiting_for_;
  WaitUntil(thread, [&] { return waiting_for_ == 0; });
}

void Crew::Prefill(int thread) {
  const size_t size = workload_->PlanPrefill(seed_, Room(thread));
  for (size_t done = 0; done < size; done += kPrefillBetweenSettles) {
    Perform(thread, std::min(size - done, kPrefillBetweenSettles),
            /*may_stop=*/false);
    CallAlone(thread, [&] { instance_->Settle(); });
  }
  Validate(thread);
  prefilled_ = true;
}

void Crew::ReadBack(int thread) {
  Validate(thread);
  std::vector<std::span<const Operation>> done;
  for (int other = 0; other <= board_.main_thread(); ++other)
    done.emplace_back(board_.log(other).first(board_.slot(other).finished));
  std::vector<Operation> reads;
  workload_->roles().AddFinalReads(done, reads);
  const std::span<Operation> log = Room(thread).first(reads.size());
  std::copy(reads.begin(), reads.end(), log.begin());
  Perform(thread, log.size(), /*may_stop=*/false);
  Validate(thread);
  read_back_ = true;
  if (!job_.target->model->keyed()) return;
  const size_t found =
      std::count_if(log.begin(), log.end(), [](const Operation& op) {
        return op.result().type == Value::Type::kInt ||
               op.result() == Value::Bool(true);
      });
  uint64_t& most = control_.totals.sizes.most_held;
  most = std::max({most, found, workload_->prefill_size()});
}

void Crew::Validate(int thread) {
  std::string wrong;
  CallAlone(thread, [&] { wrong = instance_->Validate(); });
  if (!wrong.empty()) ReportInvalid(wrong);
}

std::span<Operation> Crew::Room(int thread) const {
  return board_.log(thread).subspan(board_.slot(thread).finished);
}

void Crew::Perform(int thread, size_t count, bool may_stop) {
  const Roles& roles = workload_->roles();
  const std::span<Operation> planned = Room(thread).first(count);
  int64_t previous = Nanoseconds();
  for (size_t i = 0, logged = 0; i < count; ++i, ++logged) {
    // After an even number, so that a mutex under test is left unlocked.
    if (may_stop && i >= kMinOperations && i % 2 == 0 &&
        control_.stop.load(std::memory_order_relaxed)) {
      break;
    }
    if (logged != i) planned[logged] = planned[i];
    relief_.Calling(planned[logged]);
    const Operation& op = Call(thread, previous);
    relief_.Returned(op);
    if (roles.SkipsNext(op)) ++i;
  }
}

void Crew::Relieve(const Roles::Reliever& reliever) {
  int64_t previous = Nanoseconds();
  unsigned failures = 0;
  for (size_t i = 0; i < workload_->max_relief(); ++i) {
    Relief::Need need{};
    WaitUntil(reliever.thread, [&] {
      return (need = relief_.Claim(reliever.kind)) != Relief::Need::kNotYet;
    });
    if (need == Relief::Need::kNoMore) return;
    Room(reliever.thread)[0] = workload_->Relief(reliever, i);
    if (relief_.Relieved(Call(reliever.thread, previous))) {
      failures = 0;
      continue;
    }

    // It may have failed because of a thread that is paused.
    SleepNanoseconds(int64_t{1000} << std::min(failures++, kMostDoublings));
  }
}

const Operation& Crew::Call(int thread, int64_t& previous) {
  ThreadSlot& slot = board_.slot(thread);
  Injector& injector = injectors_[thread];
  const uint32_t index = slot.finished.load(std::memory_order_relaxed);
  Operation& op = board_.log(thread)[index];
  std::string text;
  Value result;
  const uint64_t reached = injector.reached();
  op.call_time = StampCall(previous);
  slot.started.store(index + 1, std::memory_order_release);
  InTarget(injector, [&] { result = instance_->Apply(op, text); });
  previous = op.return_time = StampReturn();
  if (result.type == Value::Type::kString) {
    result = board_.StoreText(thread, text);
    if (result.absent())
      ReportError("too much text in one round; lower \"round_operations\"");
  }
  op.set_result(result);
  if (injector.armed()) {
    injector.NoteCall();
    slot.site_use.Note(op.kind, injector.reached() > reached);
  }
  slot.finished.store(index + 1, std::memory_order_release);
  return op;
}

}  // namespace linstress
