// Seeded histories, and an oracle that shares no code with the checker's
// models or search. For tests and benchmarks.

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
};

// In the order of the calls. Linearizable unless results were changed.
History RandomHistory(const HistoryShape& shape, uint64_t seed);

// Tries every order of the whole history, with no partitions and no memory.
bool BruteForce(const History& history);

// Whether `order` is legal, keeps real-time order, and leaves out only pending
// operations.
bool IsLinearization(const History& history, const std::vector<size_t>& order);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_TESTING_RANDOM_HISTORY_H_
