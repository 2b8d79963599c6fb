#include "harness/runtime/whole_program.h"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <vector>

#include "harness/runtime/main_thread.h"
#include "harness/runtime/runtime.h"
#include "harness/runtime/site.h"
#include "harness/util/gtest_failures.h"

namespace linstress {
namespace {

// The handlers that were there before it are the harness's own.
[[gnu::flatten]] LINSTRESS_RUNTIME_CODE void EndAfterHandlers(int status,
                                                              void* image) {
  for (const Destructor destructor :
       static_cast<const ProgramImage*>(image)->destructors)
    destructor();
  std::span<const Destructor> of_libraries;
  {
    const InRuntime runtime;
    const instrument::NoSites no_sites;
    of_libraries = *new std::vector(LibrariesDestructors());
  }
  for (const Destructor destructor : of_libraries) destructor();
  {
    const InRuntime runtime;
    const instrument::NoSites no_sites;
    std::cout.flush();
    std::fflush(nullptr);
  }
  _exit(status);
}

}  // namespace

[[gnu::noinline, gnu::flatten]] LINSTRESS_RUNTIME_CODE void RunWholeProgram(
    const ProgramImage& image, char** argv, bool strict) {
  int argc = 0;
  while (argv[argc] != nullptr) ++argc;
  runs_programs_main = true;
  on_exit(EndAfterHandlers, const_cast<ProgramImage*>(&image));
  for (const ProgramImage::Constructor constructor : image.constructors)
    constructor(argc, argv, environ);
  if (strict) {
    const InRuntime runtime;
    const instrument::NoSites no_sites;
    google_test_is_constructed = true;
    DivertGoogleTestFailures();
  }
  std::exit(image.main(argc, argv, environ));
}

}  // namespace linstress
