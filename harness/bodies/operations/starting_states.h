// The states that an exhaustive search starts its programs from.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_STARTING_STATES_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_STARTING_STATES_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "linstress/target.h"

namespace linstress {

// A container with more room is not filled by a set-up.
inline constexpr int64_t kLongestFill = 200;

// Keys and values are by their numbers; see Ranges.
struct StartingStates {
  uint64_t count = 0;
  // It returns the operations that lead to one state. The shortest come first.
  std::function<std::vector<Operation>(uint64_t number)> setup;
  // This names the space that was searched, as in "all 79 ...".
  std::string description;
  // If that does not say how many keys there are, the program's sentence must.
  bool names_keys = true;
};

// This works for any target, from its model's roles. It returns nothing if
// there are too many.
std::optional<StartingStates> UsualStartingStates(const Target& target,
                                                  int keys);

// Puts `keys` in, in that order, and takes out again those whose bit is set in
// `removed`. The target must have operations for that. Each key gets a value of
// its own, which is not among the workers' values from 1 to `largest`.
std::vector<Operation> FillThenRemove(const Target& target,
                                      std::span<const int64_t> keys,
                                      uint64_t removed, int largest);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_STARTING_STATES_H_
