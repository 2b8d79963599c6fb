// A paused thread sets watchpoints on the data that it is using. Another thread
// that comes to the same data can then tell that it contests the pause.
//
// Thread safety: any thread may call these functions. The atomics are relaxed,
// so they add no ordering to the target.

#ifndef LINSTRESS_HARNESS_STRESS_WATCHPOINTS_H_
#define LINSTRESS_HARNESS_STRESS_WATCHPOINTS_H_

#include <array>
#include <atomic>
#include <cstdint>

#include "linstress/internal/scheduler.h"

namespace linstress {

class Watchpoint {
 public:
  uint32_t site() const { return site_.load(kRelaxed); }
  bool contested() const { return contested_.load(kRelaxed); }

  // Only the thread that set the watchpoint may clear it.
  void Clear() { address_.store(nullptr, kRelaxed); }

 private:
  friend class Watchpoints;

  static constexpr auto kRelaxed = std::memory_order_relaxed;

  std::atomic<const void*> address_;
  std::atomic<uint32_t> site_;
  std::atomic<bool> writes_;
  std::atomic<bool> contested_;
};

class Watchpoints {
 public:
  // Watches the address of `access` for a thread that pauses at `site`. Returns
  // null if the access has no address, or its slot is taken.
  Watchpoint* Set(const internal::Access& access, uint32_t site) {
    Watchpoint& slot = SlotFor(access.address);
    const void* nobody = nullptr;
    if (access.address == nullptr || !slot.address_.compare_exchange_strong(
                                         nobody, access.address, kRelaxed)) {
      return nullptr;
    }
    slot.site_.store(site, kRelaxed);
    slot.writes_.store(Writes(access), kRelaxed);
    slot.contested_.store(false, kRelaxed);
    return &slot;
  }

  // Marks and returns the watchpoint that `access` contests, if there is one.
  // Two reads do not disturb each other.
  Watchpoint* Contest(const internal::Access& access) {
    Watchpoint& slot = SlotFor(access.address);
    if (slot.address_.load(kRelaxed) != access.address ||
        !(Writes(access) || slot.writes_.load(kRelaxed))) {
      return nullptr;
    }
    if (!slot.contested()) slot.contested_.store(true, kRelaxed);
    return &slot;
  }

 private:
  static constexpr auto kRelaxed = std::memory_order_relaxed;

  static bool Writes(const internal::Access& access) {
    return access.kind != internal::AccessKind::kLoad;
  }
  Watchpoint& SlotFor(const void* address) {
    return slots_[reinterpret_cast<uintptr_t>(address) * 0x9E3779B97F4A7C15 >>
                  54];
  }

  std::array<Watchpoint, 1024> slots_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_WATCHPOINTS_H_
