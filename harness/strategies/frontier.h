// Remembers how to get back to the states that executions have seldom reached,
// so that later ones can go on from there. A fault that needs five switches is
// then found one or two at a time. The idea is greybox fuzzing's, as in RFF
// (Wolff et al., ASPLOS 2024), whose unit is a load and the store that it
// reads. Here it is an access, with the values that all contested atomics then
// have.

#ifndef LINSTRESS_HARNESS_STRATEGIES_FRONTIER_H_
#define LINSTRESS_HARNESS_STRATEGIES_FRONTIER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/engine/strategy.h"
#include "harness/engine/word_table.h"
#include "harness/util/random.h"

namespace linstress {

class Frontier {
 public:
  // To follow the log for so many steps leads to the state.
  struct Path {
    std::shared_ptr<const ChoiceLog> log;
    uint32_t steps;
    // This counts the executions that have reached it, or set out for it.
    uint32_t visits;
  };

  void Clear();
  // The steps are those at contested words.
  void Learn(std::span<const TrailStep> steps, const ChoiceLog& log,
             const ExecutionSummary& summary);
  // Returns a path to a rare state, or null if none is known.
  const Path* Choose(Random& random);

 private:
  std::vector<Path> paths_;
  absl::flat_hash_map<uint64_t, uint32_t> path_of_state_;
  size_t choices_kept_ = 0;
  WordTable<uint64_t> values_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_FRONTIER_H_
