// linstress::main: every command, for whichever targets the program registers.

#include "harness/cli/command_line.h"

extern const bool linstress::kHasOurMain = true;

int main(int argc, char** argv) {
  return linstress::RunCommandLine({argv, argv + argc});
}
