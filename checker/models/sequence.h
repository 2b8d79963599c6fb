// What the queue and the stack share.

#ifndef LINSTRESS_CHECKER_MODELS_SEQUENCE_H_
#define LINSTRESS_CHECKER_MODELS_SEQUENCE_H_

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "checker/models/container_machine.h"

namespace linstress {

// Keeps sequences in a trie, where a node is a sequence and its parent is the
// same without the newest element.
class SequenceMachine : public ContainerMachine {
 public:
  enum Kind : uint16_t { kPut, kTake };

  using ContainerMachine::ContainerMachine;

  bool LookAhead(std::span<const Interval> intervals) override;
  size_t MemoryBytes() const override;

 protected:
  static constexpr int64_t kEmpty = 0;

  struct Node {
    Value newest = Value::Null();
    int64_t parent = kEmpty;
    int64_t length = 0;
    // An ancestor, chosen so that any other is a logarithmic walk away.
    int64_t jump = kEmpty;
  };

  const Node& node(int64_t id) const { return nodes_[id]; }
  int64_t With(int64_t id, Value value);
  // The ancestor of that length.
  int64_t Prefix(int64_t id, int64_t length) const;

  // Whether the takes to come rule out putting `value` after the newest `count`
  // elements of `id`, if it is to be taken after them or before.
  bool IsDeadEnd(int64_t id, int64_t count, Value value,
                 bool taken_after) const;
  // The newest `count` elements.
  std::string DescribeNewest(int64_t id, int64_t count) const;

 private:
  // When an element can be taken.
  struct Window {
    int64_t from = INT64_MIN;
    int64_t until = INT64_MAX;
  };

  Window WindowOf(Value value) const;

  std::vector<Node> nodes_ = {Node()};
  absl::flat_hash_map<std::pair<int64_t, Value>, int64_t> children_;
  // For the values that are put only once. Empty unless looking ahead.
  absl::flat_hash_map<Value, Window> windows_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_SEQUENCE_H_
