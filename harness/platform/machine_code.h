// Finds the functions of this process by the unwinder's tables, and walks their
// instructions. It needs neither symbols nor debug information.
//
// Thread safety: only one thread may call these at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_MACHINE_CODE_H_
#define LINSTRESS_HARNESS_PLATFORM_MACHINE_CODE_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "harness/platform/code.h"
#include "harness/platform/instruction.h"

namespace linstress {

// The compiler may move the cold part of a function elsewhere. That part then
// counts as a function of its own.
struct MachineFunction {
  bool known() const { return begin != nullptr; }

  const uint8_t* begin = nullptr;
  const uint8_t* end = nullptr;
};

// Returns the function that has the byte at `address`, if the unwinder has it.
MachineFunction FunctionAt(Code address);

// Visits the instructions in order until `visit` returns true, and returns
// whether it did. An instruction has a `target` only if that is outside the
// function. An unknown instruction is the last to be visited, since nothing
// tells where the next one starts.
bool AnyInstruction(
    MachineFunction function,
    absl::FunctionRef<bool(const uint8_t* at, const Instruction&)> visit);

// Returns whether the function is what a primitive of TestSync runs on real
// threads. The controlled scheduler never runs such a function.
bool IsRealThreadPrimitive(MachineFunction function);

// A call into another module goes through a stub that only jumps.
bool IsLinkageStub(const uint8_t* target);

// Returns where the stub at `target` leads, whether or not the loader has bound
// it yet. Returns `target` itself if that is no stub, or if nothing tells.
const uint8_t* PastLinkage(const uint8_t* target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_MACHINE_CODE_H_
