// Finds the instructions by which code with no instrumentation synchronizes.
//
// Thread safety: only one thread may call this at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_LOCKED_INSTRUCTIONS_H_
#define LINSTRESS_HARNESS_PLATFORM_LOCKED_INSTRUCTIONS_H_

#include <cstdint>
#include <vector>

namespace linstress {

// Each includes those before it.
enum class Libraries : uint8_t { kNone, kCxx, kAll };

// Returns the locked instructions, fences and pauses of those modules that no
// earlier call has searched. It leaves out linstress itself, what has a hook
// already, and the C library, which locks only for its own ends.
//
// Where the C++ library waits on a caller's word, it returns every access.
std::vector<const uint8_t*> FindNewLockedInstructions(Libraries libraries);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_LOCKED_INSTRUCTIONS_H_
