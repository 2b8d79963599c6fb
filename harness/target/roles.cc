#include "harness/target/roles.h"

#include <algorithm>

#include "absl/algorithm/container.h"
#include "checker/models/models.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

// Returns the model's first operation in that role for which `usable` is true.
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

int ChangeOf(Role role) {
  if (role == Role::kPut || role == Role::kRelease) return 1;
  return role == Role::kTake || role == Role::kAcquire ||
                 role == Role::kTryAcquire
             ? -1
             : 0;
}

}  // namespace

bool HasOperation(const Target& target, uint16_t kind) {
  return std::count(target.operations.begin(), target.operations.end(), kind) >
         0;
}

Roles::Roles(const Target& target)
    : model_(target.model.get()),
      capacity_(target.terms.capacity > 0 ? target.terms.capacity : INT64_MAX),
      uses_(model_->operations().size()),
      container_(PairInRoles(*model_, Role::kPut, Role::kTake)) {
  // A semaphore counts its permits, and any thread may give one.
  if (model_->traits().holds != Holds::kInteger)
    lock_ = PairInRoles(*model_, Role::kAcquire, Role::kRelease);
  for (size_t kind = 0; kind < uses_.size(); ++kind) {
    const Role role = model_->operations()[kind].role;
    uses_[kind] = {HasOperation(target, kind), ChangeOf(role),
                   role == Role::kAcquire ||
                       absl::c_linear_search(target.terms.blocking, kind),
                   absl::c_linear_search(target.terms.may_fail, kind)};
    swells_ |= !lock_ && Change(kind) != 0;
  }
  int groups = 0;
  for (const std::vector<uint16_t>& group : target.one_thread) {
    for (const uint16_t kind : group) uses_[kind].group = groups;
    ++groups;
  }
  if (absl::c_none_of(target.operations, [&](uint16_t kind) {
        return Group(kind) == kAnyThread;
      })) {
    max_threads_ = groups;
  }

  if (model_->keyed()) {
    const auto declared = [&](uint16_t kind) { return uses_[kind].declared; };
    fill_ = FirstInRole(*model_, Role::kInsert, declared);
    if (!fill_) fill_ = FirstInRole(*model_, Role::kWrite, declared);
    remove_ = FirstInRole(*model_, Role::kRemove, declared);
    read_ = FirstInRole(*model_, Role::kRead, declared);
  }
  for (const uint16_t kind : target.operations) {
    const OperationSpec& spec = model_->operations()[kind];
    if (!read_ && !lock_ && spec.arguments == 0 &&
        spec.returns != Returns::kNothing)
      read_ = kind;
  }
  if (!swells_) return;
  if (!read_ || Waits(*read_)) read_ = KindThatMakes(-1);
  put_ = KindThatMakes(1);
  supplier_ = UnblockerFor(-1, groups);
  drainer_ = UnblockerFor(1, groups);
}

std::optional<uint16_t> Roles::KindThatMakes(int change, bool waiting) const {
  std::optional<uint16_t> found;
  for (size_t kind = 0; kind < uses_.size(); ++kind) {
    if (uses_[kind].declared && Change(kind) == change &&
        (!found || (Waits(*found) != waiting && Waits(kind) == waiting)))
      found = kind;
  }
  return found;
}

// Returns nothing if no operation blocks to make that change, or if no thread
// can unblock it.
std::optional<Roles::Unblocker> Roles::UnblockerFor(int change,
                                                    int& next_thread) const {
  const auto waits = [&](const Use& use) {
    return use.declared && use.waits && use.change == change;
  };
  const std::optional<uint16_t> kind = KindThatMakes(-change);
  if (!kind || absl::c_none_of(uses_, waits)) return std::nullopt;
  if (Group(*kind) == kAnyThread) return Unblocker{next_thread++, *kind};
  if (absl::c_any_of(uses_, [&](const Use& use) {
        return waits(use) && use.group == Group(*kind);
      })) {
    return std::nullopt;
  }
  return Unblocker{Group(*kind), *kind};
}

absl::Status Roles::CheckUnblocking() const {
  for (size_t kind = 0; swells_ && kind < uses_.size(); ++kind) {
    if (uses_[kind].declared && Waits(kind) &&
        !(Change(kind) < 0 ? supplier_ : drainer_)) {
      return Invalid(model_->operations()[kind].name,
                     " waits, so another thread must be able to call an "
                     "operation that lets it go on");
    }
  }
  return absl::OkStatus();
}

int Roles::min_threads() const {
  if (!supplier_ && !drainer_) return 1;
  int last = std::max(
      {1, supplier_ ? supplier_->thread : 0, drainer_ ? drainer_->thread : 0});
  for (const Use& use : uses_) last = std::max(last, use.group);
  return last + 1;
}

bool Roles::IsWellFormed(std::span<const Operation> operations) const {
  if (!lock_) return true;
  for (size_t i = 0; i < operations.size(); ++i) {
    if (Change(operations[i].kind) != (i % 2 == 0 ? -1 : 1)) return false;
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
      if (model_->keyed()) keys.push_back(op.key().bits);
      held += Moved(op);
    }
  }
  // One extra read shows that nothing is left. It is left out if it would
  // block.
  if (!model_->keyed()) {
    reads.insert(reads.end(),
                 std::max<int64_t>(held, 0) + (Waits(*read_) ? 0 : 1), read);
  }
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  for (const int64_t key : keys) {
    read.set_key(Value::Int(key));
    reads.push_back(read);
  }
}

}  // namespace linstress
