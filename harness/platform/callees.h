// Says how much of a function the runtime sees, from its machine code and its
// name.
//
// Thread safety: only one thread may call these at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_CALLEES_H_
#define LINSTRESS_HARNESS_PLATFORM_CALLEES_H_

#include <cstdint>

#include "harness/platform/code.h"

namespace linstress {

struct MachineFunction;

enum class Callee : uint8_t {
  // It is instrumented or modelled, or it touches no memory of its caller's.
  kSeen,
  // Its accesses are not seen, but it orders no threads for its caller. Most of
  // the standard libraries' functions are such.
  kUnchecked,
  // It is a non-temporal store, which is taken to be ordered as any other.
  kWeaklyOrdered,
  // Its plain accesses are not seen, and on x86-64 they acquire and release.
  kOpaque,
  // Its purpose is to synchronize, by a means that is no step.
  kOpaqueLock,
};

// Each of these three decodes a function only once.
Callee ClassifyCallee(Code function);
// These two take a return address.
bool IsOpaqueCaller(Code caller);
bool IsInstrumentedCaller(Code caller);

// This takes any address in code, and looks each up only once.
bool IsOutsideStandardModules(Code code);

bool IsInstrumented(MachineFunction function);
// Returns whether the function is linstress's own.
bool IsHarnessCode(Code function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_CALLEES_H_
