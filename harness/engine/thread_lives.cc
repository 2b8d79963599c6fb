// How an execution starts, joins and ends its threads.

#include <cxxabi.h>

#include <cerrno>
#include <utility>

#include "harness/engine/execution.h"
#include "harness/engine/steps.h"
#include "harness/util/fatal_signals.h"
#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

// A thread that is ending is later resumed so that it can exit. So if its end
// brings a finding, it must first leave the scheduler's frames.
struct AbortedAtThreadEnd {};

}  // namespace

void Execution::Abort(Finding finding) {
  finding_ = std::move(finding);
  if (std::exchange(at_thread_end_, false)) throw AbortedAtThreadEnd();
  table_.fiber(thread()).SwitchTo(*caller_);
}

template <typename Function>
void* Execution::Guarded(const Function& function) {
  internal::current_scheduler = &policy_;
  const auto crash = [&](const char* text, bool unwound) {
    Event event(EventKind::kCrash, nullptr, 0, nullptr);
    event.text = text;
    event.failed = unwound;
    Perform(event);
  };
  std::string exception;
  try {
    return function();
  } catch (const abi::__forced_unwind&) {
    // Only a thread that the code under test spawned may exit.
    if (thread() >= kFirstSpawned) throw;
    current_runtime = nullptr;
    crash("pthread_exit() was called", /*unwound=*/false);
  } catch (...) {
    current_runtime = nullptr;
    exception = DescribeCurrentException();
  }
  crash(exception.c_str(), /*unwound=*/true);
  return nullptr;
}

const Fiber& Execution::FiberOfBody(int thread) {
  return table_.Ensure(thread, [&] {
    const auto routine = [this, thread] {
      return Guarded([&]() -> void* {
        while (RunBodyThread(thread)) continue;
        current_runtime = this;
        return nullptr;
      });
    };
    return Fiber::Work{routine, [this]() -> Fiber& { return EndThread(); }};
  });
}

void Execution::PrepareBodyThread(int thread, int parent) {
  if (exits_[thread]) table_.Reclaim(thread);
  exits_[thread] = false;
  const Fiber& fiber = FiberOfBody(thread);
  memory_of_[thread] = {fiber.stack(), fiber.handle(), nullptr};
  if (graph_.active()) graph_.AddThread(thread, parent);
  if (!keeps_views_) return;
  has_view_[thread] ? views().Order(parent, thread)
                    : views().AddThread(thread, parent);
  has_view_[thread] = true;
}

// The fiber goes on from here when the thread is next started.
[[gnu::always_inline]] inline bool Execution::RunBodyThread(int thread) {
  body_->RunThread(thread);
  if (exits_[thread]) return false;
  if (thread != kMainThread) {
    // The body may have started the thread again at once.
    if (Fiber& next = scheduler_.Remove(); &next != &table_.fiber(thread))
      table_.fiber(thread).SwitchTo(next);
    return true;
  }
  Finish();
  return true;
}

void Execution::Finish() {
  // The threads that are left may end, or fall idle as a pool's do.
  if (scheduler_.live().size() > 1) {
    Event end(EventKind::kAwaitIdle, nullptr, 0, nullptr);
    end.site = "the end";
    end.switching = Switching::kIfBlocked;
    end.thread = static_cast<int16_t>(thread());
    StepWhenEnabled(end, /*timed=*/false);
  }
  for (Detector* detector : want_plain_accesses_) detector->OnEnd();
  table_.fiber(thread()).SwitchTo(*caller_);
}

// Any steps that the other threads take meanwhile could have come before the
// process ended.
void Execution::Exit(int status) {
  FinishNativeAccess();
  memory_of_[thread()].exit_frame = __builtin_frame_address(0);
  // The parent of a process sees only one byte of its status.
  if (static_cast<uint8_t>(status) == 0) Finish();
  const std::string text =
      absl::StrCat("exit status ", static_cast<uint8_t>(status));
  Event event(EventKind::kCrash, nullptr, 0, nullptr);
  event.text = text.c_str();
  Perform(event);
}

void Execution::AwaitSpawnedThreads() {
  while (scheduler_.live().size() > 1) {
    Event join(EventKind::kJoin, nullptr, 0, nullptr);
    join.site = "the end";
    join.thread = static_cast<int16_t>(thread());
    join.other_thread = scheduler_.live().back();
    StepWhenEnabled(join, /*timed=*/false);
  }
  if (keeps_views_) views().OrderAll();
  for (int other = kFirstSpawned; other < kThreadIds; ++other) {
    if (spawned_[other] && graph_.active())
      graph_.Order(other, thread(), std::memory_order_acquire);
  }
}

void Execution::Order(int from, int to) {
  if (keeps_views_) views().Order(from, to);
  if (graph_.active()) graph_.Order(from, to, std::memory_order_acquire);
}

void Execution::Start(int thread, int parent) {
  PrepareBodyThread(thread, parent);
  SetUnjoined(thread, true);
  scheduler_.Add(thread);
}

void Execution::JoinAll() {
  if (!concurrent()) return;
  scheduler_.RunUntilBodyThreadsEnd();
  for (int other = 0; other < kFirstSpawned; ++other) {
    if (!unjoined_[other]) continue;
    Order(other, thread());
    SetUnjoined(other, false);
  }
}

void Execution::RunInstead(int other) {
  PrepareBodyThread(other, thread());
  scheduler_.RunInstead(other);
  Order(other, thread());
}

const Fiber& Execution::FiberOfSpawned(int thread) {
  return table_.Ensure(thread, [&] {
    const auto routine = [this, thread] {
      return Guarded([&] {
        stacks_.StartAt(thread, CallStacks::kOperationRoot);
        // A strategy then knows the thread's first event before it picks that.
        if (scheduler_.free_form()) {
          Event begin(EventKind::kSwitchPoint, nullptr, 0, nullptr);
          begin.site = kStartOfAThread;
          Perform(begin);
        }
        if (commuting()) scheduler_.EndEmptyStep();
        const ThreadTable::Spawned& spawned = table_.spawned(thread);
        return target_call_.Routine(spawned.routine, spawned.argument);
      });
    };
    return Fiber::Work{routine, [this]() -> Fiber& { return EndThread(); }};
  });
}

void Execution::Spawn(Event& event) {
  // A trace is easier to read if each number stands for one thread.
  const int child = event.other_thread =
      table_.Add(scheduler_.live(),
                 scheduler_.free_form() ? spawned_ : std::bitset<kThreadIds>());
  static_assert(kMaxSpawned == 256);
  if (child == kNoThread) Refuse("starting a 257th thread", event.code);
  ++threads_spawned_;
  ++scheduler_.summary().threads_started;
  CountChange();
  table_.spawned(child) = {event.routine, event.argument};
  const Fiber& fiber = FiberOfSpawned(child);
  table_.fiber(child).InheritSignalMask();
  event.handle = fiber.handle();
  const ThreadMemory& last = memory_of_[child];
  const bool has_one_origin =
      !spawned_[child] ||
      (last.started_at == event.code && last.starter_stack == event.stack);
  memory_of_[child] = {fiber.stack(),
                       fiber.handle(),
                       event.argument,
                       event.stack_bytes > Fiber::kStackBytes,
                       has_one_origin ? event.code : nullptr,
                       event.stack};
  PublishNotice(event);
  // The stack may have been another thread's.
  if (spawned_[child]) {
    Event stack(EventKind::kNewMemory, fiber.stack().data(),
                fiber.stack().size(), event.code);
    Perform(stack);
  } else {
    scheduler_.locks().Forget(fiber.stack().data(), fiber.stack().size());
  }
  spawned_[child] = true;
  if (keeps_views_) views().AddThread(child, event.thread);
  if (graph_.active()) graph_.AddThread(child, event.thread);
  // A detached thread that had this number stays unjoined for good.
  unjoined_[child] = false;
  SetUnjoined(child, true);
  scheduler_.Add(child);
}

Fiber& Execution::EndThread() {
  current_runtime = nullptr;
  internal::current_scheduler = nullptr;
  try {
    at_thread_end_ = true;
    FinishNativeAccess();
    Fiber& next = scheduler_.Remove();
    at_thread_end_ = false;
    return next;
  } catch (const AbortedAtThreadEnd&) {
    return *caller_;
  }
}

void Execution::Join(Event& event) {
  const int child = event.other_thread = table_.Find(event.handle);
  const auto check_unjoined = [&] {
    if (table_.Find(event.handle) == kNoThread)
      Fault(MisuseAt(event, "join of a thread that has already been joined"));
  };
  // A thread's handle is an address in its stack.
  if (pthread_equal(event.handle, memory_of_[kMainThread].handle) != 0 &&
      event.thread != kMainThread && scheduler_.free_form())
    Refuse("joining the main thread", event.code);
  if (child == kNoThread && !IsOnFixedStack(event.handle))
    Refuse("joining a thread from before the fork", event.code);
  check_unjoined();
  event.error = child == event.thread            ? EDEADLK
                : table_.spawned(child).detached ? EINVAL
                                                 : 0;
  if (event.error != 0) return;
  StepWhenEnabled(event, clock_.CanReach(event.deadline));
  if (commuting() &&
      (event.failed || scheduler_.MayTimeOutAtAnyStep(event.thread)))
    graph_.StopAt("a join that may time out", &event);
  if (event.failed) return;
  check_unjoined();
  // A thread that ended in an earlier execution has no view in this one.
  if (unjoined_[child]) {
    Order(child, event.thread);
    if (keeps_views_) views().RetireThread(child);
  }
  SetUnjoined(child, false);
  event.argument = table_.Reclaim(child);
}

void Execution::Detach(Event& event) {
  const int child = table_.Find(event.handle);
  event.error = child == kNoThread ? ESRCH : 0;
  if (child != kNoThread) table_.spawned(child).detached = true;
}

}  // namespace linstress
