// Stands in for `as`, which the compiler finds through -B. It adds the hooks of
// rewrite.h, and hands the result to the real assembler.

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "harness/assembler/rewrite.h"

namespace {

int Fail(std::string_view what) {
  std::cerr << "linstress's assembler: " << what << ": " << std::strerror(errno)
            << "\n";
  return 2;
}

bool ReplaceStandardInput(std::string_view text) {
  const int file = memfd_create("assembly", 0);
  while (file >= 0 && !text.empty()) {
    const ssize_t written = write(file, text.data(), text.size());
    if (written < 0) return false;
    text.remove_prefix(written);
  }
  return lseek(file, 0, SEEK_SET) == 0 && dup2(file, STDIN_FILENO) >= 0;
}

}  // namespace

int main(int argc, char** argv) {
  constexpr std::string_view kReal = "--linstress-real=";
  std::string real = "as";
  std::vector<char*> arguments = {nullptr};
  std::string input = "-";
  bool has_output = false;
  for (int i = 1; i < argc; ++i) {
    const std::string_view argument = argv[i];
    if (argument.starts_with(kReal)) real = argument.substr(kReal.size());
    if (argument.starts_with("--linstress-")) continue;
    // GCC and Clang both end with "-o OUTPUT INPUT". With -pipe there is no
    // input.
    if (i == argc - 1 && i > 2 && std::string_view(argv[i - 2]) == "-o") {
      input = argument;
    } else {
      has_output |= argument == "-o";
      arguments.push_back(argv[i]);
    }
  }
  if (has_output) {
    std::ifstream file(input == "-" ? "/dev/stdin" : input);
    if (!file) return Fail("cannot read " + input);
    std::ostringstream source;
    source << file.rdbuf();
    if (!ReplaceStandardInput(linstress::AddHooks(source.view())))
      return Fail("cannot keep the rewritten assembly");
  }
  arguments[0] = real.data();
  arguments.push_back(nullptr);
  execvp(arguments[0], arguments.data());
  return Fail("cannot run " + real);
}
