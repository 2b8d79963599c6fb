// What the operations of a target's model are for.

#ifndef LINSTRESS_HARNESS_TARGET_ROLES_H_
#define LINSTRESS_HARNESS_TARGET_ROLES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "linstress/target.h"

namespace linstress {

bool HasOperation(const Target& target, uint16_t kind);

class Roles {
 public:
  // Two kinds of operation, of which the second undoes the first.
  struct Pair {
    uint16_t first;
    uint16_t second;
  };

  explicit Roles(const Target& target);

  // Whether one thread may call these in this order: a lock's must alternate.
  bool IsWellFormed(std::span<const Operation> operations) const;

  // Appends the reads that show the state after `done`, so that a lost update
  // shows: one for each key that was touched, or enough to drain a container.
  void AddFinalReads(std::span<const std::span<const Operation>> done,
                     std::vector<Operation>& reads) const;

  // Those that put a key in and take it out, for a keyed target that has them.
  std::optional<uint16_t> fill() const { return fill_; }
  std::optional<uint16_t> remove() const { return remove_; }
  // The model's put and take, and its acquire and release.
  const std::optional<Pair>& container() const { return container_; }
  const std::optional<Pair>& lock() const { return lock_; }

 private:
  const Model* model_;
  std::optional<uint16_t> fill_;
  std::optional<uint16_t> remove_;
  std::optional<uint16_t> read_;
  std::optional<Pair> container_;
  std::optional<Pair> lock_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_ROLES_H_
