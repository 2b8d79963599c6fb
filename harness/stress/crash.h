// These functions carry failures and stack traces out of a stressed child. The
// child only stores addresses in the shared log, because it may be broken. The
// parent has its code at the same addresses, and turns them into names.

#ifndef LINSTRESS_HARNESS_STRESS_CRASH_H_
#define LINSTRESS_HARNESS_STRESS_CRASH_H_

#include <string>
#include <vector>

#include "harness/platform/code.h"
#include "harness/stress/shared_log.h"

namespace linstress {

// The child calls the next five functions. Each Report function ends it.
void CatchCrashes(const SharedLog& log);
void SetLogThread(int thread);
// If the crash is in freed memory, `freed_at` may be the line that freed it.
[[noreturn]] void ReportCrash(const std::string& message,
                              const std::string& freed_at = "");
// Reports what the target's Validate found.
[[noreturn]] void ReportValidateFailure(const std::string& message);
// Reports a fault of the harness or the machine, which says nothing about the
// target.
[[noreturn]] void ReportError(const std::string& message);

// The parent calls these three. RequestStacks signals each busy thread to store
// its stack, and waits briefly for the answers.
void RequestStacks(const SharedLog& log, pid_t child);
// Returns the different stacks of the threads that the target started.
std::vector<std::string> StacksOfStartedThreads(const SharedLog& log,
                                                pid_t child);
std::vector<Code> TargetsFrames(const StoredStack& stored);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_CRASH_H_
