// A set that knows nothing of linstress, with a race a few instructions wide.
// linstress_instrument() puts the pauses in. Its keys are from 0 to 1023.

#include <linstress/target.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>

namespace {

template <bool kChecksAgain>
class FlagSet {
 public:
  bool contains(int64_t key) const {
    return flags_.at(key).load(std::memory_order_acquire);
  }
  bool insert(int64_t key) { return Set(key, true); }
  bool erase(int64_t key) { return Set(key, false); }

 private:
  bool Set(int64_t key, bool present) {
    if (contains(key) == present) return false;
    const std::lock_guard lock(mutex_);
    if (kChecksAgain && contains(key) == present) return false;
    flags_.at(key).store(present, std::memory_order_release);
    return true;
  }

  std::mutex mutex_;
  std::array<std::atomic<bool>, 1024> flags_{};
};

}  // namespace

LINSTRESS_REGISTER_SET("flag-set", FlagSet<false>);
LINSTRESS_REGISTER_SET("flag-set-fixed", FlagSet<true>);
