// Tells whether code with no instrumentation may synchronize by other means
// than TestSync. It reads machine code and any debug information, but never the
// sources, and it does not ask which instructions ran.
//
// It misses what is called only through a pointer and is not on the stack. With
// no debug information it also misses acquires and releases, which are plain
// moves on x86-64.
//
// Thread safety: only one thread may call this at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_SYNCHRONIZATION_SCAN_H_
#define LINSTRESS_HARNESS_PLATFORM_SYNCHRONIZATION_SCAN_H_

#include <vector>

#include "harness/platform/code.h"

namespace linstress {

// Looks for a locked instruction, an exchange, a fence or a system call in the
// target's functions on the calling thread's stack, and in all that those call
// directly, at any depth. It leaves out the runtime, TestSync's primitives and
// the standard libraries, but for those of their functions that order threads.
// Code that cannot be unwound, found or decoded counts as synchronizing. So
// does a use of std::atomic that FindAtomicUse finds.
//
// `caller` is the return address of the target's call into the runtime. The
// target's frames end at the next one that is LINSTRESS_RUNTIME_CODE.
//
// Returns nothing if there is no such instruction. Otherwise it returns a stack
// for Locate: the instruction, and then the calls that lead to it.
//
// Each call unwinds the stack, but each function is decoded only once.
std::vector<Code> FindSynchronizationOnStack(Code caller);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_SYNCHRONIZATION_SCAN_H_
