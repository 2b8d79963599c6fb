// Turns what machine code does into events: the accesses of inline assembly,
// the locked instructions of code with no instrumentation, and calls of such
// code. assembler/ and platform/probes.h put in the hooks that lead here.

#ifndef LINSTRESS_HARNESS_RUNTIME_MACHINE_HOOKS_H_
#define LINSTRESS_HARNESS_RUNTIME_MACHINE_HOOKS_H_

#include "harness/platform/locked_instructions.h"
#include "harness/runtime/runtime.h"

namespace linstress {

// Makes steps of the locked instructions of those libraries, and of any that it
// was asked for before. No other thread may be running. It is slow, so it waits
// until the target first calls such code.
void StepLibraries(Libraries libraries);

// Does that for all libraries, unless it has been done.
void BeforeOpaqueCode(const Runtime::Sources& sources);

// Call it before each fork. It does the slow part of whatever an earlier child
// needed, and changes no code.
void PrepareToStepLibraries();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_MACHINE_HOOKS_H_
