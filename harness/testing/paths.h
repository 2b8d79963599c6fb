// Where this checkout is. Only paths.cc has it, so that a compiler cache can
// serve the tests of any checkout.

#ifndef LINSTRESS_HARNESS_TESTING_PATHS_H_
#define LINSTRESS_HARNESS_TESTING_PATHS_H_

#include <string>

namespace linstress {

std::string SourcePath(const std::string& from_the_top);
std::string BinaryFolder();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_PATHS_H_
