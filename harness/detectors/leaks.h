// Finds the blocks that an execution allocated, did not free, and left no
// pointer to. Like a conservative collector, it takes any word for a pointer if
// its low 48 bits point into a block or to its end.
//
// The harness's own tables point to every block, so the real heap is read only
// where the code under test has written.

#ifndef LINSTRESS_HARNESS_DETECTORS_LEAKS_H_
#define LINSTRESS_HARNESS_DETECTORS_LEAKS_H_

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/detectors/blind_spots.h"
#include "harness/engine/execution.h"

namespace linstress {

// The first leak that was only to be warned of. It is valid when all zero, so
// it can be in shared memory.
struct LeakWarning {
  bool found() const { return stack[0] != nullptr; }
  std::string Sentence() const;

  size_t size;
  bool of_a_test;
  std::array<Code, 24> stack;
};

class LeakFinder {
 public:
  LeakFinder(Execution& execution, BlindSpots& blind_spots,
             LeakWarning& warning)
      : execution_(execution), blind_spots_(blind_spots), warning_(warning) {}

  // Call it after an execution that ran to its end. Unless it `reports`, what
  // has leaked is only put aside.
  std::optional<Finding> Check(bool reports);
  // Carries what a forked child's check has spent.
  void Carry(Parcel& parcel) {
    parcel.Carry(credit_, reported_last_, work_counted_);
  }

 private:
  static constexpr int64_t kFirstCredit = int64_t{1} << 20;

  using Memory = std::span<const char>;
  struct Leftover {
    Heap::Block* block;
    bool reached;
  };

  bool CanAffordCheck();
  // Returns false if some root could not be read.
  bool MarkReached();
  bool ScanLiveThreads();
  bool ScanOutsideWrites(size_t stride);
  void ScanBlocks(size_t stride);
  // Marks what the memory points to, and so on from there.
  void Scan(Memory memory, size_t stride = sizeof(void*));
  void MarkPointees(Memory memory, size_t stride);
  // Returns the leftover that the word points to, or null.
  Leftover* PointeeOf(uintptr_t word);
  const Heap::Block& ChooseExample();

  Execution& execution_;
  BlindSpots& blind_spots_;
  LeakWarning& warning_;
  Heap& heap_ = Heap::Get();
  // They are sorted by address.
  std::vector<Leftover> leftovers_;
  size_t unreached_ = 0;
  std::vector<const Heap::Block*> to_scan_;
  std::vector<char> buffer_;
  // The executions earn this, and reading a word spends one.
  int64_t credit_ = kFirstCredit;
  bool reported_last_ = false;
  uint64_t work_counted_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_LEAKS_H_
