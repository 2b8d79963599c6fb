// The hooks that machine code calls with no regard for the calling convention.
// Each saves every register, calls one of the functions below, and restores
// them.

#ifndef LINSTRESS_HARNESS_PLATFORM_REGISTER_HOOKS_H_
#define LINSTRESS_HARNESS_PLATFORM_REGISTER_HOOKS_H_

#include "harness/platform/code.h"
#include "harness/platform/registers.h"

namespace linstress {

// Returns the hook of a probe. It is called with the stack pointer 128 bytes
// lower than the code had it.
Code ProbeHook();

// The other hooks save only the general registers and SSE's, which is several
// times quicker, until this is called.
void SaveWideRegisters();

// Under the controlled scheduler, this is in the thread's last call that had a
// hook.
extern constinit thread_local Code last_call
    __attribute__((tls_model("initial-exec")));

// runtime/ defines the rest.

// The instruction at `registers.next` is about to run.
void OnMachineAccess(const Registers& registers);

// The same for a plain access that the compiler made in the target's code.
void OnMachineCopy(const Registers& registers);

// The code has read the processor's counter of cycles. Returns what it is to
// get.
uint64_t OnCycleCount(uint64_t count);

// The target's code is about to make the call at `registers.next`. Only a call
// through a pointer has its `target` here. Returns true if such calls are of no
// interest from now on.
bool OnMachineCall(const Registers& registers, const uint8_t* target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_REGISTER_HOOKS_H_
