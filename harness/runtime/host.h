// How instrumented code finds the harness. A shared library has a copy of
// instrument/, and its link may hide every symbol that it defines. It cannot
// hide one that it only refers to, so the harness defines these. In a program
// with no harness they are null.

#ifndef LINSTRESS_HARNESS_RUNTIME_HOST_H_
#define LINSTRESS_HARNESS_RUNTIME_HOST_H_

#include <atomic>
#include <cstddef>
#include <vector>

#include "harness/runtime/runtime.h"

#define LINSTRESS_HOST extern "C" __attribute__((weak, visibility("default")))

namespace linstress {

// It is called before main, and so before any fork. The range is the module's
// runtime code.
LINSTRESS_HOST void LinstressAddModule(Code begin, Code end, Code entry_hook);
// A file that went through assembler/ calls this too.
LINSTRESS_HOST void LinstressAddAssemblerHooks(Code access_hook,
                                               unsigned traits);

LINSTRESS_HOST void LinstressEnter(Code function, Code caller);
LINSTRESS_HOST void LinstressLeave();
LINSTRESS_HOST void LinstressTouch(const void* address, size_t size,
                                   bool writes, Code code);
// Its caller may have no instrumentation.
LINSTRESS_HOST void LinstressTouchForLibrary(const void* address, size_t size,
                                             bool writes, Code code);
LINSTRESS_HOST void LinstressTouchVolatile(const void* address, size_t size,
                                           bool writes, Code code);
// Returns whether what the standard libraries access for the caller is to be
// passed to LinstressTouch.
LINSTRESS_HOST bool LinstressSeesLibraries();
// Takes an atomic access, a fence or an annotation. Returns false if the caller
// is to make the access itself.
LINSTRESS_HOST bool LinstressPerform(Event& event);

// It is null unless interposed/ is linked. Without that, locks would be unseen.
LINSTRESS_HOST void LinstressInterposes();

struct MemoryRange {
  const void* address;
  size_t size;
};

// Returns the benign races that were annotated outside any execution, as before
// main.
std::vector<MemoryRange> EarlyBenignRaces();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_HOST_H_
