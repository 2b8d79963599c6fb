// Puts a hook before an instruction of code that is already loaded. The
// instruction gives way to a jump to a stub, which calls the hook, runs a copy
// of the instruction, calls the hook again and jumps back.
//
// Only the instruction's own bytes change, so any branch may still lead to the
// next. If it is shorter than a jump, the bytes after it serve as the rest of
// the jump's distance, and the stub goes wherever that leads (Chamith et al.,
// "Instruction Punning", PLDI 2017). If that place is taken, the instruction
// becomes a breakpoint, whose handler goes on at the stub.
//
// Thread safety: only one thread may call these at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_PROBES_H_
#define LINSTRESS_HARNESS_PLATFORM_PROBES_H_

#include <cstdint>
#include <vector>

#include "harness/platform/code.h"

namespace linstress {

// Makes the stubs, and changes no code. A fork inherits them. The hook is
// called as assembler/rewrite.h calls that of an access.
void PrepareProbes(std::vector<const uint8_t*> instructions, Code hook);

// A debugger stops at each breakpoint, and cannot be told to pass it on. Call
// this first, and the probes raise SIGILL in its place.
void AvoidBreakpointsAsProbes();

// Puts in the jumps that are not there yet. No other thread may be running the
// code. Returns false if some instruction has no probe.
bool InstallProbes();

// For an address in a stub, returns the address after the instruction that it
// stands for. Returns null for any other.
Code ProbedCodeAt(Code address);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_PROBES_H_
