// `linstress cc` and `linstress c++`, which stand in for the compiler.

#ifndef LINSTRESS_HARNESS_CLI_COMPILER_H_
#define LINSTRESS_HARNESS_CLI_COMPILER_H_

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace linstress {

// The arguments are the whole command line. This replaces the process with the
// real compiler, and returns only an error.
absl::Status BecomeCompiler(const std::vector<std::string>& arguments);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_COMPILER_H_
