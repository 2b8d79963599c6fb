#include "harness/stress/crew.h"

#include <sched.h>
#include <unistd.h>

#include <system_error>
#include <thread>

#include "absl/time/clock.h"
#include "harness/stress/clock.h"
#include "harness/stress/crash.h"

namespace linstress {
namespace {

// Even a run that is out of time checks this many on each thread.
constexpr size_t kMinOperations = 64;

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

Crew::Crew(const StressJob& job, const Workload& workload, const Board& board)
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

void Crew::MakeInstance() {
  InTarget(injectors_[board_.main_thread()], [&] {
    instance_ =
        job_.target->make(InstanceOptionsFor(job_.scenario.maintenance));
  });
}

void Crew::Settle() {
  InTarget(injectors_[board_.main_thread()], [&] { instance_->Settle(); });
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
  board_.slot(thread).busy = false;
}

void Crew::RunThreads(uint64_t seed) {
  seed_ = seed;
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
  for (Injector& injector : injectors_) injector.Flush();
  control_.totals.site_pairs = sites_.pairs();
}

void Crew::Work(int thread) {
  Random random(SubSeed(seed_, 2 * uint64_t{static_cast<uint32_t>(thread)}));
  workload_.Generate(random, thread, board_.log(thread));
  Enter(thread);
  StartTogether(thread);
  Perform(thread, board_.log(thread).size());
  Leave(thread);
}

void Crew::Maintain() {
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

void Crew::StartTogether(int thread) {
  injectors_[thread].Reseed(
      SubSeed(seed_, 2 * uint64_t{static_cast<uint32_t>(thread)} + 1));
  injectors_[thread].set_armed(true);
  --waiting_for_;
  while (waiting_for_ > 0) sched_yield();
}

void Crew::Perform(int thread, size_t end) {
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
    const uint64_t reached = injectors_[thread].reached();
    op.call_time = StampCall(previous);
    slot.started.store(i + 1, std::memory_order_release);
    InTarget(injectors_[thread], [&] { result = instance_->Apply(op, text); });
    previous = op.return_time = StampReturn();
    if (result.type == Value::Type::kString) {
      result = board_.StoreText(thread, text);
      if (result.absent())
        ReportError("too much text in one round; lower \"round_operations\"");
    }
    op.set_result(result);
    slot.site_use.Note(op.kind, injectors_[thread].reached() > reached);
    slot.finished.store(i + 1, std::memory_order_release);
  }
}

}  // namespace linstress
