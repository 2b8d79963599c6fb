// What executions did not explore. It is valid when all zero, so it can be in
// shared memory.

#ifndef LINSTRESS_HARNESS_ENGINE_BLIND_SPOTS_H_
#define LINSTRESS_HARNESS_ENGINE_BLIND_SPOTS_H_

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <vector>

#include "harness/platform/code.h"
#include "harness/util/fixed_text.h"
#include "harness/workload/site_use.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

class BlindSpots {
 public:
  // Where a thread was held back, and where it was deep in a long loop.
  void NoteWait(const internal::Access& access) { wait_.Note(access); }
  void NoteLongLoop(const internal::Access& access) { long_loop_.Note(access); }
  // A function with no instrumentation, or an instruction.
  struct Unseen {
    Code code;
    bool assembly;
  };
  // Two accesses that only `unseen` may have ordered.
  struct Doubt {
    Code first;
    Code second;
    Unseen unseen;
  };
  void NoteDoubt(const Doubt& doubt) {
    if (doubt_.unseen.code == nullptr) doubt_ = doubt;
  }
  // What kept a load from reading an older store: such code, or code beside
  // the sync policy that synchronizes by other means.
  void NoteNoStaleRead(const Unseen& unseen) {
    if (no_stale_read_.code == nullptr) no_stale_read_ = unseen;
  }
  void NoteForeignCode(std::span<const Code> stack) {
    if (foreign_code_[0] != nullptr) return;
    std::copy_n(stack.begin(), std::min(stack.size(), foreign_code_.size()),
                foreign_code_.begin());
  }
  void NoteTurns() { turns_ = true; }
  SiteUse& site_use() { return site_use_; }

  void operator|=(const BlindSpots& other);

  // A clause for each way in which loops were cut short.
  std::vector<std::string> Cuts() const;
  // Sentences on the races that were not judged, and the stale reads that were
  // not tried.
  std::vector<std::string> Doubts() const;

 private:
  // The least name of all those noted, so that their order does not matter.
  struct Example {
    void Note(const internal::Access& access) {
      const Site& site = access.site;
      if (access.code != nullptr && site.name[0] == 0) {
        code = std::max(code, access.code);
      } else if (site.name != last_name || site.line != last_line) {
        NoteNew(site);
      }
    }
    void NoteNew(const Site& site);
    void Offer(const std::string& other);
    void operator|=(const Example& other);
    std::string Name() const;

    // In instrumented code, which is slow to name.
    Code code;
    const char* last_name;
    int last_line;
    FixedText<120> name;
  };

  Example wait_;
  Example long_loop_;
  bool turns_;
  Doubt doubt_;
  Unseen no_stale_read_;
  std::array<Code, 8> foreign_code_;
  SiteUse site_use_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_BLIND_SPOTS_H_
