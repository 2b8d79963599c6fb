#include "harness/runtime/heap.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>

#include "harness/runtime/runtime.h"
#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

// Of a region's size. Less is tried where address space is limited.
constexpr int kLargestShift = 30;
constexpr int kSmallestShift = 20;
// Of an execution's first block, so that the low bits of its addresses repeat.
constexpr size_t kBaseAlignment = 64;
constexpr size_t kReusableLookedAt = 64;
constexpr size_t kLongestMove = size_t{4} << 20;

size_t RoundUp(size_t size, size_t unit) {
  return (size + unit - 1) & ~(unit - 1);
}

// Returns the width on each side of a block. It grows with the block, since an
// index that is off by one misses by the size of an element.
size_t RedZoneOf(size_t size) {
  constexpr size_t kNarrowest = 16;
  constexpr size_t kWidest = 256;
  return std::min(RoundUp(size / 2, kNarrowest), kWidest);
}

}  // namespace

Heap& Heap::Get() {
  static auto* const heap = new Heap;
  return *heap;
}

Heap::Heap() {
  for (shift_ = kLargestShift; shift_ >= kSmallestShift; --shift_) {
    const size_t size = size_t{kRegions} << shift_;
    start = MapNear(kHeapAddress, size + size / kGranule);
    if (start == nullptr) continue;
    map = reinterpret_cast<uint8_t*>(start + size);
    bytes = size;
    return;
  }
  throw std::bad_alloc();
}

void Heap::NoteOutsideWrite(const void* address, size_t size) {
  const InRuntime runtime;
  if (!Owns(address)) Get().outside_writes_.Note(address, size);
}

void Heap::Mark(const char* memory, size_t size, uint8_t state) {
  uint8_t* const first = map + Offset(memory) / kGranule;
  // Most zones and blocks are this small.
  if (size == kGranule || size == 2 * kGranule) {
    first[0] = first[size / kGranule - 1] = state;
  } else {
    std::memset(first, state, size / kGranule);
  }
}

const char* Heap::FirstForbidden(const void* address, size_t size) {
  if (!has_red_zones)
    return IsFreed(address) ? static_cast<const char*>(address) : nullptr;
  const size_t first = Offset(address);
  const size_t end = first + std::clamp<size_t>(size, 1, bytes - first);
  for (size_t at = first / kGranule; at * kGranule < end; ++at) {
    if (map[at] == 0) continue;
    const size_t limit =
        (at + 1) * kGranule - std::min<size_t>(map[at], kGranule);
    if (limit < end) return start + std::max(limit, first);
  }
  return nullptr;
}

void Heap::StartExecution(const Options& options) {
  ++execution_;
  could_reuse_ = filled_ = crowded_ = false;
  reusable_.clear();
  outside_writes_.Clear();
  kept_bytes_ = new_blocks_ = 0;
  has_red_zones = options.red_zones;
  for (uint32_t rest = used_; rest != 0; rest &= rest - 1) {
    const int index = std::countr_zero(rest);
    Region& region = regions_[index];
    std::vector<Block>& blocks = region.blocks;
    while (!blocks.empty() && blocks.back().freed) blocks.pop_back();
    size_t end = 0;
    if (!blocks.empty()) {
      const Block& last = blocks.back();
      end = last.memory + last.size - StartOf(index);
      if (has_red_zones) end = std::min(end + RedZoneOf(last.size), region.top);
    }
    Mark(StartOf(index) + end, region.top - end, 0);
    if (!options_.moves)
      region.usual_top = std::max(region.usual_top, region.top);
    const size_t gap =
        options.moves ? std::max(region.usual_top, end) - end : 0;
    const size_t poisoned = gap <= kLongestMove ? gap : 0;
    if (poisoned > 0) Mark(StartOf(index) + end, poisoned, kFreed);
    region.top = region.base = RoundUp(end + poisoned, kBaseAlignment);
    kept_bytes_ += end;
  }
  options_ = options;
}

[[gnu::flatten]] Heap::Block* Heap::Allocate(int thread, size_t size,
                                             size_t alignment, bool zeroed) {
  const size_t room = size_t{1} << shift_;
  if (size > room || alignment > room) return nullptr;
  const size_t whole = RoundUp(std::max<size_t>(size, 1), kGranule);
  alignment = std::max(alignment, kGranule);
  Block* block = reusable_.empty() ? nullptr : Reuse(thread, whole, alignment);
  if (block == nullptr) block = Extend(thread % kRegions, whole, alignment);
  if (block == nullptr) return nullptr;
  ++new_blocks_;
  block->allocation.execution = execution_;
  block->usable = has_red_zones ? size : whole;
  map[(Offset(block->memory) + whole) / kGranule - 1] =
      size == 0 && has_red_zones ? kRedZone : whole - block->usable;

  const size_t filled =
      options_.fills && !zeroed ? std::min(whole, kMostFilled) : 0;
  if (filled > 0) std::memset(block->memory, kFiller, filled);
  filled_ |= filled > 0;
  if (filled == kMostFilled && size > filled) partly_filled_ = size;
  // What was never touched is zero, and stays out of memory.
  Region& region = regions_[Offset(block->memory) >> shift_];
  const size_t offset = Offset(block->memory) & (room - 1);
  if (const size_t end = std::min(offset + whole, region.dirty);
      offset + filled < end)
    std::memset(block->memory + filled, 0, end - offset - filled);
  region.dirty = std::max(region.dirty, region.top);
  return block;
}

Heap::Block* Heap::Extend(int index, size_t size, size_t alignment) {
  Region& region = regions_[index];
  char* const origin = StartOf(index);
  const auto at = reinterpret_cast<uintptr_t>(origin);
  const size_t zone = has_red_zones ? RedZoneOf(size) : 0;
  const size_t offset = RoundUp(at + region.top + zone, alignment) - at;
  if (offset + size + zone > size_t{1} << shift_) return nullptr;
  if (has_red_zones) {
    Mark(origin + region.top, offset - region.top, kRedZone);
    Mark(origin + offset + size, zone, kRedZone);
  }
  region.top = offset + size + zone;
  crowded_ |= options_.may_be_long && region.top - region.base > kCrowdedBytes;
  Block& block = region.blocks.emplace_back(origin + offset, size);
  used_ |= uint32_t{1} << index;
  return &block;
}

// The last one freed comes first, as with most allocators.
Heap::Block* Heap::Reuse(int thread, size_t size, size_t alignment) {
  const auto last =
      reusable_.rbegin() +
      static_cast<ptrdiff_t>(std::min(reusable_.size(), kReusableLookedAt));
  const auto found =
      std::find_if(reusable_.rbegin(), last, [&](const Reusable& block) {
        return block.size == size &&
               (!options_.reuses_own_only || block.freed_by == thread) &&
               reinterpret_cast<uintptr_t>(block.memory) % alignment == 0;
      });
  if (found == last) return nullptr;
  could_reuse_ = true;
  if (!options_.reuses && !crowded_) return nullptr;
  Block* const block = Find(found->memory);
  reusable_.erase(std::next(found).base());
  block->freed = false;
  Mark(block->memory, size, 0);
  return block;
}

const Heap::Block* Heap::FindNearest(const void* address) const {
  const char* const byte = static_cast<const char*>(address);
  const auto distance = [&](const Block& block) {
    return std::max(block.memory - byte, byte - (block.memory + block.usable));
  };
  const std::vector<Block>& blocks = regions_[Offset(address) >> shift_].blocks;
  const auto nearest = std::min_element(blocks.begin(), blocks.end(),
                                        [&](const Block& a, const Block& b) {
                                          return distance(a) < distance(b);
                                        });
  return nearest != blocks.end() ? &*nearest : nullptr;
}

Heap::Block* Heap::Find(const void* address) {
  std::vector<Block>& blocks = regions_[Offset(address) >> shift_].blocks;
  const auto after =
      std::upper_bound(blocks.begin(), blocks.end(), address,
                       [](const void* wanted, const Block& block) {
                         return wanted < block.memory;
                       });
  if (after == blocks.begin()) return nullptr;
  Block& block = after[-1];
  return address < block.memory + block.size ? &block : nullptr;
}

void Heap::Free(Block& block, bool reusable) {
  block.freed = true;
  new_blocks_ -= block.allocation.execution == execution_ ? 1 : 0;
  Mark(block.memory, block.size, kFreed);
  const size_t region = Offset(block.memory) >> shift_;
  if (reusable &&
      block.memory >= StartOf(static_cast<int>(region)) + regions_[region].base)
    reusable_.push_back({block.memory, block.size, block.freeing.thread});
}

}  // namespace linstress
