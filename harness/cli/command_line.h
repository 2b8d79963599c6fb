// Parses a command line, and does its command.

#ifndef LINSTRESS_HARNESS_CLI_COMMAND_LINE_H_
#define LINSTRESS_HARNESS_CLI_COMMAND_LINE_H_

#include <string>
#include <vector>

namespace linstress {

// The first argument is the program. Returns the exit code.
int RunCommandLine(const std::vector<std::string>& arguments);

// This is defined only in a program whose `main` is linstress's.
[[gnu::weak]] extern const bool kHasOurMain;

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_COMMAND_LINE_H_
