// Says what the small functions of the standard libraries read and write
// through their arguments, as clock_gettime writes a timespec. Nearly all code
// calls some of these, so a warning for each would be noise.

#ifndef LINSTRESS_HARNESS_PLATFORM_ARGUMENT_ACCESSES_H_
#define LINSTRESS_HARNESS_PLATFORM_ARGUMENT_ACCESSES_H_

#include <cstdint>
#include <span>
#include <vector>

#include "harness/platform/code.h"
#include "harness/platform/registers.h"

namespace linstress {

struct ArgumentAccess {
  // Returns the bytes for a call that is about to be made, or none if the
  // argument is null.
  std::span<const char> Bytes(const Registers& registers) const;

  // It counts from 0, and leaves out arguments of floating-point types.
  uint8_t argument;
  // It is 0 for a string.
  uint8_t size;
  bool writes;
};

// Returns the accesses that the function makes before it synchronizes.
std::vector<ArgumentAccess> ArgumentAccessesOf(Code function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ARGUMENT_ACCESSES_H_
