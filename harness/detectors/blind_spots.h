// Records what executions did not explore. It is valid when all zero, so it can
// be in shared memory.

#ifndef LINSTRESS_HARNESS_DETECTORS_BLIND_SPOTS_H_
#define LINSTRESS_HARNESS_DETECTORS_BLIND_SPOTS_H_

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <vector>

#include "harness/platform/code.h"
#include "harness/runtime/event.h"
#include "harness/util/fixed_text.h"

namespace linstress {

class BlindSpots {
 public:
  // A thread was held back at the event, or was deep in a long loop.
  void NoteWait(const Event& event) { wait_.Note(event); }
  void NoteLongLoop(const Event& event) { long_loop_.Note(event); }
  // This is a function with no instrumentation, or an instruction.
  struct Unseen {
    Code code;
    bool assembly;
  };
  // Only `unseen` may have ordered these two accesses.
  struct Doubt {
    Code first;
    Code second;
    Unseen unseen;
  };
  void NoteDoubt(const Doubt& doubt) {
    if (doubt_.unseen.code == nullptr) doubt_ = doubt;
  }
  // Only a race that is accepted orders these two accesses.
  void NoteAcceptedOrder(Code first, Code second) {
    if (accepted_order_[0] == nullptr) accepted_order_ = {first, second};
  }
  // Unseen code kept a load from reading an older store.
  void NoteNoStaleRead(const Unseen& unseen) {
    if (no_stale_read_.code == nullptr) no_stale_read_ = unseen;
  }
  // So did code beside the sync policy that synchronizes by other means.
  void NoteForeignCode(std::span<const Code> stack) {
    if (foreign_code_[0] != nullptr) return;
    std::copy_n(stack.begin(), std::min(stack.size(), foreign_code_.size()),
                foreign_code_.begin());
  }
  void NoteTurns() { turns_ = true; }

  void operator|=(const BlindSpots& other);

  // Returns a clause for each way in which loops were cut short.
  std::vector<std::string> Cuts() const;
  // Returns sentences on the races that were not judged, and the stale reads
  // that were not tried.
  std::vector<std::string> Doubts() const;

 private:
  // Keeps the least name of all those noted, so that their order does not
  // matter.
  struct Example {
    void Note(const Event& event) {
      const Site& site = event.site;
      if (event.code != nullptr && !event.named()) {
        code = std::max(code, event.code);
      } else if (site.name != last_name || site.line != last_line) {
        NoteNew(site);
      }
    }
    void NoteNew(const Site& site);
    void Offer(const std::string& other);
    void operator|=(const Example& other);
    std::string Name() const;

    // Instrumented code is kept by address, since it is slow to name.
    Code code;
    const char* last_name;
    int last_line;
    FixedText<120> name;
  };

  Example wait_;
  Example long_loop_;
  bool turns_;
  Doubt doubt_;
  std::array<Code, 2> accepted_order_;
  Unseen no_stale_read_;
  std::array<Code, 8> foreign_code_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_BLIND_SPOTS_H_
