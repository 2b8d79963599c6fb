#include "harness/target/roles.h"

#include <algorithm>

#include "checker/models/models.h"

namespace linstress {
namespace {

// The first of the model's operations in that role for which `usable` is true.
template <typename Usable>
std::optional<uint16_t> FirstInRole(const Model& model, Role role,
                                    Usable usable) {
  for (size_t kind = 0; kind < model.operations().size(); ++kind) {
    if (model.operations()[kind].role == role && usable(kind)) return kind;
  }
  return std::nullopt;
}

std::optional<Roles::Pair> PairInRoles(const Model& model, Role first,
                                       Role second) {
  const auto any = [](uint16_t /*kind*/) { return true; };
  const std::optional<uint16_t> does = FirstInRole(model, first, any);
  const std::optional<uint16_t> undoes = FirstInRole(model, second, any);
  if (!does || !undoes) return std::nullopt;
  return Roles::Pair{*does, *undoes};
}

}  // namespace

bool HasOperation(const Target& target, uint16_t kind) {
  return std::count(target.operations.begin(), target.operations.end(), kind) >
         0;
}

Roles::Roles(const Target& target)
    : model_(target.model.get()),
      container_(PairInRoles(*model_, Role::kPut, Role::kTake)),
      lock_(PairInRoles(*model_, Role::kAcquire, Role::kRelease)) {
  if (model_->keyed()) {
    const auto declared = [&](uint16_t kind) {
      return HasOperation(target, kind);
    };
    fill_ = FirstInRole(*model_, Role::kInsert, declared);
    if (!fill_) fill_ = FirstInRole(*model_, Role::kWrite, declared);
    remove_ = FirstInRole(*model_, Role::kRemove, declared);
    read_ = FirstInRole(*model_, Role::kRead, declared);
  }
  for (const uint16_t kind : target.operations) {
    const OperationSpec& spec = model_->operations()[kind];
    if (!read_ && spec.arguments == 0 && spec.returns != Returns::kNothing)
      read_ = kind;
  }
}

bool Roles::IsWellFormed(std::span<const Operation> operations) const {
  if (!lock_) return true;
  for (size_t i = 0; i < operations.size(); ++i) {
    if (operations[i].kind != (i % 2 == 0 ? lock_->first : lock_->second))
      return false;
  }
  return operations.size() % 2 == 0;
}

void Roles::AddFinalReads(std::span<const std::span<const Operation>> done,
                          std::vector<Operation>& reads) const {
  if (!read_) return;
  Operation read;
  read.kind = *read_;
  std::vector<int64_t> keys;
  int64_t held = 0;
  for (const std::span<const Operation> operations : done) {
    for (const Operation& op : operations) {
      const Role role = model_->operations()[op.kind].role;
      if (model_->keyed()) keys.push_back(op.key().bits);
      if (role == Role::kPut) ++held;
      if (role == Role::kTake && op.result() != Value::Null()) --held;
    }
  }
  if (!model_->keyed())
    reads.insert(reads.end(), 1 + std::max<int64_t>(held, 0), read);
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  for (const int64_t key : keys) {
    read.set_key(Value::Int(key));
    reads.push_back(read);
  }
}

}  // namespace linstress
