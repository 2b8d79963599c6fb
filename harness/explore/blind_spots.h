// What executions did not explore. It is valid when all zero, so it can be in
// shared memory.

#ifndef LINSTRESS_HARNESS_EXPLORE_BLIND_SPOTS_H_
#define LINSTRESS_HARNESS_EXPLORE_BLIND_SPOTS_H_

#include <string>
#include <vector>

#include "harness/util/fixed_text.h"
#include "harness/workload/site_use.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

class BlindSpots {
 public:
  // Where a thread was held back, and where it was deep in a long loop.
  void NoteWait(const Site& site) { wait_.Note(site); }
  void NoteLongLoop(const Site& site) { long_loop_.Note(site); }
  void NoteTurns() { turns_ = true; }
  SiteUse& site_use() { return site_use_; }

  void operator|=(const BlindSpots& other);

  // A clause for each way in which loops were cut short.
  std::vector<std::string> Cuts() const;

 private:
  // The least name of all those noted, so that their order does not matter.
  struct Example {
    void Note(const Site& site) {
      if (site.name != last_name || site.line != last_line) NoteNew(site);
    }
    void NoteNew(const Site& site);
    void Offer(const std::string& other);

    const char* last_name;
    int last_line;
    FixedText<120> name;
  };

  Example wait_;
  Example long_loop_;
  bool turns_;
  SiteUse site_use_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_BLIND_SPOTS_H_
