// Lists where the code under test has written, outside the modelled heap and
// the threads' stacks. Only there can it have left a pointer to a new block in
// memory that it mapped itself, or that was allocated before the fork.

#ifndef LINSTRESS_HARNESS_RUNTIME_OUTSIDE_WRITES_H_
#define LINSTRESS_HARNESS_RUNTIME_OUTSIDE_WRITES_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "harness/util/fixed_memory.h"

namespace linstress {

class OutsideWrites {
 public:
  struct Range {
    const void* address;
    size_t size;
  };

  static bool Concerns(const void* address) {
    return reinterpret_cast<uintptr_t>(address) - kHeapAddress >=
           kEndOfFixedMemory - kHeapAddress;
  }

  void Note(const void* address, size_t size) {
    if (size < sizeof(void*)) return;
    uint32_t& hint =
        hints_[reinterpret_cast<uintptr_t>(address) / sizeof(void*) % kHints];
    if (!complete() ||
        (hint < ranges_.size() && ranges_[hint].address == address &&
         ranges_[hint].size >= size))
      return;
    hint = ranges_.size();
    ranges_.push_back({address, size});
  }
  void Clear() { ranges_.clear(); }

  // A range may be there twice, and may have been unmapped since.
  const std::vector<Range>& ranges() const { return ranges_; }
  // Returns false if there were too many to list.
  bool complete() const { return ranges_.size() < kMostRanges; }

 private:
  static constexpr size_t kHints = 1024;
  static constexpr size_t kMostRanges = 1 << 20;

  std::vector<Range> ranges_;
  // Each says where in the list an address with that hash was last put.
  std::array<uint32_t, kHints> hints_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_OUTSIDE_WRITES_H_
