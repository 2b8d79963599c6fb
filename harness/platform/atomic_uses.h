// Finds loads and stores of a std::atomic, and calls of atomic_thread_fence, by
// debug information. On x86-64 an acquire or a release is a plain move or no
// instruction at all, but GCC and Clang still record the inlined call. The
// order is not read, so a relaxed access counts too.
//
// Thread safety: only one thread may call FindAtomicUse at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_ATOMIC_USES_H_
#define LINSTRESS_HARNESS_PLATFORM_ATOMIC_USES_H_

#include <vector>

#include "harness/platform/code.h"
#include "harness/platform/debug_info.h"
#include "harness/platform/machine_code.h"

namespace linstress {

// Returns a use that the function inlines or calls, unless linstress's headers
// make it. Returns null if there is none, or no debug information.
//
// An inlined use may have no instruction, and so no address. The result is then
// the function's address with a mark, and serves only for FramesAt and Locate.
Code FindAtomicUse(MachineFunction function);

// Returns the address without its mark, if it has one.
Code Unmarked(Code code);

// Returns the frames of the use that a mark on the function at `address` stands
// for, innermost first. Returns none if the function inlines no use.
std::vector<DebugFrame> FirstInlinedUse(const void* address);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ATOMIC_USES_H_
