// Experience is what runs on real threads have learnt about one target: where
// its threads meet, and how often. A later run starts from it, and so spends
// its pauses on what the earlier ones seldom saw.

#ifndef LINSTRESS_HARNESS_STRESS_EXPERIENCE_H_
#define LINSTRESS_HARNESS_STRESS_EXPERIENCE_H_

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include "linstress/internal/scheduler.h"

namespace linstress {

// These describe the most recent visit to a site.
struct SiteTraits {
  bool operator==(const SiteTraits& other) const = default;

  internal::AccessKind kind;
  bool holding_lock;
  bool background;
};

struct SiteCounts {
  void operator+=(const SiteCounts& more) {
    reached += more.reached;
    injected += more.injected;
    contested += more.contested;
    if (more.reached > 0) traits = more.traits;
  }
  uint64_t reached;
  uint64_t injected;
  // A pause is contested if another thread accessed the same data during it,
  // and one of the two threads wrote.
  uint64_t contested;
  SiteTraits traits;
};

// The first site is where a thread was paused, and the second is where another
// thread contested that pause.
using SitePair = std::pair<std::string, std::string>;

// A pair that has been seen this often is common, and is counted no further.
inline constexpr uint16_t kCommonPair = 1000;

struct Experience {
  std::map<std::string, SiteCounts> sites;
  std::map<SitePair, uint64_t> pairs;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_EXPERIENCE_H_
