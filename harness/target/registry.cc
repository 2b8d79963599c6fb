#include "harness/target/registry.h"

#include <map>

#include "absl/algorithm/container.h"
#include "checker/models/models.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "harness/target/declaration.h"

namespace linstress {
namespace {

std::deque<Target>& Registered() {
  static auto* const targets = new std::deque<Target>;
  return *targets;
}

// This has, by a target's name, where RegisterTarget was called for it.
std::map<std::string, Code>& Registrations() {
  static auto* const calls = new std::map<std::string, Code>;
  return *calls;
}

}  // namespace

bool RegisterTarget(Target target) {
  if (target.subject.empty())
    Registrations().emplace(target.name, __builtin_return_address(0));
  for (Target& other : Registered()) {
    if (other.name == target.name && other.error.empty())
      other.error = "two targets have this name";
  }
  Registered().push_back(std::move(target));
  return true;
}

const std::deque<Target>& AllTargets() { return Registered(); }

absl::StatusOr<const Target*> FindTarget(const std::string& name) {
  std::vector<std::string> names;
  for (const Target& target : AllTargets()) {
    if (name.empty() || target.name == name) {
      RETURN_IF_ERROR(CheckTarget(target));
      return &target;
    }
    names.push_back(target.name);
  }
  // The built-in ones are only listed where they are all there is.
  if (Nearest(name, names) == nullptr && !names.empty() &&
      SubjectOf(names[0]).empty()) {
    std::erase_if(names, [](const std::string& other) {
      return !SubjectOf(other).empty();
    });
  }
  return Unknown("target", name, names);
}

Location DeclarationOf(const std::string& name) {
  const auto call = Registrations().find(name);
  return call == Registrations().end() ? Location()
                                       : Locate({&call->second, 1});
}

std::string SubjectOf(const std::string& name) {
  for (const Target& target : AllTargets()) {
    if (target.name == name) return target.subject;
  }
  return "";
}

std::vector<ModelPointer> TargetModels() {
  std::vector<ModelPointer> models;
  for (const Target& target : AllTargets()) {
    if (target.model != nullptr && FindModel(target.model->name()) == nullptr &&
        !absl::c_linear_search(models, target.model)) {
      models.push_back(target.model);
    }
  }
  return models;
}

}  // namespace linstress
