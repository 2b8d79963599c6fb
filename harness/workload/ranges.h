// Workloads number their keys and values from 1. This places them among those
// that a target can take.

#ifndef LINSTRESS_HARNESS_WORKLOAD_RANGES_H_
#define LINSTRESS_HARNESS_WORKLOAD_RANGES_H_

#include <algorithm>
#include <cstdint>

#include "linstress/target.h"

namespace linstress {

class Ranges {
 public:
  explicit Ranges(const Target& target)
      : keys_(target.keys.value_or(Target::Range{1, INT64_MAX})),
        // Libraries reserve 0, 1 and -1.
        values_(target.values.value_or(Target::Range{2, INT64_MAX})),
        distinct_(target.model->keyed() ||
                  target.model->traits().distinct_values) {
    // The arguments of such a model are drawn as keys are.
    if (!distinct_ && !target.keys && target.values) keys_ = values_;
  }

  // Whether a round writes no value twice, if the target has enough.
  bool distinct() const { return distinct_; }
  // How many there are, up to the largest int.
  int keys() const { return Size(keys_); }
  int values() const { return Size(values_); }

  int64_t Key(int64_t number) const { return Nth(keys_, number); }
  int64_t NthValue(int64_t number) const { return Nth(values_, number); }
  // `op` with what its numbers stand for.
  Operation Placed(Operation op) const {
    if (!op.key().absent()) op.set_key(Value::Int(Key(op.key().bits)));
    for (size_t i = 0; i < 2 && !op.argument(i).absent(); ++i) {
      const int64_t number = op.argument(i).bits;
      op.set_argument(i,
                      Value::Int(!distinct_ ? Key(number) : NthValue(number)));
    }
    return op;
  }
  // 0 for a key that is out of range.
  int64_t NumberOfKey(int64_t key) const {
    return key < keys_.first || key > keys_.last ? 0 : Size({keys_.first, key});
  }

 private:
  static int Size(const Target::Range& range) {
    const uint64_t width =
        static_cast<uint64_t>(range.last) - static_cast<uint64_t>(range.first);
    return 1 + static_cast<int>(std::min<uint64_t>(width, INT32_MAX - 1));
  }
  static int64_t Nth(const Target::Range& range, int64_t number) {
    const int size = Size(range);
    return range.first + (number <= size ? number - 1 : (number - 1) % size);
  }

  Target::Range keys_;
  Target::Range values_;
  bool distinct_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_RANGES_H_
