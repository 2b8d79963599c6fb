#include "harness/target/declaration.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "checker/models/models.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

void NoteError(Target& target, const absl::Status& status) {
  if (target.error.empty()) target.error = std::string(status.message());
}

// Workloads draw integers, and pair each acquire of a free lock with a release.
bool CanBeDrawn(const Model& model, const OperationSpec& spec) {
  return spec.accepts != Accepts::kTransaction &&
         spec.role != Role::kTryAcquire &&
         (spec.role != Role::kAcquire || model.traits().holds == Holds::kFlag);
}

}  // namespace

absl::Status CheckTarget(const Target& target) {
  const std::string where = "target " + Quoted(target.name);
  if (!target.error.empty()) return At(where, Invalid(target.error));
  if (target.model == nullptr || !target.make || target.operations.empty()) {
    return At(where,
              Invalid("it needs a model, a way to be made, and an operation"));
  }
  return absl::OkStatus();
}

namespace internal {

void UseBuiltInModel(Target& target, const std::string& model) {
  const absl::StatusOr<ModelPointer> found = ModelNamed(model);
  if (found.ok()) target.model = *found;
  NoteError(target, found.status());
}

uint16_t AddBuiltInOperation(Target& target, const std::string& name,
                             const OperationSpec& shape) {
  if (target.model == nullptr) return 0;
  const Model& model = *target.model;
  const absl::StatusOr<uint16_t> kind = OperationNamed(model, name);
  if (!kind.ok()) {
    NoteError(target, kind.status());
    return 0;
  }
  const OperationSpec& spec = model.operations()[*kind];
  if (!CanBeDrawn(model, spec)) {
    NoteError(target,
              Invalid("no workload can call a ", model.name(), "'s ", spec.name,
                      "; record a history, and give it to `linstress check`"));
  }
  const int arguments = spec.arguments + (model.keyed() ? 1 : 0);
  if (shape.arguments != arguments || shape.returns != spec.returns) {
    NoteError(target, Invalid(name, " must take ", Count(arguments, "integer"),
                              " and return ",
                              spec.returns == Returns::kNothing ? "void"
                              : spec.returns == Returns::kBool  ? "bool"
                                                                : "a value"));
  }
  if (std::count(target.operations.begin(), target.operations.end(), *kind) ==
      0) {
    target.operations.push_back(*kind);
  }
  return *kind;
}

OperationSpec NamedOperation(Target& target, const std::string& name,
                             OperationSpec shape) {
  // As a history file's reader spells it.
  shape.name = absl::AsciiStrToLower(name);
  std::replace(shape.name.begin(), shape.name.end(), '_', '-');
  if (name.empty() ||
      !std::all_of(shape.name.begin(), shape.name.end(),
                   [](char c) { return absl::ascii_isalnum(c) || c == '-'; })) {
    NoteError(target, Invalid("the operation name ", Quoted(name),
                              " must be letters, digits and dashes"));
  }
  return shape;
}

}  // namespace internal

}  // namespace linstress
