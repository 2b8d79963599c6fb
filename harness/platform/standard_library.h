// Says which functions belong to the C and C++ libraries. Their machine code is
// not read: they lock for their own ends, which orders nothing for a caller.

#ifndef LINSTRESS_HARNESS_PLATFORM_STANDARD_LIBRARY_H_
#define LINSTRESS_HARNESS_PLATFORM_STANDARD_LIBRARY_H_

#include <cstdint>
#include <vector>

#include "harness/platform/code.h"

namespace linstress {

enum class LibraryFunction : uint8_t {
  kNotStandard,
  // It touches no memory that its caller could share with another thread, but
  // for what argument_accesses.h lists.
  kSelfContained,
  // It may touch such memory, but it orders nothing.
  kHarmless,
  // The rest can order threads. This one does so only by atomic accesses, which
  // can be probed.
  kUsesAtomics,
  // A caller can order threads with it, and the runtime does not model that.
  kOrdersThreads,
  // That is all that it is for.
  kLocks,
};

LibraryFunction ClassifyLibraryFunction(Code function);

// Returns whether the function is the C++ library's, and may come to one of its
// locked instructions.
bool MayUseCxxAtomics(Code function);

// Returns the functions in which the C++ library, from GCC 16 on, loads the
// word of a std::atomic that is waited on or notified.
std::vector<Code> StandardWaitFunctions();

// ClassifyLibraryFunction goes by modules, and a library that is linked
// statically has none. This goes by symbols, and knows only the functions that
// nearly all code may call: those that allocate, throw or abort.
bool IsHarmlessWhenLinkedStatically(Code function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_STANDARD_LIBRARY_H_
