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

  // The argument's position counts from 0, and skips floating-point arguments.
  uint8_t argument;
  // The size is 0 for a null-terminated string.
  uint8_t size;
  bool writes;
};

// Returns the accesses that the function makes before it synchronizes.
std::vector<ArgumentAccess> ArgumentAccessesOf(Code function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ARGUMENT_ACCESSES_H_
