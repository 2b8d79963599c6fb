#include "harness/stress/crash.h"

#include <execinfo.h>
#include <unistd.h>

#include "absl/debugging/symbolize.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "harness/util/fatal_signals.h"

namespace linstress {
namespace {

constexpr int kStackSignal = SIGUSR2;

const Board* crash_board = nullptr;
// A thread that the target started has no slot, and borrows the last one.
thread_local int board_thread = -1;

void NoteStack(int /*signal*/) {
  ThreadSlot& slot = crash_board->slot(
      board_thread < 0 ? crash_board->background_thread() : board_thread);
  slot.frames =
      backtrace(slot.stack.data(), static_cast<int>(slot.stack.size()));
}

[[noreturn]] void End(Control::Phase phase, absl::string_view message,
                      int signal) {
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
  std::string text;
  // Frame 0 is NoteStack, and below Crew is only the harness.
  for (int i = 1; i < slot.frames && !absl::StrContains(text, "::Crew::");
       ++i) {
    std::array<char, 256> name{};
    // One back, because a return address may be past its function's end.
    const bool named = absl::Symbolize(static_cast<char*>(slot.stack[i]) - 1,
                                       name.data(), name.size());
    absl::StrAppendFormat(&text, "    #%-2d %p %s\n", i, slot.stack[i],
                          named ? name.data() : "?");
  }
  return text;
}

}  // namespace linstress
