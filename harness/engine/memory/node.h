// One event of an execution graph.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_NODE_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_NODE_H_

#include <atomic>
#include <cstdint>

#include "harness/engine/memory/lane_clock.h"
#include "harness/platform/code.h"
#include "harness/runtime/atomic_effect.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

// Nodes are numbered in the order in which they were added. As a source or as a
// place in modification order, kNoNode is a location's first value.
using NodeIndex = int16_t;
inline constexpr NodeIndex kNoNode = -1;

// Says what a read does with the value that it gets.
//
// A lock, a condition variable or the like is a ghost word, which only the
// graph has. Every use of one is a read-modify-write, so the uses are in one
// order, and each comes after the last in any run of the graph.
struct Request {
  // These are the parts of a ghost word's value. A step that also uses another
  // object closes the word's gate around that, so the two are one action.
  static constexpr uint64_t kReader = 1;
  static constexpr uint64_t kWriter = uint64_t{1} << 20;
  static constexpr uint64_t kGate = uint64_t{1} << 40;

  enum class Rule : uint8_t {
    kAtomic,
    // A ghost rule adds `operand`, unless the value has a bit of `expected`.
    // Then the first blocks, and the second fails and adds nothing.
    kAwait,
    kTry,
  };

  bool operator==(const Request& other) const = default;

  __uint128_t operand = 0;
  __uint128_t expected = 0;
  Rule rule = Rule::kAtomic;
  internal::AtomicOperation operation = internal::AtomicOperation::kLoad;
  uint8_t size = 0;
  // It is a compare-and-exchange that may fail spuriously.
  bool weak = false;
  std::memory_order order = std::memory_order_relaxed;
  std::memory_order failure_order = std::memory_order_relaxed;
};

struct GraphNode {
  enum class Kind : uint8_t {
    // A read-modify-write is a read and then, unless it fails, a write.
    kRead,
    kWrite,
    kFence,
    // The thread goes on after `source`, as when it is started or woken. One
    // that is leading stands for idle time, and `value` is the director's.
    kOrder,
    // An operation is called, or returns.
    kCall,
    kReturn,
    // The thread takes one of several branches, and `value` says which.
    kChoice,
    // The thread is in a loop that waits, and goes no further. `value` is 1 if
    // each round has changed some word.
    kStop,
  };

  // Says how a node is run.
  enum class Role : uint8_t {
    // The thread comes to it by itself, between two steps.
    kPassing,
    // The thread's next step makes it.
    kStep,
    // It comes just before such a step, and takes none.
    kLeading,
    // It is part of the step before it.
    kFollowing,
  };

  bool is_access() const { return kind <= Kind::kWrite; }
  // It is a read that has been woken, and that is now to write.
  bool contends() const {
    return kind == Kind::kRead && exclusive && next == kNoNode &&
           source != first_source;
  }
  // It is a read that has been woken, and whose thread may or may not go on.
  bool is_unsettled() const {
    return kind == Kind::kRead && !exclusive && !blocked && !settled &&
           next == kNoNode && source != first_source;
  }
  bool is_in(const LaneClock& set) const { return set[lane] >= index; }

  // These two have the node itself, and what precedes it by happens-before, or
  // by program order and reads-from.
  LaneClock before;
  LaneClock past;
  // A read that acquires from this write gains these.
  LaneClock released;
  Request request;
  // This is what it read or wrote.
  __uint128_t value = 0;
  // This digest of a step's site shows whether a later run still fits.
  uint64_t site = 0;
  // The compiler's hook for a step or a fence returns here. It is null for any
  // other node.
  Code hook = nullptr;

  // These two are in program order.
  NodeIndex previous = kNoNode;
  NodeIndex next = kNoNode;
  // A write has one if it is `exclusive`.
  NodeIndex source = kNoNode;
  // A read had this source before it was woken.
  NodeIndex first_source = kNoNode;
  // Since a revisit, a woken read counts as added just after this node.
  NodeIndex counts_after = kNoNode;
  // This access to the same location was added before it.
  NodeIndex earlier_access = kNoNode;
  // These two are in modification order.
  NodeIndex earlier_store = kNoNode;
  NodeIndex later_store = kNoNode;
  // These count from 1, in its lane and in modification order. A write that has
  // not been placed has rank 0.
  int16_t index = 0;
  int16_t rank = 0;
  int16_t location = -1;
  // If the thread waits here, its rounds in vain begin at this index.
  int16_t in_vain_from = INT16_MAX;

  // For a read, this is the order of the way that it turned out.
  std::memory_order order = std::memory_order_relaxed;
  Kind kind = Kind::kOrder;
  Role role = Role::kPassing;
  uint8_t lane = 0;
  // It is either half of a read-modify-write.
  bool exclusive = false;
  // The read's thread cannot go on with this value. The next write to its
  // location wakes it, and becomes its source.
  bool blocked = false;
  // The read's thread has been seen to go on with this value.
  bool settled = false;
  // The read fails for no reason, or the choice that follows it says so.
  bool spurious = false;
  // The write was added by a branch: it revisited a read, or went before
  // another that was woken with it.
  bool by_branch = false;
  // The thread has closed a gate, and opens it after this step.
  bool gated = false;
  // The write did not have to go after all stores to its location so far.
  bool unordered = false;
  // The thread is stopped because its attempts keep failing.
  bool foiled = false;
  // The thread has entered no function since its last hook, nor left one.
  bool in_same_call = false;
};

// Returns what a read-modify-write leaves in its location.
inline __uint128_t ValueAfter(const GraphNode& read) {
  const Request& request = read.request;
  if (request.rule == Request::Rule::kAtomic) {
    return WithSize(request.size, [&]<typename T>(T /*zero*/) -> __uint128_t {
      return Combined(request.operation, static_cast<T>(read.value),
                      static_cast<T>(request.operand));
    });
  }
  return (read.value & request.expected) != 0 ? read.value
                                              : read.value + request.operand;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_NODE_H_
