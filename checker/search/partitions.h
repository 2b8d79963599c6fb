// A history split by key: P-compositionality (Horn and Kroening, 2015).
//
// Thread safety: immutable once made.

#ifndef LINSTRESS_CHECKER_SEARCH_PARTITIONS_H_
#define LINSTRESS_CHECKER_SEARCH_PARTITIONS_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "checker/search/interval_view.h"
#include "checker/util/large_array.h"
#include "linstress/model.h"

namespace linstress {

class Partitions {
 public:
  // Fails if an operation does not fit the history's model. Leaves out the
  // failures that its terms excuse.
  static absl::StatusOr<Partitions> Of(const History& history);

  // Partitions are numbered by their first operations.
  size_t size() const { return keys_.size(); }
  Value key(size_t partition) const { return keys_[partition]; }
  size_t length(size_t partition) const {
    return starts_[partition + 1] - starts_[partition];
  }

  // An operation that failed although the history's terms do not let it.
  std::optional<size_t> forbidden_failure() const { return forbidden_failure_; }

  // One of several partitions is copied out: read in place, the operations of a
  // long history would each be a cache miss on every pass.
  struct Buffer {
    std::vector<Operation> operations;
    std::vector<Interval> intervals;
  };
  static constexpr size_t kBufferBytesPerOperation =
      sizeof(Operation) + sizeof(Interval);

  // The result points into `buffer`.
  Partition Get(size_t partition, Buffer& buffer,
                std::function<bool()> should_stop = {}) const;

  // The intervals of the only partition, with nothing copied.
  IntervalView Only() const { return {*history_, members_}; }
  std::span<const Value> Initial(size_t partition) const;

 private:
  explicit Partitions(const History& history) : history_(&history) {}

  void Group(const LargeArray<uint32_t>& partition_of);

  const History* history_;
  std::optional<size_t> forbidden_failure_;
  std::vector<Value> keys_;
  // Operation indexes, one partition after another, and where each starts.
  // Those of an only partition are in the order of their calls.
  LargeArray<uint32_t> members_;
  std::vector<uint32_t> starts_;
  // The initial entries, sorted by key.
  std::vector<Value> initial_keys_;
  std::vector<Value> initial_values_;
};

inline Interval MadeOptional(Interval interval) {
  interval.optional = true;
  interval.deadline = INT64_MAX;
  return interval;
}

// The intervals called by `time`, with those still open after it optional.
std::vector<Interval> UpTo(std::span<const Interval> intervals, int64_t time);

// The required interval with the first deadline up to which the
// intervals fail. They must fail as a whole.
size_t FirstFailing(std::span<const Interval> intervals,
                    absl::FunctionRef<bool(std::span<const Interval>)> fails);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_PARTITIONS_H_
