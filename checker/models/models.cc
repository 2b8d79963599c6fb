#include "checker/models/models.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "checker/models/extended_model.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"

namespace linstress {
namespace {

bool HasAll(const Model& model, const std::vector<std::string>& names) {
  return std::all_of(names.begin(), names.end(), [&](const std::string& name) {
    return model.Find(name).has_value();
  });
}

}  // namespace

// Generated from built_in/.
std::vector<ModelPointer> MakeBuiltInModels();

Model::Model(std::string name, bool keyed,
             std::vector<OperationSpec> operations, ModelTraits traits)
    : name_(std::move(name)),
      keyed_(keyed),
      operations_(std::move(operations)),
      traits_(traits) {
  if (!keyed || std::any_of(operations_.begin(), operations_.end(),
                            [](const OperationSpec& spec) {
                              return spec.role != Role::kOther;
                            })) {
    return;
  }
  const auto assign = [&](Role role, std::initializer_list<const char*> names) {
    for (const char* usual : names) {
      if (const std::optional<uint16_t> kind = Find(usual))
        operations_[*kind].role = role;
    }
  };
  assign(Role::kInsert, {"insert", "insert-if-absent"});
  assign(Role::kWrite, {"put"});
  assign(Role::kRemove, {"delete"});
  assign(Role::kRead, {"contains", "get"});
}

std::optional<uint16_t> Model::FindView(std::string_view name) const {
  for (size_t kind = 0; kind < operations_.size(); ++kind) {
    const OperationSpec& spec = operations_[kind];
    if (spec.name == name ||
        std::count(spec.aliases.begin(), spec.aliases.end(), name) > 0) {
      return static_cast<uint16_t>(kind);
    }
  }
  return std::nullopt;
}

const std::vector<ModelPointer>& BuiltInModels() {
  static const auto* const models = new std::vector(MakeBuiltInModels());
  return *models;
}

ModelPointer internal::FindBuiltInModel(std::string_view name) {
  return ModelNamed({name.data(), name.size()}).value_or(nullptr);
}

absl::StatusOr<ModelPointer> ModelNamed(
    absl::string_view name, const std::vector<ModelPointer>& others) {
  std::vector<std::string> names;
  for (const auto* models : {&others, &BuiltInModels()}) {
    for (const ModelPointer& model : *models) {
      // A history's reader takes '_' for '-'.
      if (absl::EqualsIgnoreCase(
              absl::StrReplaceAll(model->name(), {{"_", "-"}}),
              absl::StrReplaceAll(name, {{"_", "-"}})))
        return model;
      names.push_back(model->name());
    }
  }
  absl::Status unknown = Unknown("model", name, names);
  if (!absl::EndsWith(name, "-model")) return unknown;
  return Invalid(unknown.message(),
                 " (a target's own model is known only to its own program)");
}

std::vector<ModelPointer> ModelsWith(const std::vector<std::string>& names) {
  std::vector<ModelPointer> fitting;
  for (const ModelPointer& model : BuiltInModels()) {
    const bool extends = std::any_of(
        fitting.begin(), fitting.end(), [&](const ModelPointer& smaller) {
          return HasAll(*model, OperationNames(*smaller));
        });
    if (HasAll(*model, names) && !extends) fitting.push_back(model);
  }
  return fitting;
}

std::vector<std::string> Lookalikes(const Model& model) {
  const Model& base = BaseOf(model);
  std::vector<std::string> names;
  for (const ModelPointer& other : BuiltInModels()) {
    if (other.get() != &base &&
        other->operations().size() == base.operations().size() &&
        HasAll(*other, OperationNames(base)))
      names.push_back(other->name());
  }
  return names;
}

absl::StatusOr<uint16_t> OperationNamed(const Model& model,
                                        absl::string_view name) {
  if (const std::optional<uint16_t> kind = model.Find(name)) return *kind;
  return Unknown(model.name() + " operation", name, OperationNames(model));
}

std::vector<std::string> OperationNames(const Model& model) {
  std::vector<std::string> names;
  for (const OperationSpec& spec : model.operations()) {
    names.push_back(spec.name);
  }
  return names;
}

}  // namespace linstress
