// The system's random numbers. A test often seeds its generator with them, and
// must still repeat itself.

#include <sys/random.h>
#include <unistd.h>

#include <cstdlib>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

// Returns false if the real function is to be called.
bool FillWithEntropy(void* buffer, size_t size) {
  const InRuntime runtime;
  if (!runtime || buffer == nullptr) return false;
  for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
    uint64_t bits = 0;
    if (!runtime->DrawEntropy(bits)) return false;
    __builtin_memcpy(static_cast<char*>(buffer) + at, &bits,
                     size - at < sizeof bits ? size - at : sizeof bits);
  }
  Heap::NoteWrite(buffer, size);
  return true;
}

}  // namespace

LINSTRESS_INTERPOSED ssize_t getrandom(void* buffer, size_t size,
                                       unsigned flags) {
  return FillWithEntropy(buffer, size)
             ? static_cast<ssize_t>(size)
             : LINSTRESS_REAL(getrandom)(buffer, size, flags);
}

LINSTRESS_INTERPOSED int getentropy(void* buffer, size_t size) {
  constexpr size_t kMostBytes = 256;
  return size <= kMostBytes && FillWithEntropy(buffer, size)
             ? 0
             : LINSTRESS_REAL(getentropy)(buffer, size);
}

// This is what libstdc++'s std::random_device calls.
// NOLINTNEXTLINE(bugprone-reserved-identifier)
LINSTRESS_INTERPOSED unsigned _ZNSt13random_device9_M_getvalEv(void* device) {
  unsigned number = 0;
  return FillWithEntropy(&number, sizeof number)
             ? number
             : LINSTRESS_REAL(_ZNSt13random_device9_M_getvalEv)(device);
}

}  // namespace linstress
