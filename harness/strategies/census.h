// Says where the threads of one body have met, from the trails of its earlier
// executions. Its lists are in the order of the steps, so no choice that is
// made from them depends on an address.

#ifndef LINSTRESS_HARNESS_STRATEGIES_CENSUS_H_
#define LINSTRESS_HARNESS_STRATEGIES_CENSUS_H_

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/engine/strategy.h"
#include "harness/engine/word_table.h"
#include "harness/strategies/frontier.h"

namespace linstress {

class Census {
 public:
  // A site is a line of code, together with the calls that led to it.
  struct Site {
    bool Has(const TrailStep& step) const {
      return step.code == code && step.stack == stack;
    }

    Code code;
    uint32_t stack;
    // It had this many steps in the last execution that came to it.
    uint32_t visits = 0;
    uint64_t last_execution = 0;
    // This many executions have postponed it.
    uint32_t times_postponed = 0;
  };

  void Clear();
  void Learn(std::span<const TrailStep> trail, const ChoiceLog& log,
             const ExecutionSummary& summary);

  uint64_t executions() const { return executions_; }
  // Returns the last execution's steps at words that two threads came to, and
  // one of them wrote.
  const std::vector<TrailStep>& contested() const { return contested_; }
  // Returns the sites that have had such a step in any execution.
  std::vector<Site>& sites() { return sites_; }
  Frontier& frontier() { return frontier_; }

 private:
  struct Word {
    int16_t first_thread = kNoThread;
    bool several_threads = false;
    bool written = false;
  };

  uint64_t executions_ = 0;
  WordTable<Word> words_;
  std::vector<TrailStep> contested_;
  Frontier frontier_;
  std::vector<Site> sites_;
  absl::flat_hash_map<std::pair<Code, uint32_t>, size_t> site_numbers_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_CENSUS_H_
