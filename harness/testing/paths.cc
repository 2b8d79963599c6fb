#include "harness/testing/paths.h"

namespace linstress {

std::string SourcePath(const std::string& from_the_top) {
  return LINSTRESS_SOURCE_DIR "/" + from_the_top;
}

std::string BinaryFolder() { return LINSTRESS_BINARY_DIR; }

}  // namespace linstress
