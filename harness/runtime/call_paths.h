// Numbers the call paths that free memory, so that poison can say which did.
// A path is named only when a crash needs it: the C library may call free while
// it holds a lock that reading line tables would take.
//
// Thread safety: any thread may call these. They take no lock.

#ifndef LINSTRESS_HARNESS_RUNTIME_CALL_PATHS_H_
#define LINSTRESS_HARNESS_RUNTIME_CALL_PATHS_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "harness/platform/code.h"
#include "harness/runtime/poison.h"

namespace linstress {

class CallPaths {
 public:
  // The innermost call comes first. Null follows the outermost.
  using Path = std::array<Code, 10>;

  // Paths that find no room share the tag 0, whose path is empty.
  PoisonTag TagOf(const Path& path) {
    uint64_t hash = 0;
    for (const Code code : path)
      hash = (hash ^ reinterpret_cast<uintptr_t>(code)) * 0x9E3779B97F4A7C15;
    hash |= 1;
    for (size_t probe = 0; probe < kProbes; ++probe) {
      const size_t tag = 1 + ((hash >> 32) + probe) % (kPoisonTags - 1);
      Entry& entry = entries_[tag];
      uint64_t known = entry.hash.load(std::memory_order_relaxed);
      if (known == 0 && entry.hash.compare_exchange_strong(known, hash)) {
        entry.path = path;
        entry.whole.store(true, std::memory_order_release);
        known = hash;
      }
      if (known == hash) return static_cast<PoisonTag>(tag);
    }
    return 0;
  }

  // Returns nothing for a tag that was never given.
  std::optional<Path> PathOf(PoisonTag tag) const {
    const Entry& entry = entries_[tag];
    if (entry.whole.load(std::memory_order_acquire)) return entry.path;
    if (tag == 0 || entry.hash.load() != 0) return Path{};
    return std::nullopt;
  }

 private:
  static constexpr size_t kProbes = 16;

  struct Entry {
    std::atomic<uint64_t> hash{0};
    std::atomic<bool> whole{false};
    Path path{};
  };

  std::array<Entry, kPoisonTags> entries_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_CALL_PATHS_H_
