// Tells what the compiler made of a plain access, from the machine code around
// the call of its hook. Each function takes the return address of that call.
//
// Thread safety: only one thread may call these at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_COMPILED_ACCESS_H_
#define LINSTRESS_HARNESS_PLATFORM_COMPILED_ACCESS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "harness/platform/code.h"

namespace linstress {

// Code with no debug information counts as GCC's, and as optimized.
enum class Optimizer : uint8_t { kNone, kGcc, kClang };
Optimizer OptimizerAt(Code code);

// Returns the symbol of the function that was called, if it is known.
std::string HookCalledAt(Code code);

// A load whose value is only compared for equality.
struct EqualityTest {
  // These bits of it take part.
  uint64_t mask;
  // This is set if they are compared with a constant.
  std::optional<uint64_t> expected;
  // A register still has the other bits, so later code might use them.
  bool keeps_the_rest;
};

// Returns the test, if that is what follows the hook of a read of `size` bytes.
std::optional<EqualityTest> EqualityTestAt(Code code, size_t size);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_COMPILED_ACCESS_H_
