#include "harness/runtime/heap.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>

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
    freed_map = reinterpret_cast<bool*>(start + size);
    bytes = size;
    return;
  }
  throw std::bad_alloc();
}

void Heap::Mark(const char* memory, size_t size, bool freed) {
  std::memset(freed_map + Offset(memory) / kGranule, freed ? 1 : 0,
              size / kGranule);
}

void Heap::StartExecution(bool reuses, bool moves) {
  ++execution_;
  reuses_ = reuses;
  could_reuse_ = false;
  reusable_.clear();
  kept_bytes_ = 0;
  for (uint32_t rest = used_; rest != 0; rest &= rest - 1) {
    const int index = std::countr_zero(rest);
    Region& region = regions_[index];
    std::vector<Block>& blocks = region.blocks;
    while (!blocks.empty() && blocks.back().freed) blocks.pop_back();
    const size_t end = blocks.empty() ? 0
                                      : blocks.back().memory +
                                            blocks.back().size - StartOf(index);
    Mark(StartOf(index) + end, region.top - end, /*freed=*/false);
    if (!moved_) region.usual_top = std::max(region.usual_top, region.top);
    const size_t gap = moves ? std::max(region.usual_top, end) - end : 0;
    const size_t poisoned = gap <= kLongestMove ? gap : 0;
    if (poisoned > 0) Mark(StartOf(index) + end, poisoned, /*freed=*/true);
    region.top = region.base = RoundUp(end + poisoned, kBaseAlignment);
    kept_bytes_ += end;
  }
  moved_ = moves;
}

void* Heap::Allocate(int thread, size_t size, size_t alignment) {
  const size_t room = size_t{1} << shift_;
  if (size > room || alignment > room) return nullptr;
  size = RoundUp(std::max<size_t>(size, 1), kGranule);
  alignment = std::max(alignment, kGranule);
  if (void* memory = reusable_.empty() ? nullptr : Reuse(size, alignment))
    return memory;

  const int index = thread % kRegions;
  Region& region = regions_[index];
  char* const origin = StartOf(index);
  const auto at = reinterpret_cast<uintptr_t>(origin);
  const size_t offset = RoundUp(at + region.top, alignment) - at;
  if (offset + size > room) return nullptr;
  region.top = offset + size;
  // What was never touched is zero, and stays out of memory.
  if (offset < region.dirty)
    std::memset(origin + offset, 0, std::min(size, region.dirty - offset));
  region.dirty = std::max(region.dirty, region.top);
  Block& block = region.blocks.emplace_back();
  block.memory = origin + offset;
  block.size = size;
  used_ |= uint32_t{1} << index;
  return origin + offset;
}

// The last one freed comes first, as with most allocators.
void* Heap::Reuse(size_t size, size_t alignment) {
  const auto last =
      reusable_.rbegin() +
      static_cast<ptrdiff_t>(std::min(reusable_.size(), kReusableLookedAt));
  const auto found =
      std::find_if(reusable_.rbegin(), last, [&](const Reusable& block) {
        return block.size == size &&
               reinterpret_cast<uintptr_t>(block.memory) % alignment == 0;
      });
  if (found == last) return nullptr;
  could_reuse_ = true;
  if (!reuses_) return nullptr;
  char* const memory = found->memory;
  reusable_.erase(std::next(found).base());
  Find(memory)->freed = false;
  Mark(memory, size, /*freed=*/false);
  return std::memset(memory, 0, size);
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
  Mark(block.memory, block.size, /*freed=*/true);
  const size_t region = Offset(block.memory) >> shift_;
  if (reusable &&
      block.memory >= StartOf(static_cast<int>(region)) + regions_[region].base)
    reusable_.push_back({block.memory, block.size});
}

}  // namespace linstress
