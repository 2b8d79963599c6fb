#include "harness/trials/editor.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

using internal::AtomicOperation;

// Whether a frame of the standard library only passes its caller's access on.
bool PassesOn(const SourceFrame& frame, Point::Kind kind) {
  const absl::string_view file = BaseName(frame.file);
  const auto has = [&](const char* part) {
    return absl::StrContains(file, part);
  };
  if (kind == Point::Kind::kLock)
    return has("mutex") || has("lock") || has("gthr") || has("support");
  return file == "atomic" || file == "atomic.h" || has("atomic_base") ||
         has("atomic_impl") || has("atomic_flag") ||
         (kind == Point::Kind::kFence &&
          (file == "sync.h" || file == "fence.h"));
}

bool IsWrittenByTheTarget(std::span<const Code> stack, Point::Kind kind) {
  for (const Code code : stack) {
    for (const SourceFrame& frame : FramesAt(code)) {
      if (!frame.standard) return !frame.file.empty();
      if (!PassesOn(frame, kind)) return false;
    }
  }
  return false;
}

}  // namespace

void PointList::Add(const Point& point) {
  const auto same = [&](const Entry& entry) { return entry.Get() == point; };
  if (size_ == entries_.size() ||
      std::any_of(entries_.begin(), entries_.begin() + size_, same))
    return;
  Entry& entry = entries_[size_];
  entry.site.Set(point.site);
  entry.kind = point.kind;
  entry.order = point.order;
  entry.function.Set(point.function);
  entry.file.Set(point.file);
  entry.line = point.line;
  ++size_;
}

void PointList::CopyTo(std::vector<Point>& points) const {
  for (size_t i = 0; i < size_; ++i) {
    if (Point point = entries_[i].Get();
        std::count(points.begin(), points.end(), point) == 0)
      points.push_back(std::move(point));
  }
  std::sort(points.begin(), points.end());
}

bool Editor::Revise(internal::AtomicRequest& request) {
  using enum Point::Kind;
  const AtomicOperation operation = request.operation;
  const Point::Kind kind = operation == AtomicOperation::kLoad    ? kLoad
                           : operation == AtomicOperation::kStore ? kStore
                           : operation == AtomicOperation::kCompareExchange
                               ? kCompareExchange
                               : kUpdate;
  const Revision revision = At(request.access, kind, request.order);
  if (kind == kCompareExchange) {
    // As when one order is written for both.
    const bool follows = IsWeaker(revision.order, request.order) &&
                         request.failure_order == LoadHalf(request.order);
    const std::memory_order own =
        At(request.access, kFailure, request.failure_order).order;
    request.failure_order = follows ? LoadHalf(revision.order) : own;
  }
  request.order = revision.order;
  return revision.broken;
}

Editor::Revision Editor::At(const internal::Access& access, Point::Kind kind,
                            std::memory_order order) {
  const bool named = access.site.name[0] != 0;
  const auto [entry, added] =
      revisions_.try_emplace({named ? access.site.name : access.code,
                              access.stack, access.site.line, kind, order},
                             Revision{order});
  Revision& revision = entry->second;
  if (!added ||
      (!named &&
       !IsWrittenByTheTarget(stacks_.Unwind(access.code, access.stack), kind)))
    return revision;
  const Location location = stacks_.LocationOf(access);
  const Point point{location.site,     kind,          order,
                    location.function, location.file, location.line};
  if (list_ != nullptr) list_->Add(point);
  for (const Edit& edit : edits_) {
    if (edit.point != point) continue;
    if (edit.change == Edit::Change::kOrder)
      revision.order = edit.to;
    else
      revision.broken = true;
  }
  return revision;
}

}  // namespace linstress
