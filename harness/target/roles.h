// What a target's operations are for, and which threads may call them.

#ifndef LINSTRESS_HARNESS_TARGET_ROLES_H_
#define LINSTRESS_HARNESS_TARGET_ROLES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "linstress/target.h"

namespace linstress {

bool HasOperation(const Target& target, uint16_t kind);

class Roles {
 public:
  static constexpr int kAnyThread = -1;

  // Two kinds of operation, of which the second undoes the first.
  struct Pair {
    uint16_t first;
    uint16_t second;
  };
  // A worker that never waits on one side of a container, and so can always let
  // those who do go on, with this operation.
  struct Unblocker {
    int thread;
    uint16_t kind;
  };

  explicit Roles(const Target& target);

  // Fails if an operation could wait for one that nobody can call.
  absl::Status CheckRelief() const;

  // A container's elements, a semaphore's permits and a free lock are all units
  // that are held. This is 1 if the operation adds one, -1 if it takes one.
  int Change(uint16_t kind) const { return uses_[kind].change; }
  // The same for one that has returned, and 0 if it failed.
  int Moved(const Operation& op) const {
    return op.result() == Value::Null() || op.result() == Value::Bool(false)
               ? 0
               : Change(op.kind);
  }
  OperationSpec::Role RoleOf(uint16_t kind) const {
    return model_->operations()[kind].role;
  }
  bool Waits(uint16_t kind) const { return uses_[kind].waits; }
  bool MayFail(uint16_t kind) const { return uses_[kind].may_fail; }
  // A broken structure can leave `held` below 0 or above the capacity.
  bool CanTakeEffect(uint16_t kind, int64_t held) const {
    return Change(kind) < 0 ? held > 0 : Change(kind) == 0 || held < capacity_;
  }
  int64_t held_at_start() const { return lock_ ? 1 : 0; }
  int64_t capacity() const { return capacity_; }
  // Whether it is a container or a semaphore.
  bool swells() const { return swells_; }

  // Group g of OneThread belongs to worker g, counted round the workers.
  int Group(uint16_t kind) const { return uses_[kind].group; }
  int Owner(uint16_t kind, int threads) const {
    return Group(kind) == kAnyThread ? kAnyThread : Group(kind) % threads;
  }
  bool MayCall(int thread, int threads, uint16_t kind) const {
    return Group(kind) == kAnyThread || Owner(kind, threads) == thread;
  }
  // With fewer a correct structure could wait for ever, and more would be idle.
  int min_threads() const;
  int max_threads() const { return max_threads_; }
  // If takes wait; if puts do.
  const std::optional<Unblocker>& supplier() const { return supplier_; }
  const std::optional<Unblocker>& drainer() const { return drainer_; }

  // Whether one thread may call these in this order: a lock's must alternate.
  bool IsWellFormed(std::span<const Operation> operations) const;
  // For a lock: the release, or else `drawn` if that is a way to acquire it.
  uint16_t NextForLock(uint16_t drawn, bool holding) const {
    if (holding) return lock_->second;
    return Change(drawn) < 0 ? drawn : *KindThatMakes(-1, /*waiting=*/true);
  }
  // Whether the release after `op` is left out, since it got no lock.
  bool SkipsNext(const Operation& op) const {
    return lock_ && Change(op.kind) < 0 && Moved(op) == 0;
  }

  // Appends the reads that show the state after `done`, so that a lost update
  // shows: one for each key that was touched, or enough to drain a container.
  void AddFinalReads(std::span<const std::span<const Operation>> done,
                     std::vector<Operation>& reads) const;

  // Those that put a key in and take it out, for a keyed target that has them.
  std::optional<uint16_t> fill() const { return fill_; }
  std::optional<uint16_t> remove() const { return remove_; }
  // Of the final reads; and one that adds a unit.
  std::optional<uint16_t> read() const { return read_; }
  std::optional<uint16_t> put() const { return put_; }
  // The model's put and take, and a lock's acquire and release.
  const std::optional<Pair>& container() const { return container_; }
  const std::optional<Pair>& lock() const { return lock_; }

 private:
  struct Use {
    bool declared = false;
    int change = 0;
    bool waits = false;
    bool may_fail = false;
    int group = kAnyThread;
  };

  // For choice, one that waits or does not, as `waiting` says.
  std::optional<uint16_t> KindThatMakes(int change, bool waiting = false) const;
  std::optional<Unblocker> UnblockerFor(int change, int& next_thread) const;

  const Model* model_;
  int64_t capacity_;
  // By kind.
  std::vector<Use> uses_;
  bool swells_ = false;
  int max_threads_ = INT32_MAX;
  std::optional<uint16_t> fill_;
  std::optional<uint16_t> remove_;
  std::optional<uint16_t> read_;
  std::optional<uint16_t> put_;
  std::optional<Pair> container_;
  std::optional<Pair> lock_;
  std::optional<Unblocker> supplier_;
  std::optional<Unblocker> drainer_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_ROLES_H_
