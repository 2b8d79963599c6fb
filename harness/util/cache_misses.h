// What a forked child adds to a cache is lost with it. So the caches of facts
// about the program's code tell of their misses here, and a parent that forks
// for every execution looks the same things up for its later children.

#ifndef LINSTRESS_HARNESS_UTIL_CACHE_MISSES_H_
#define LINSTRESS_HARNESS_UTIL_CACHE_MISSES_H_

#include <cstddef>

namespace linstress {

// It allocates nothing, since the allocator has such a cache too.
struct CacheMisses {
  static constexpr size_t kMost = 1 << 16;

  struct Miss {
    void (*look_up)(const void* address);
    const void* address;
    // Where the parent could not find the answer, it is given it by this.
    void (*remember)(const void* address, size_t answer);
    size_t answer;
  };

  [[gnu::always_inline]] void Add(const Miss& miss) {
    if (count < kMost) all[count++] = miss;
  }

  size_t count;
  Miss all[kMost];  // NOLINT(*-avoid-c-arrays): std::array may be instrumented.
};

// It is null unless the parent is to hear of this process's misses.
inline constinit CacheMisses* cache_misses = nullptr;

[[gnu::always_inline]] inline void NoteCacheMiss(
    const CacheMisses::Miss& miss) {
  if (cache_misses != nullptr) cache_misses->Add(miss);
}
[[gnu::always_inline]] inline void NoteCacheMiss(void (*look_up)(const void*),
                                                 const void* address) {
  NoteCacheMiss({look_up, address, nullptr, 0});
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_CACHE_MISSES_H_
