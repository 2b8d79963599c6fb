// The heap of the code under the controlled scheduler. Each thread allocates
// from a region of its own at a fixed address, so that neither the interleaving
// nor address randomization moves a block.
//
// Thread safety: one thread at a time. There is one for the process, since what
// an execution allocates may outlive it.
//
// Invariant: freed memory is not handed out again before the execution ends,
// unless that execution reuses memory.
//
// A map has a byte for each granule of 16 bytes, which says how many bytes at
// the granule's end must not be accessed. The idea is AddressSanitizer's.

#ifndef LINSTRESS_HARNESS_RUNTIME_HEAP_H_
#define LINSTRESS_HARNESS_RUNTIME_HEAP_H_

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "harness/platform/code.h"
#include "harness/runtime/outside_writes.h"

namespace linstress {

class Heap {
 public:
  // Threads beyond this number share regions, in turn.
  static constexpr int kRegions = 32;

  // With the value of this byte in each place, a word is no valid pointer.
  static constexpr int kFiller = 0xAA;
  static constexpr size_t kCrowdedBytes = size_t{256} << 20;

  // The rest of a larger block is zero, so that a huge pool that is made once
  // takes only the memory that it uses.
  static constexpr size_t kMostFilled = size_t{16} << 20;

  struct Options {
    // Freed blocks are handed out again.
    bool reuses = false;
    // That is only to the thread that freed them.
    bool reuses_own_only = false;
    // What earlier executions freed stays poisoned, and new blocks lie above
    // it. So a pointer that was left dangling does not point to a new block.
    bool moves = false;
    // New memory has kFiller in place of zero.
    bool fills = false;
    // The bytes just before and after each block must not be accessed.
    bool red_zones = false;
    // Once a thread has taken kCrowdedBytes, it `reuses` in any case.
    bool may_be_long = false;
  };
  // Says who allocated or freed a block.
  struct Action {
    uint64_t execution;
    int thread;
    size_t step;
    Code code;
    uint32_t stack;
  };
  struct Block {
    // Of its actions it sets only the code, since clearing them is slow.
    Block(char* first, size_t whole) : memory(first), size(whole) {
      allocation.code = freeing.code = nullptr;
    }

    char* memory;
    // This is whole granules. The block's owner may use only `usable` bytes.
    size_t size;
    size_t usable;
    bool freed = false;
    // It was found to have leaked, so it keeps no other block alive.
    bool lost = false;
    Action allocation;
    Action freeing;
  };

  // Throws std::bad_alloc.
  static Heap& Get();
  static bool Owns(const void* address) { return Offset(address) < bytes; }
  static bool IsFreed(const void* address) {
    return Owns(address) && map[Offset(address) / kGranule] == kFreed;
  }
  // Returns whether the access is of freed memory, or of a red zone.
  [[gnu::always_inline]] static bool Forbids(const void* address, size_t size) {
    return MayForbid(address, size) && FirstForbidden(address, size) != nullptr;
  }
  // It is quicker, and says yes to any access that crosses a granule.
  [[gnu::always_inline]] static bool MayForbid(const void* address,
                                               size_t size) {
    const size_t offset = Offset(address);
    return offset < bytes &&
           offset % kGranule + size + map[offset / kGranule] > kGranule;
  }
  // Returns the first byte that makes it so, or null.
  static const char* FirstForbidden(const void* address, size_t size);
  // The code under test is about to write there.
  static void NoteWrite(const void* address, size_t size) {
    if (OutsideWrites::Concerns(address)) NoteOutsideWrite(address, size);
  }

  // Takes back what was freed above the last block that is still in use.
  void StartExecution(const Options& options);

  // Returns null if the thread's region is full. The result is valid until the
  // next call.
  Block* Allocate(int thread, size_t size, size_t alignment, bool zeroed);
  // Returns the block that an address of the heap is in, or null.
  Block* Find(const void* address);
  // Returns the block that is nearest to an address in a red zone.
  const Block* FindNearest(const void* address) const;
  // A block that the race detector did not see freed must not be reused.
  void Free(Block& block, bool reusable);

  // Returns a number that is the same in every execution of a body, whatever
  // earlier ones left.
  uintptr_t StableAddress(const void* address) const {
    const auto number = reinterpret_cast<uintptr_t>(address);
    return Owns(address) ? number - regions_[Offset(address) >> shift_].base
                         : number;
  }

  // Calls `visit` with each block in use, and whether this execution made it.
  template <typename Visit>
  void ForEachBlock(bool with_older, Visit visit) {
    for (uint32_t rest = used_; rest != 0; rest &= rest - 1) {
      std::vector<Block>& blocks = regions_[std::countr_zero(rest)].blocks;
      for (auto block = blocks.rbegin(); block != blocks.rend(); ++block) {
        const bool is_new = block->allocation.execution == execution_;
        if (!is_new && !with_older) break;
        if (!block->freed) visit(*block, is_new);
      }
    }
  }
  // Returns how many blocks of this execution are still in use.
  size_t new_blocks() const { return new_blocks_; }
  const OutsideWrites& outside_writes() const { return outside_writes_; }

  uint64_t execution() const { return execution_; }
  // In this execution, a block was asked for when one like it had been freed.
  bool could_reuse() const { return could_reuse_; }
  bool crowded() const { return crowded_; }
  // In this execution, some new memory was not zero.
  bool filled() const { return filled_; }
  // Returns the size of the last block that was too large to fill, or 0.
  size_t partly_filled() const { return partly_filled_; }
  // Returns how much earlier executions left behind.
  size_t kept_bytes() const { return kept_bytes_; }

 private:
  static constexpr size_t kGranule = 16;
  // These values of the map forbid even an access of no size, as a lock's is.
  static constexpr uint8_t kRedZone = kGranule + 1;
  static constexpr uint8_t kFreed = kGranule + 2;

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
    int freed_by;
  };

  Heap();

  static size_t Offset(const void* address) {
    return reinterpret_cast<uintptr_t>(address) -
           reinterpret_cast<uintptr_t>(start);
  }
  static void NoteOutsideWrite(const void* address, size_t size);
  static void Mark(const char* memory, size_t size, uint8_t state);
  char* StartOf(int region) const {
    return start + (static_cast<size_t>(region) << shift_);
  }
  Block* Reuse(int thread, size_t size, size_t alignment);
  Block* Extend(int index, size_t size, size_t alignment);

  // These are static, so that any address can be asked about before there is a
  // heap. NOLINTBEGIN(readability-identifier-naming)
  static inline constinit char* start = nullptr;
  static inline constinit size_t bytes = 0;
  static inline constinit uint8_t* map = nullptr;
  static inline constinit bool has_red_zones = false;
  // NOLINTEND(readability-identifier-naming)

  int shift_ = 0;
  std::array<Region, kRegions> regions_;
  // It has a bit for each region that has had blocks.
  uint32_t used_ = 0;
  std::vector<Reusable> reusable_;
  uint64_t execution_ = 0;
  Options options_;
  bool filled_ = false;
  size_t partly_filled_ = 0;
  size_t new_blocks_ = 0;
  OutsideWrites outside_writes_;
  bool could_reuse_ = false;
  bool crowded_ = false;
  size_t kept_bytes_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_HEAP_H_
