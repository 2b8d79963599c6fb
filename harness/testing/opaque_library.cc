#include "harness/testing/opaque_library.h"

#include <cstdlib>

namespace opaque {

void Lock(std::atomic<bool>& lock) {
  while (lock.exchange(true, std::memory_order_acquire)) {
    while (lock.load(std::memory_order_relaxed)) __builtin_ia32_pause();
  }
}

void Unlock(std::atomic<bool>& lock) {
  lock.store(false, std::memory_order_release);
}

void Increment(std::atomic<int64_t>& count, bool broken) {
  int64_t seen = count.load();
  while (!count.compare_exchange_strong(seen, seen + 1) && !broken) continue;
}

int64_t NextTicket() {
  static std::atomic<int64_t> tickets{0};
  return ++tickets;
}

void Publish(std::atomic<bool>& flag) {
  flag.store(true, std::memory_order_release);
}

bool IsPublished(const std::atomic<bool>& flag) {
  return flag.load(std::memory_order_acquire);
}

asm(".pushsection .text; .globl OpaqueAdd; .type OpaqueAdd, @function; "
    "OpaqueAdd: lock incq (%rdi); ret; .popsection");

int Free(void* memory) {
  std::free(memory);
  return 0;
}

void CallAndPublish(void (*function)(void*), void* argument,
                    std::atomic<bool>& flag) {
  function(argument);
  flag.store(true, std::memory_order_release);
}

}  // namespace opaque
