// Proves from a function's machine code that one round of a loop leaves no
// trace: it changes only registers and parts of the frame that are set again
// before they are next read. A thread that has gone round is then just where it
// was.
//
// Thread safety: only one thread may call it at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_IDLE_ROUNDS_H_
#define LINSTRESS_HARNESS_PLATFORM_IDLE_ROUNDS_H_

#include <span>

#include "harness/platform/code.h"

namespace linstress {

// `hooks` are the return addresses of the round's atomic hooks and fences, in
// order. The caller must know the rest: the thread stayed in one call of the
// function, none of the hooks wrote to its object, and the first is now called
// again with the same object and operands.
bool LeavesNoTrace(std::span<const Code> hooks);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_IDLE_ROUNDS_H_
