#include "harness/trials/editor.h"

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

using internal::AtomicOperation;

// Returns whether a frame of the standard library only passes its caller's
// access on.
bool PassesOn(const SourceFrame& frame, EditSite::Kind kind) {
  const absl::string_view file = BaseName(frame.file);
  const auto has = [&](const char* part) {
    return absl::StrContains(file, part);
  };
  if (kind == EditSite::Kind::kLock)
    return has("mutex") || has("lock") || has("gthr") || has("support");
  return file == "atomic" || file == "atomic.h" || has("atomic_base") ||
         has("atomic_impl") || has("atomic_flag") ||
         (kind == EditSite::Kind::kFence &&
          (file == "sync.h" || file == "fence.h"));
}

// The loads of atomic::wait have the caller's order, unless the waiting code
// makes them of its own words.
bool IsWrittenByTheTarget(std::span<const Code> stack, EditSite::Kind kind) {
  bool innermost = true;
  for (const Code code : stack) {
    for (const SourceFrame& frame : FramesAt(code)) {
      if (!frame.standard) return !frame.file.empty();
      const bool waits = !std::exchange(innermost, false) &&
                         kind == EditSite::Kind::kLoad &&
                         BaseName(frame.file) == "atomic_wait.h";
      if (!waits && !PassesOn(frame, kind)) return false;
    }
  }
  return false;
}

// It leaves out a lock that a wait takes back, that an initializer runs under,
// or that is held already.
bool IsALock(const Event& event) {
  return (event.kind == EventKind::kLock ||
          event.kind == EventKind::kTryLock) &&
         event.mode != LockMode::kRecursive &&
         (event.text == nullptr ||
          absl::EndsWithIgnoreCase(event.text, "lock"));
}

}  // namespace

void EditSiteList::Add(const EditSite& where) {
  const auto same = [&](const Entry& entry) { return entry.Get() == where; };
  if (size_ == entries_.size() ||
      std::any_of(entries_.begin(), entries_.begin() + size_, same))
    return;
  Entry& entry = entries_[size_];
  entry.site.Set(where.site);
  entry.kind = where.kind;
  entry.order = where.order;
  entry.function.Set(where.function);
  entry.file.Set(where.file);
  entry.line = where.line;
  ++size_;
}

void EditSiteList::CopyTo(std::vector<EditSite>& sites) const {
  for (size_t i = 0; i < size_; ++i) {
    if (EditSite where = entries_[i].Get();
        std::count(sites.begin(), sites.end(), where) == 0)
      sites.push_back(std::move(where));
  }
  std::sort(sites.begin(), sites.end());
}

void Editor::Rewrite(Event& event) {
  if (!execution_.concurrent()) return execution_.Dispatch(event);
  if (event.kind <= EventKind::kUpdate && Revise(event)) return Split(event);
  if (event.kind == EventKind::kFence)
    event.order = At(event, EditSite::Kind::kFence, event.order).order;
  if (IsALock(event) &&
      At(event, EditSite::Kind::kLock, std::memory_order_relaxed).broken)
    event.mode = LockMode::kIgnored;
  execution_.Dispatch(event);
}

void Editor::Split(Event& event) {
  const auto half = [&](AtomicOperation operation, __uint128_t operand) {
    Event part = event;
    part.kind = EventKindOf(part.operation = operation);
    part.operand = operand;
    execution_.Dispatch(part);
    return part.value;
  };
  event.read = event.value = half(AtomicOperation::kLoad, 0);
  event.failed = event.operation == AtomicOperation::kCompareExchange &&
                 event.read != event.expected;
  if (!event.failed)
    event.value = half(AtomicOperation::kStore,
                       Combined(event.operation, event.read, event.operand));
}

bool Editor::Revise(Event& event) {
  using enum EditSite::Kind;
  const AtomicOperation operation = event.operation;
  const EditSite::Kind kind = operation == AtomicOperation::kLoad    ? kLoad
                              : operation == AtomicOperation::kStore ? kStore
                              : operation == AtomicOperation::kCompareExchange
                                  ? kCompareExchange
                                  : kUpdate;
  const Revision revision = At(event, kind, event.order);
  if (kind == kCompareExchange) {
    // As when one order is written for both.
    const bool follows = IsWeaker(revision.order, event.order) &&
                         event.failure_order == LoadHalf(event.order);
    const std::memory_order own =
        At(event, kFailure, event.failure_order).order;
    event.failure_order = follows ? LoadHalf(revision.order) : own;
  }
  event.order = revision.order;
  return revision.broken;
}

Editor::Revision Editor::At(const Event& event, EditSite::Kind kind,
                            std::memory_order order) {
  const bool named = event.named();
  const auto [entry, added] =
      revisions_.try_emplace({named ? event.site.name : event.code, event.stack,
                              event.site.line, kind, order},
                             Revision{order});
  Revision& revision = entry->second;
  if (!added || (!named && !IsWrittenByTheTarget(execution_.stacks().Unwind(
                                                     event.code, event.stack),
                                                 kind)))
    return revision;
  const Location location = execution_.stacks().LocationOf(event);
  const EditSite where{location.site,     kind,          order,
                       location.function, location.file, location.line};
  if (list_ != nullptr) list_->Add(where);
  for (const Edit& edit : edits_) {
    if (edit.where != where) continue;
    if (edit.change == Edit::Change::kOrder)
      revision.order = edit.to;
    else
      revision.broken = true;
  }
  return revision;
}

}  // namespace linstress
