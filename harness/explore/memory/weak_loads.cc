#include "harness/explore/memory/weak_loads.h"

#include "absl/strings/match.h"
#include "harness/explore/memory/atomic_effect.h"
#include "harness/util/source.h"

namespace linstress {
namespace {

constexpr int kLinesNearASite = 10;

// An acquire or a release leaves no trace in x86 code, so only the source can
// tell.
int ForeignLineNear(const Site& site) {
  const Excerpt excerpt = ReadAround(site.name, site.line, kLinesNearASite);
  for (int i = 0; i < std::ssize(excerpt.lines); ++i) {
    const std::string code =
        excerpt.lines[i].substr(0, excerpt.lines[i].find("//"));
    for (const char* sign : {"thread_fence", "std::atomic", "__atomic_",
                             "__sync_", "asm(", "asm ", "__asm", "Epoch"}) {
      if (absl::StrContains(code, sign)) return excerpt.first + i;
    }
  }
  return 0;
}

}  // namespace

std::optional<Stores::OlderRead> WeakLoads::TryOlder(
    const internal::AtomicRequest& request) {
  const int thread = dispatcher_.thread();
  if (request.access.site.line != 0 &&
      CallStacks::IsRoot(dispatcher_.stacks().Of(thread)))
    LookAround(request.access.site);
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

void WeakLoads::LookAround(const Site& site) {
  const auto [entry, added] =
      foreign_lines_.try_emplace({site.name, site.line});
  if (added) entry->second = ForeignLineNear(site);
  if (entry->second != 0) foreign_ = Site(site.name, entry->second);
}

bool WeakLoads::MayHaveSynchronizedUnseen() {
  if (foreign_) {
    blind_spots_.NoteForeignSource(*foreign_);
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
