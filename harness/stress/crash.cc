#include "harness/stress/crash.h"

#include <execinfo.h>
#include <unistd.h>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/assertion.h"
#include "harness/util/fatal_signals.h"
#include "linstress/internal/scheduler.h"

namespace linstress {
namespace {

constexpr int kStackSignal = SIGUSR2;

const Board* crash_board = nullptr;
// A thread that the target started has no slot, and borrows the last one.
thread_local int board_thread = -1;

void NoteStack(int /*signal*/) {
  // The unwinder takes locks, which must not be yield sites.
  const absl::Cleanup restore =
      [scheduler = std::exchange(internal::current_scheduler, nullptr)] {
        internal::current_scheduler = scheduler;
      };
  ThreadSlot& slot = crash_board->slot(
      board_thread < 0 ? crash_board->background_thread() : board_thread);
  slot.frames =
      backtrace(slot.stack.data(), static_cast<int>(slot.stack.size()));
}

[[noreturn]] void End(Control::Phase phase, absl::string_view message,
                      int signal) {
  internal::current_scheduler = nullptr;
  static std::atomic<bool> ending{false};
  static thread_local bool ending_here = false;
  // A wrecked stack may crash the unwinder too.
  if (std::exchange(ending_here, true)) _exit(1);
  while (ending.exchange(true)) pause();
  Control& control = crash_board->control();
  control.message.Set(message);
  control.signal = signal;
  control.crashed_thread = board_thread;
  control.checking = control.phase == Control::Phase::kChecking;
  control.phase = phase;
  NoteStack(signal);
  _exit(1);
}

}  // namespace

void CatchCrashes(const Board& board) {
  crash_board = &board;
  // The first call loads the unwinder, which a signal handler must not do.
  void* frame = nullptr;
  backtrace(&frame, 1);
  HandleFatalSignals(
      [](int signal) { End(Control::Phase::kCrashed, "", signal); });
  on_failed_assertion = [](const std::string& text) { ReportCrash(text); };
  std::signal(kStackSignal, NoteStack);
}

void SetBoardThread(int thread) { board_thread = thread; }

void ReportCrash(const std::string& message) {
  End(Control::Phase::kCrashed, message, 0);
}

void ReportInvalid(const std::string& message) {
  End(Control::Phase::kInvalid, message, 0);
}

void ReportError(const std::string& message) {
  End(Control::Phase::kFailed, message, 0);
}

void RequestStacks(const Board& board, pid_t child) {
  const Stopwatch stopwatch;
  for (int thread = 0; thread < board.threads(); ++thread) {
    const ThreadSlot& slot = board.slot(thread);
    if (!slot.busy || tgkill(child, slot.tid, kStackSignal) != 0) continue;
    while (slot.frames == 0 && stopwatch.Elapsed() < absl::Seconds(2)) {
      absl::SleepFor(absl::Microseconds(200));
    }
  }
}

std::string FormatStack(const ThreadSlot& slot) {
  const int frames = slot.frames;
  if (frames == 0) return "";
  // Frame 0 is NoteStack.
  return FormatStack(
      TargetsStack(std::span(slot.stack).subspan(1, frames - 1)));
}

}  // namespace linstress
