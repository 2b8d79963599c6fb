// The functions of the C library that block until one file is ready.

#ifndef LINSTRESS_HARNESS_PLATFORM_FILE_CALLS_H_
#define LINSTRESS_HARNESS_PLATFORM_FILE_CALLS_H_

#include <cstdint>
#include <optional>

#include "harness/platform/code.h"
#include "harness/platform/registers.h"

namespace linstress {

struct FileCall {
  // Returns the file, unless the arguments say that the call will not block.
  std::optional<int> FileOf(const Registers& registers) const;

  const char* name;
  // This is POLLIN or POLLOUT.
  int16_t events;
  // These are the registers of its MSG_ flags and of its count of bytes.
  Registers::Name flags;
  Registers::Name count;
};

// Returns null for any other function.
const FileCall* FileCallOf(Code function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_FILE_CALLS_H_
