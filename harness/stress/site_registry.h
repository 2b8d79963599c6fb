// The site registry numbers the yield sites of a run, and keeps what all the
// threads have counted at them. It adds the experience of earlier runs when it
// judges a site or a pair of sites.
//
// Thread safety: any thread may call these functions. NotePair uses only
// relaxed atomics, so that it hides no race from ThreadSanitizer.

#ifndef LINSTRESS_HARNESS_STRESS_SITE_REGISTRY_H_
#define LINSTRESS_HARNESS_STRESS_SITE_REGISTRY_H_

#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "harness/stress/experience.h"
#include "harness/stress/shared_log.h"

namespace linstress {

class SiteRegistry {
 public:
  SiteRegistry(RunState& state, const Experience& earlier)
      : state_(state), earlier_(earlier) {}

  // Returns the site's index in the shared log. Sites that do not fit there
  // share the last index.
  uint32_t Number(const std::string& name);

  // Returns the site's counts so far, with those of earlier runs. This takes a
  // lock, because a thread that the structure started may end and add its
  // counts at any time.
  SiteCounts AddCounts(uint32_t site, const SiteCounts& counts);

  // Counts a contest. Returns its novelty, which is 1 for a new pair, falls
  // with each sighting, and is 0 for a common pair.
  double NotePair(uint32_t paused, uint32_t other);

 private:
  void RecallPairs(const std::string& name, uint32_t number);

  RunState& state_;
  const Experience& earlier_;
  std::mutex mutex_;
  std::map<std::string, uint32_t> numbers_;
  // This holds the earlier runs' counts, by the site's number.
  std::vector<SiteCounts> recalled_;
};

// Returns what the run that used `state` has counted by itself.
Experience ExperienceOf(const RunState& state);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_SITE_REGISTRY_H_
