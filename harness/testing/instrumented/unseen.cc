// Linked into the instrumented program, and not instrumented itself.

#include <atomic>
#include <cstdint>

void UnseenLock(std::atomic<bool>& held) {
  while (held.exchange(true, std::memory_order_acquire)) continue;
}

void UnseenUnlock(std::atomic<bool>& held) {
  held.store(false, std::memory_order_release);
}

int64_t UnseenIdentity(int64_t number) { return number; }
