// Stack traces out of a stressed child. The child only notes addresses on the
// board; the parent, whose code is at the same addresses, names them.

#ifndef LINSTRESS_HARNESS_STRESS_CRASH_H_
#define LINSTRESS_HARNESS_STRESS_CRASH_H_

#include <string>

#include "harness/stress/shared_log.h"

namespace linstress {

// In the child.
void CatchCrashes(const SharedLog& log);
void SetLogThread(int thread);
[[noreturn]] void ReportCrash(const std::string& message);
// For what the target's own check found.
[[noreturn]] void ReportValidateFailure(const std::string& message);
// For a fault of the harness or the machine, which says nothing of the target.
[[noreturn]] void ReportError(const std::string& message);

// In the parent. Asks each busy thread for its stack, and waits briefly.
void RequestStacks(const SharedLog& log, pid_t child);
std::string FormatStack(const ThreadSlot& slot);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_CRASH_H_
