// The manual page and the shell's completions. Both are made from the
// declarations of the flags, so neither can fall behind them.

#ifndef LINSTRESS_HARNESS_CLI_HELP_FORMATS_H_
#define LINSTRESS_HARNESS_CLI_HELP_FORMATS_H_

#include <CLI/App.hpp>
#include <string>
#include <vector>

namespace linstress {

// Returns it in the language of man(7).
std::string ManualPage(const CLI::App& app);

// Returns a line for each way to finish the last of `words`, which follow the
// program's name. With none, the shell offers files.
std::string Completions(const CLI::App& app, std::vector<std::string> words);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_HELP_FORMATS_H_
