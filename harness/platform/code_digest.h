// Tells one build of a program from another.

#ifndef LINSTRESS_HARNESS_PLATFORM_CODE_DIGEST_H_
#define LINSTRESS_HARNESS_PLATFORM_CODE_DIGEST_H_

#include <cstdint>

namespace linstress {

// Returns a digest of the program, and of the libraries that it has loaded but
// for the standard ones. It is the same for a copy on another machine.
uint64_t DigestOfLoadedCode();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_CODE_DIGEST_H_
