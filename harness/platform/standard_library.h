// Says which functions belong to the C and C++ libraries. Their machine code is
// not read: they lock for their own ends, which orders nothing for a caller.

#ifndef LINSTRESS_HARNESS_PLATFORM_STANDARD_LIBRARY_H_
#define LINSTRESS_HARNESS_PLATFORM_STANDARD_LIBRARY_H_

#include <cstdint>

#include "harness/platform/code.h"

namespace linstress {

enum class LibraryFunction : uint8_t {
  kNotStandard,
  kHarmless,
  // A caller can order threads with it, and the runtime does not model that.
  kOrdersThreads,
};

LibraryFunction ClassifyLibraryFunction(Code function);

// The above goes by modules, and a library that is linked statically has none.
// This goes by symbols, and knows only the functions that nearly all code may
// call: those that allocate, throw or abort.
bool IsHarmlessWhenLinkedStatically(Code function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_STANDARD_LIBRARY_H_
