// Does what the C library does to start a program and to end it, in a process
// that has not yet run the program's constructors.

#ifndef LINSTRESS_HARNESS_RUNTIME_WHOLE_PROGRAM_H_
#define LINSTRESS_HARNESS_RUNTIME_WHOLE_PROGRAM_H_

#include <span>

#include "harness/platform/destructors.h"

namespace linstress {

struct ProgramImage {
  using Constructor = void (*)(int argc, char** argv, char** environment);

  std::span<const Constructor> constructors;
  int (*main)(int argc, char** argv, char** environment);
  std::span<const Destructor> destructors = {};
};

// `argv` ends with null. GoogleTest's first failure ends the program, if it is
// `strict`.
[[noreturn]] void RunWholeProgram(const ProgramImage& image, char** argv,
                                  bool strict = true);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_WHOLE_PROGRAM_H_
