// Follows a path to a rare state, and goes on from there by POS.

#ifndef LINSTRESS_HARNESS_STRATEGIES_RESUMING_H_
#define LINSTRESS_HARNESS_STRATEGIES_RESUMING_H_

#include <cstddef>
#include <optional>

#include "harness/strategies/frontier.h"
#include "harness/strategies/picker.h"
#include "harness/strategies/pos.h"

namespace linstress {

class Resuming final : public Picker {
 public:
  // Call it before Start. The execution must have the setting of the path's
  // log.
  void SetPath(const Frontier::Path& path) { path_ = path; }

  void Start(Random& random, const Hints& hints) override {
    others_.Start(random, hints);
    steps_ = next_step_ = next_other_ = 0;
  }

  int Pick(Random& random, const Offer& offer) override {
    const std::vector<Choice>& choices = path_.log->choices;
    // Some steps of the log are taken with no pick.
    while (steps_ <= offer.steps_taken && steps_ < path_.steps) {
      const Choice& choice = choices[next_step_++];
      if (choice.is_step() && steps_++ == offer.steps_taken &&
          Contains(offer.enabled, static_cast<int>(choice.value)))
        return static_cast<int>(choice.value);
    }
    return others_.Pick(random, offer);
  }

  // Returns the path's next choice of a waiter or a move, while it has one.
  std::optional<uint32_t> Choose(uint32_t count) {
    const std::vector<Choice>& choices = path_.log->choices;
    while (steps_ < path_.steps && next_other_ < choices.size()) {
      const Choice& choice = choices[next_other_++];
      if (!choice.is_step()) return choice.value % count;
    }
    return std::nullopt;
  }

 private:
  Frontier::Path path_;
  size_t steps_ = 0;
  // These two are indices among the log's choices.
  size_t next_step_ = 0;
  size_t next_other_ = 0;
  Pos others_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_RESUMING_H_
