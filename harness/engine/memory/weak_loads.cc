#include "harness/engine/memory/weak_loads.h"

#include "harness/engine/memory/atomic_effect.h"
#include "harness/platform/synchronization_scan.h"

namespace linstress {

std::optional<Stores::OlderRead> WeakLoads::TryOlder(
    const internal::AtomicRequest& request, Code caller) {
  const int thread = dispatcher_.thread();
  if (request.access.code == nullptr &&
      CallStacks::IsRoot(dispatcher_.stacks().Of(thread)))
    LookAround(request.access.site, caller);
  const bool compares =
      request.operation == internal::AtomicOperation::kCompareExchange;
  if (!compares && request.operation != internal::AtomicOperation::kLoad)
    return std::nullopt;

  const std::memory_order order =
      compares ? request.failure_order : request.order;
  const Stores::Object object{request.access.address, request.size};
  const uint32_t count =
      stores_.CountOlder(thread, object, order, ValueIn(request));
  if (count == 0 || dispatcher_.probing() || MayHaveSynchronizedUnseen())
    return std::nullopt;
  ++chances_;
  const uint32_t age = dispatcher_.strategy().ChooseAge(count);
  if (age == 0) return std::nullopt;
  const Stores::OlderRead read = stores_.Peek(object, age);
  // To succeed it must read the last store: [atomics.order] 10.
  if (compares && BitsOf(read.value) == request.expected) return std::nullopt;
  stores_.LoadOlder(thread, object, order, age);
  dispatcher_.schedule().steps.back().age = age;
  return read;
}

void WeakLoads::LookAround(const Site& site, Code caller) {
  const auto [entry, added] =
      foreign_code_.try_emplace({site.name, site.line, caller});
  if (added) entry->second = FindSynchronizationOnStack(caller);
  if (foreign_.empty()) foreign_ = entry->second;
}

bool WeakLoads::MayHaveSynchronizedUnseen() {
  if (!foreign_.empty()) {
    blind_spots_.NoteForeignCode(foreign_);
    return true;
  }
  if (!dispatcher_.stacks().any()) return false;
  const std::optional<UnseenCode::Suspect> suspect =
      races_.FindUnseen(CallStacks::kOtherRoot);
  if (suspect) blind_spots_.NoteNoStaleRead(*suspect);
  // It stops judging at an access that it could not vouch for.
  return suspect || !races_.judging();
}

}  // namespace linstress
