// Makes edits to the target as it runs, and lists the points that it comes to.
// The insides of the standard library, such as a shared_ptr's count, are no
// points: nobody could change them in their own source.

#ifndef LINSTRESS_HARNESS_TRIALS_EDITOR_H_
#define LINSTRESS_HARNESS_TRIALS_EDITOR_H_

#include <array>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/engine/call_stacks.h"
#include "harness/failure/edit.h"
#include "harness/util/fixed_text.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

// It is valid when all zero, so it can be in shared memory.
class PointList {
 public:
  void Add(const Point& point);
  // Adds those that `points` lacks.
  void CopyTo(std::vector<Point>& points) const;

 private:
  struct Entry {
    Point Get() const {
      return {site.Get(), kind, order, function.Get(), file.Get(), line};
    }

    FixedText<200> site;
    Point::Kind kind;
    std::memory_order order;
    FixedText<200> function;
    FixedText<600> file;
    int line;
  };

  size_t size_;
  std::array<Entry, 4096> entries_;
};

class Editor {
 public:
  // `list` may be null.
  Editor(const CallStacks& stacks, std::vector<Edit> edits, PointList* list)
      : stacks_(stacks),
        edits_(std::move(edits)),
        list_(list),
        active_(!edits_.empty() || list != nullptr) {}

  // The rest are only for when it is.
  bool active() const { return active_; }

  // Changes its orders, and returns whether it is to be split.
  bool Revise(internal::AtomicRequest& request);
  std::memory_order OrderOfFence(const internal::Access& access,
                                 std::memory_order order) {
    return At(access, Point::Kind::kFence, order).order;
  }
  bool IgnoresLock(const internal::Access& access) {
    return At(access, Point::Kind::kLock, std::memory_order_relaxed).broken;
  }

 private:
  struct Revision {
    std::memory_order order;
    // Ignored, or split.
    bool broken = false;
  };

  Revision At(const internal::Access& access, Point::Kind kind,
              std::memory_order order);

  const CallStacks& stacks_;
  const std::vector<Edit> edits_;
  PointList* const list_;
  const bool active_;
  absl::flat_hash_map<
      std::tuple<const void*, uint32_t, int, Point::Kind, std::memory_order>,
      Revision>
      revisions_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TRIALS_EDITOR_H_
