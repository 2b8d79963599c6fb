// `list`.

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/strings/str_join.h"
#include "checker/models/extended_model.h"
#include "checker/models/models.h"
#include "checker/util/status.h"
#include "checker/util/table.h"
#include "harness/cli/commands.h"
#include "harness/target/registry.h"
#include "harness/workload/built_in.h"

namespace linstress {

absl::Status ListCommand(const Flags& /*flags*/, Console& console) {
  std::vector<std::vector<std::string>> rows;
  const auto add = [&](const char* type, const std::string& name,
                       const std::string& about, Json more) {
    rows.push_back({name, about});
    more.update({{"type", type}, {"name", name}, {"description", about}});
    console.Conclude(more);
  };
  const auto flush = [&](const char* heading) {
    console.Say(heading, "\n", FormatTable(std::exchange(rows, {})));
  };

  for (const Target& target : AllTargets()) {
    Json more = {{"model", target.model == nullptr ? "" : target.model->name()},
                 {"built_in", !target.subject.empty()}};
    if (target.known_fault) more["fault"] = Name(*target.known_fault);
    add("target", target.name, target.description, more);
    if (target.known_fault) rows.back()[1] = "fault: " + target.description;
  }
  const size_t own = std::count_if(
      AllTargets().begin(), AllTargets().end(),
      [](const Target& target) { return target.subject.empty(); });
  if (own > 0 && own < rows.size()) {
    rows[own][1] =
        absl::StrCat("and ", rows.size() - own - 1,
                     " more built-in targets, which `list --json` names");
    rows.resize(own + 1);
  }
  flush("Targets (the first is the default):");
  for (const std::string& name : BuiltInNames("scenario")) {
    ASSIGN_OR_RETURN(const Scenario scenario, LoadScenario(name));
    add("scenario", name, scenario.description, Json::object());
  }
  flush("\nScenarios:");
  for (const std::string& name : BuiltInNames("profile")) {
    ASSIGN_OR_RETURN(const Profile profile, LoadProfile(name));
    add("profile", name, profile.description, Json::object());
  }
  flush("\nYield profiles:");
  for (const std::vector<ModelPointer>& models :
       {BuiltInModels(), TargetModels()}) {
    for (const ModelPointer& model : models) {
      std::vector<std::string> more = OperationNames(*Extend(model));
      more.erase(more.begin(), more.begin() + std::ssize(model->operations()));
      add("model", model->name(), absl::StrJoin(OperationNames(*model), ", "),
          {{"more_operations", more}});
      if (!more.empty()) rows.back()[1] += ", and size and the like";
    }
  }
  flush("\nModels:");
  return absl::OkStatus();
}

}  // namespace linstress
