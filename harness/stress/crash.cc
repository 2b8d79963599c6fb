#include "harness/stress/crash.h"

#include <execinfo.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "absl/algorithm/container.h"
#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/assertion.h"
#include "harness/util/fatal_signals.h"
#include "harness/util/tasks.h"
#include "linstress/internal/scheduler.h"

namespace linstress {
namespace {

constexpr int kStackSignal = SIGUSR2;
constexpr size_t kMostStartedStacks = 16;

const SharedLog* crash_log = nullptr;
pid_t crash_process = 0;
// This is the thread's slot. A thread that the target started has none.
thread_local int log_thread = -1;

[[gnu::noinline]] void StoreStack(StoredStack& stack) {
  // The unwinder takes locks, which must not be yield sites.
  const absl::Cleanup restore =
      [scheduler = std::exchange(internal::current_scheduler, nullptr)] {
        internal::current_scheduler = scheduler;
      };
  stack.frames = backtrace(stack.addresses.data(),
                           static_cast<int>(stack.addresses.size()));
}

void AnswerRequest(int /*signal*/) {
  StoreStack(log_thread < 0 ? crash_log->state().started_stack
                            : crash_log->slot(log_thread).stack);
}

void Request(pid_t child, pid_t thread, const StoredStack& stack,
             const Stopwatch& stopwatch) {
  if (tgkill(child, thread, kStackSignal) != 0) return;
  while (stack.frames == 0 && stopwatch.Elapsed() < absl::Seconds(2))
    absl::SleepFor(absl::Microseconds(200));
}

[[noreturn]] void End(RunState::Phase phase, absl::string_view message,
                      int signal, absl::string_view freed_at = "") {
  internal::current_scheduler = nullptr;
  static std::atomic<bool> ending{false};
  static thread_local bool ending_here = false;
  // A corrupt stack may crash the unwinder, which leads back here.
  if (std::exchange(ending_here, true)) _exit(1);
  while (ending.exchange(true)) pause();
  RunState& state = crash_log->state();
  state.message.Set(message);
  state.freed_at.Set(freed_at);
  state.signal = signal;
  state.crashed_thread = log_thread;
  state.checking = state.phase == RunState::Phase::kChecking;
  state.phase = phase;
  // A thread with no slot borrows the background thread's.
  StoreStack(
      crash_log
          ->slot(log_thread < 0 ? crash_log->background_thread() : log_thread)
          .stack);
  _exit(1);
}

// The other threads are still running. They would crash on the statics that
// exit() destroys, or in an exit() of their own, and that would hide the cause.
void EndAtExit(int status, void* /*argument*/) {
  if (getpid() != crash_process) return;
  std::fflush(nullptr);
  _exit(status);
}

}  // namespace

void CatchCrashes(const SharedLog& log) {
  crash_log = &log;
  crash_process = getpid();
  on_exit(EndAtExit, nullptr);
  // The first call loads the unwinder, which a signal handler must not do.
  void* frame = nullptr;
  backtrace(&frame, 1);
  HandleFatalSignals(
      [](int signal) { End(RunState::Phase::kCrashed, "", signal); });
  on_failed_assertion = [](const std::string& text) { ReportCrash(text); };
  std::signal(kStackSignal, AnswerRequest);
}

void SetLogThread(int thread) { log_thread = thread; }

void ReportCrash(const std::string& message, const std::string& freed_at) {
  End(RunState::Phase::kCrashed, message, 0, freed_at);
}

void ReportValidateFailure(const std::string& message) {
  End(RunState::Phase::kValidateFailed, message, 0);
}

void ReportError(const std::string& message) {
  End(RunState::Phase::kHarnessError, message, 0);
}

void RequestStacks(const SharedLog& log, pid_t child) {
  const Stopwatch stopwatch;
  for (int thread = 0; thread < log.threads(); ++thread) {
    const ThreadSlot& slot = log.slot(thread);
    if (slot.busy) Request(child, slot.tid, slot.stack, stopwatch);
  }
}

std::vector<std::string> StacksOfStartedThreads(const SharedLog& log,
                                                pid_t child) {
  const Stopwatch stopwatch;
  StoredStack& answer = log.state().started_stack;
  std::vector<std::string> stacks;
  for (const Task& task : ReadTasks(child)) {
    bool has_slot = false;
    for (int thread = 0; thread < log.threads(); ++thread)
      has_slot |= log.slot(thread).tid == task.id;
    if (has_slot || stacks.size() == kMostStartedStacks) continue;
    answer.frames = 0;
    Request(child, task.id, answer, stopwatch);
    // A late answer would be mixed up with the next thread's.
    if (answer.frames == 0) break;
    if (std::string stack = FormatStack(TargetsFrames(answer));
        !stack.empty() && !absl::c_linear_search(stacks, stack))
      stacks.push_back(std::move(stack));
  }
  return stacks;
}

std::vector<Code> TargetsFrames(const StoredStack& stored) {
  const int frames = stored.frames;
  if (frames == 0) return {};
  // Frame 0 is StoreStack.
  const std::vector<Code> stack =
      TargetsStack(std::span(stored.addresses).subspan(1, frames - 1));
  // The frames from the workers outwards are the harness's own.
  const auto harness = std::find_if(stack.begin(), stack.end(), [](Code code) {
    return absl::StrContains(FramesAt(code).back().function,
                             "linstress::Workers::");
  });
  return {stack.begin(), harness};
}

}  // namespace linstress
