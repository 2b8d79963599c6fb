// Says where the program's statics and each thread's own variables are.
//
// Thread safety: only one thread may call these at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_ROOTS_H_
#define LINSTRESS_HARNESS_PLATFORM_ROOTS_H_

#include <pthread.h>

#include <optional>
#include <span>
#include <vector>

namespace linstress {

// Returns the writable segments of every module that is loaded.
const std::vector<std::span<const char>>& WritableSegments();

size_t CountModules();

// One module's thread_local variables.
struct VariableBlock {
  // The block begins this far below any thread's handle.
  size_t below_handle;
  size_t size;
  // These are its first bytes in a new thread, and the rest are zero.
  std::span<const char> image;
  bool of_libc;
};

// Returns nothing if a library that was loaded later has its block elsewhere.
std::optional<std::vector<VariableBlock>> ThreadVariableBlocks();

// Returns the part of a thread's stack that has its thread_local variables and
// the values of its first keys. The C library allocates what else there is.
std::span<const char> ThreadVariables(pthread_t handle,
                                      std::span<const char> stack);

// Copies memory that may not be mapped, and returns the part that was. Returns
// nothing if the system does not allow that.
std::optional<std::span<const char>> CopyIfMapped(std::span<const char> memory,
                                                  std::vector<char>& buffer);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ROOTS_H_
