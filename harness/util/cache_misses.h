// What a forked child adds to a cache is lost with it. So the caches of facts
// about the program's code tell of their misses here, and a parent that forks
// for every execution looks the same things up for its later children.

#ifndef LINSTRESS_HARNESS_UTIL_CACHE_MISSES_H_
#define LINSTRESS_HARNESS_UTIL_CACHE_MISSES_H_

#include <vector>

namespace linstress {

struct CacheMiss {
  void (*look_up)(const void* address);
  const void* address;
};

// It is null unless the parent is to hear of this process's misses.
inline constinit std::vector<CacheMiss>* cache_misses = nullptr;

inline void NoteCacheMiss(void (*look_up)(const void*), const void* address) {
  if (cache_misses != nullptr) cache_misses->push_back({look_up, address});
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_CACHE_MISSES_H_
