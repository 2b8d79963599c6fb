// `linstress cc` links this file after a program's own, and before the harness.
// Unless the program was started with a request, it does nothing.
//
// The linker lists the constructors by their priorities, and then in the order
// of the files. So the program's own lie between the two of this file, and the
// harness's come after them.

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "harness/cli/programs.h"

namespace linstress {

// The linker defines the first two.
extern const ProgramImage::Constructor kFirstConstructor[] asm(
    "__init_array_start") __attribute__((visibility("hidden")));
extern const ProgramImage::Constructor kEndOfConstructors[] asm(
    "__init_array_end") __attribute__((visibility("hidden")));
int ProgramsMain(int argc, char** argv, char** environment) asm("main");

namespace {

[[gnu::used, gnu::retain,
  gnu::section(LINSTRESS_PROGRAM_SECTION)]] const char kMark = 1;

// Its body keeps the compiler from leaving it out.
[[gnu::constructor]] void AfterProgramsConstructors(int /*argc*/,
                                                    char** /*argv*/,
                                                    char** /*environment*/) {
  asm volatile("" : : "r"(&kMark));
}

// The instrumentation's constructors, and the runtime's, come before this one.
[[gnu::constructor(102)]] void BeforeProgramsConstructors(int argc, char** argv,
                                                          char** environment) {
  if (std::getenv(kRequestVariable) == nullptr) return;
  const ProgramImage::Constructor* const end = kEndOfConstructors;
  const auto* const first =
      std::find(+kFirstConstructor, end, &BeforeProgramsConstructors) + 1;
  const auto* const last = std::find(first, end, &AfterProgramsConstructors);
  for (const auto* ours = last; ours != end; ++ours)
    (*ours)(argc, argv, environment);
  const int code = HostProgram({{first, last}, ProgramsMain});
  std::fflush(nullptr);
  _exit(code);
}

}  // namespace
}  // namespace linstress
