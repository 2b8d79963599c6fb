// A text file that linstress_embed() in scripts/cmake built into the binary.

#ifndef LINSTRESS_CHECKER_UTIL_EMBEDDED_H_
#define LINSTRESS_CHECKER_UTIL_EMBEDDED_H_

#include <span>

namespace linstress {

struct EmbeddedFile {
  const char* name;
  const char* text;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_EMBEDDED_H_
