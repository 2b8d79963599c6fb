// Seeded histories, for tests and benchmarks.

#ifndef LINSTRESS_CHECKER_TESTING_RANDOM_HISTORY_H_
#define LINSTRESS_CHECKER_TESTING_RANDOM_HISTORY_H_

#include <cstdint>
#include <string>
#include <vector>

#include "linstress/history.h"

namespace linstress {

struct HistoryShape {
  std::string model = "set";
  int operations = 8;
  int threads = 3;
  int keys = 1;
  int values = 3;
  // An operation lasts up to twice this, and a thread rests up to half of it.
  int64_t ticks = 3;
  int pending_percent = 0;
  // The share of results that are changed at random.
  int wrong_percent = 0;
  // Only the operation at this place in the true order goes wrong, or the next
  // one that can.
  int wrong_at = -1;
  // No value is written twice, and `values` is ignored. What goes wrong is then
  // what a broken structure would do: lose, repeat or swap an element, or give
  // a stale value.
  bool distinct = false;
  // Only the first two of the model's operations are called.
  bool plain = false;
  // How many elements, or whether a value, there is at the start.
  int initial = 0;
  int capacity = 0;
  // If not 0, a container swells to this many elements and drains, in turn.
  int swell = 0;
  // The share of operations that last a hundred times longer.
  int paused_per_mille = 0;
};

// In the order of the calls. Linearizable unless results were changed.
History RandomHistory(const HistoryShape& shape, uint64_t seed);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_TESTING_RANDOM_HISTORY_H_
