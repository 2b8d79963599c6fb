#include "harness/cli/help_formats.h"

#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "harness/failure/bundle.h"
#include "harness/target/registry.h"
#include "harness/workload/built_in.h"

namespace linstress {
namespace {

constexpr const char* kEndOfManualPage = R"(.SH EXIT STATUS
.TP
0
Everything was checked, and holds.
.TP
1
A failure was found.
.TP
2
The usage or an input was bad, or a result could not be written.
.TP
3
It cannot tell: a limit or an interrupt came first, or too little was tested.
.SH ENVIRONMENT
.TP
LINSTRESS_CC, LINSTRESS_CXX
The compilers that \fBcc\fR and \fBc++\fR stand in for.
.SH SEE ALSO
The manual begins at \fIshare/doc/linstress/README.md\fR of the installation.
)";

// The text cannot then begin a request.
std::string Roff(const std::string& text) {
  return "\\&" +
         absl::StrReplaceAll(
             text, {{"\\", "\\e"}, {"-", "\\-"}, {"`", "\\(ga"}, {"\n", " "}});
}

std::vector<std::string> ValuesOf(const CLI::Option& option) {
  std::vector<std::string> values;
  if (option.check_lname("target")) {
    for (const Target& target : AllTargets()) values.push_back(target.name);
  } else if (option.check_lname("model")) {
    for (const auto& model : BuiltInModels()) values.push_back(model->name());
  } else if (option.check_lname("yield")) {
    values = BuiltInNames("profile");
  } else if (absl::StrContains(option.get_type_name(), '|')) {
    values = absl::StrSplit(option.get_type_name(), '|');
    std::erase_if(values, [](const std::string& value) {
      return absl::ascii_isupper(value[0]);
    });
  }
  return values;
}

// `words` are those between the command and the last.
std::vector<std::string> CandidatesFor(const CLI::App& command,
                                       const std::vector<std::string>& words,
                                       const std::string& last) {
  std::vector<std::string> candidates;
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) {
      const std::string flag = "--" + name;
      if (!words.empty() && words.back() == flag &&
          option->get_expected_max() > 0)
        return ValuesOf(*option);
      if (last.starts_with(flag + "=")) {
        for (const std::string& value : ValuesOf(*option))
          candidates.push_back(absl::StrCat(flag, "=", value));
      } else if (last.starts_with('-')) {
        candidates.push_back(flag);
      }
    }
  }
  return candidates;
}

}  // namespace

std::string ManualPage(const CLI::App& app) {
  std::string page = absl::StrCat(
      ".TH LINSTRESS 1 \"\" \"linstress ", Version(),
      "\"\n.SH NAME\nlinstress \\- test concurrent C and C++\n"
      ".SH SYNOPSIS\n.B linstress\n.IR COMMAND \" [\" ARGUMENT ...]\n"
      ".SH DESCRIPTION\n",
      Roff(app.get_description()), "\n.SH COMMANDS\n");
  for (const CLI::App* command : app.get_subcommands(nullptr)) {
    absl::StrAppend(
        &page, ".SS ", command->get_name(), "\n",
        Roff(command->get_description() + ". " + command->get_footer()), "\n");
    for (const CLI::Option* option : command->get_options()) {
      if (option == command->get_help_ptr()) continue;
      absl::StrAppend(
          &page, ".TP\n\\fB", Roff(option->get_name()), "\\fR ",
          Roff(option->get_expected_max() > 0 ? option->get_type_name() : ""),
          "\n", Roff(option->get_description()), "\n");
    }
  }
  return page + kEndOfManualPage;
}

std::string Completions(const CLI::App& app, std::vector<std::string> words) {
  if (words.empty()) return "";
  const std::string last = words.back();
  words.pop_back();
  std::vector<std::string> candidates;
  for (const CLI::App* command : app.get_subcommands(nullptr)) {
    if (words.empty()) {
      candidates.push_back(command->get_name());
    } else if (words[0] == command->get_name() &&
               !absl::c_linear_search(words, "--")) {
      candidates =
          CandidatesFor(*command, {words.begin() + 1, words.end()}, last);
    }
  }
  std::string lines;
  for (const std::string& candidate : candidates) {
    if (candidate.starts_with(last)) absl::StrAppend(&lines, candidate, "\n");
  }
  return lines;
}

}  // namespace linstress
