#include "harness/cli/target_flags.h"

#include <nlohmann/json.hpp>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "checker/util/status.h"
#include "checker/util/table.h"
#include "harness/target/registry.h"

namespace linstress {

absl::StatusOr<std::vector<std::string>> SelectedTargets(const Flags& flags) {
  std::vector<std::string> names;
  const auto add = [&](const std::string& name) {
    if (!absl::c_linear_search(names, name)) names.push_back(name);
  };
  if (flags.all) {
    for (const Target& target : AllTargets()) {
      if (target.subject.empty()) add(target.name);
    }
    if (names.empty()) {
      return Invalid(
          "--all: this program has no targets of its own; name the built-in "
          "ones with --target");
    }
  }
  for (const std::string& name : flags.targets) add(name);
  return names;
}

bool HasSeveralTargets(const Flags& flags) {
  return flags.all ||
         absl::c_any_of(flags.targets, [&](const std::string& name) {
           return name != flags.targets.front();
         });
}

// Other characters are escaped as in a URL, so no two targets share a name.
std::string FileNameOf(const std::string& target) {
  std::string name;
  for (const char c : target) {
    if (absl::ascii_isalnum(c) || c == '-' || c == '_') {
      name += c;
    } else {
      absl::StrAppendFormat(&name, "%%%02X", static_cast<uint8_t>(c));
    }
  }
  return name;
}

absl::Status ForEachTarget(
    const Flags& flags, Console& console,
    absl::FunctionRef<absl::Status(const std::string& target)> command) {
  ASSIGN_OR_RETURN(const std::vector<std::string> names,
                   SelectedTargets(flags));
  if (names.empty()) return command("");
  std::vector<std::vector<std::string>> verdicts;
  for (const std::string& name : names) {
    if (!verdicts.empty()) console.Say("\n");
    const std::string verdict = console.VerdictOf([&] {
      absl::Status status = FindTarget(name).status();
      if (status.ok()) status = command(name);
      if (!status.ok()) console.Fail(status, {{"target", name}});
    });
    verdicts.push_back({name, verdict});
  }
  if (names.size() > 1) console.Say("\nVerdicts:\n", FormatTable(verdicts));
  return absl::OkStatus();
}

}  // namespace linstress
