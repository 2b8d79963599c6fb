// The heap of the code under the controlled scheduler. Each thread allocates
// from a region of its own at a fixed address, so that neither the interleaving
// nor address randomization moves a block.
//
// Thread safety: one thread at a time. There is one for the process, since what
// an execution allocates may outlive it.
//
// Invariant: freed memory is not handed out again before the execution ends,
// unless that execution reuses memory.

#ifndef LINSTRESS_HARNESS_RUNTIME_HEAP_H_
#define LINSTRESS_HARNESS_RUNTIME_HEAP_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "harness/platform/code.h"

namespace linstress {

class Heap {
 public:
  // Threads beyond this number share regions, in turn.
  static constexpr int kRegions = 32;

  struct Freeing {
    uint64_t execution;
    int thread;
    size_t step;
    Code code;
    uint32_t stack;
  };
  struct Block {
    char* memory;
    size_t size;
    bool freed = false;
    Freeing freeing = {};
  };

  // Throws std::bad_alloc.
  static Heap& Get();
  static bool Owns(const void* address) { return Offset(address) < bytes; }
  static bool IsFreed(const void* address) {
    return Owns(address) && freed_map[Offset(address) / kGranule];
  }

  // Takes back what was freed above the last block that is still in use.
  // If it `moves`, it leaves that poisoned and allocates above it, so that a
  // pointer which an earlier execution left dangling does not point to a new
  // block.
  void StartExecution(bool reuses, bool moves);

  // Returns zeroed memory, or null if the thread's region is full.
  void* Allocate(int thread, size_t size, size_t alignment);
  // Returns the block that an address of the heap is in, or null.
  Block* Find(const void* address);
  // A block that the race detector did not see freed must not be reused.
  void Free(Block& block, bool reusable);

  // Returns a number that is the same in every execution of a body, whatever
  // earlier ones left.
  uintptr_t StableAddress(const void* address) const {
    const auto number = reinterpret_cast<uintptr_t>(address);
    return Owns(address) ? number - regions_[Offset(address) >> shift_].base
                         : number;
  }

  uint64_t execution() const { return execution_; }
  // In this execution, a block was asked for when one like it had been freed.
  bool could_reuse() const { return could_reuse_; }
  // Returns how much earlier executions left behind.
  size_t kept_bytes() const { return kept_bytes_; }

 private:
  static constexpr size_t kGranule = 16;

  // Offsets are in bytes from the region's start.
  struct Region {
    size_t base = 0;
    size_t top = 0;
    size_t dirty = 0;
    // No execution that did not move has allocated above this.
    size_t usual_top = 0;
    // They are sorted by address.
    std::vector<Block> blocks;
  };
  struct Reusable {
    char* memory;
    size_t size;
  };

  Heap();

  static size_t Offset(const void* address) {
    return reinterpret_cast<uintptr_t>(address) -
           reinterpret_cast<uintptr_t>(start);
  }
  static void Mark(const char* memory, size_t size, bool freed);
  char* StartOf(int region) const {
    return start + (static_cast<size_t>(region) << shift_);
  }
  void* Reuse(size_t size, size_t alignment);

  // These are static, so that any address can be asked about before there is a
  // heap. NOLINTBEGIN(readability-identifier-naming)
  static inline constinit char* start = nullptr;
  static inline constinit size_t bytes = 0;
  static inline constinit bool* freed_map = nullptr;
  // NOLINTEND(readability-identifier-naming)

  int shift_ = 0;
  std::array<Region, kRegions> regions_;
  // It has a bit for each region that has had blocks.
  uint32_t used_ = 0;
  std::vector<Reusable> reusable_;
  uint64_t execution_ = 0;
  bool reuses_ = false;
  bool moved_ = false;
  bool could_reuse_ = false;
  size_t kept_bytes_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_HEAP_H_
