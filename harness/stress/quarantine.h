// A quarantine keeps one thread's most recently freed blocks from being used
// again, so that a stale pointer still finds them dead.

#ifndef LINSTRESS_HARNESS_STRESS_QUARANTINE_H_
#define LINSTRESS_HARNESS_STRESS_QUARANTINE_H_

#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <utility>
#include <vector>

namespace linstress {

class BlockQuarantine {
 public:
  // A larger block takes too long to poison.
  static constexpr size_t kLargestBlock = 16 << 10;

  BlockQuarantine() = default;
  BlockQuarantine(const BlockQuarantine&) = delete;
  BlockQuarantine& operator=(const BlockQuarantine&) = delete;
  ~BlockQuarantine() {
    for (const Block& block : blocks_) Free(block);
  }

  // Takes a block from malloc, whose first `poisoned` bytes are poison.
  void Add(void* memory, size_t poisoned) {
    if (blocks_.size() < kBlocks) return blocks_.push_back({memory, poisoned});
    Free(std::exchange(blocks_[oldest_++ % kBlocks], {memory, poisoned}));
  }

 private:
  static constexpr size_t kBlocks = 4096;

  struct Block {
    void* memory;
    size_t poisoned;
  };

  // The block's next owner must not find poison in it. The compiler would drop
  // a memset before a free.
  static void Free(const Block& block) {
    explicit_bzero(block.memory, block.poisoned);
    std::free(block.memory);
  }

  std::vector<Block> blocks_;
  size_t oldest_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_QUARANTINE_H_
