// The program's source, where it is still there.

#ifndef LINSTRESS_HARNESS_UTIL_SOURCE_H_
#define LINSTRESS_HARNESS_UTIL_SOURCE_H_

#include <string>
#include <vector>

namespace linstress {

struct Excerpt {
  // The number of its first line.
  int first;
  // With spaces for tabs. None if the line that was asked for is not there.
  std::vector<std::string> lines;
};

Excerpt ReadAround(const std::string& file, int line, int to_each_side);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_SOURCE_H_
