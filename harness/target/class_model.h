// What the models that are made from a user's class share.

#ifndef LINSTRESS_HARNESS_TARGET_CLASS_MODEL_H_
#define LINSTRESS_HARNESS_TARGET_CLASS_MODEL_H_

#include <cstddef>
#include <string>
#include <vector>

#include "linstress/history_types.h"

namespace linstress {

inline constexpr size_t kCallsThatDescribe = 6;

// Completes "the state had to be ...". `calls` are the last of those that led
// to the state, and `more` says whether any came before them.
std::string DescribeByCalls(const History& history,
                            const std::vector<Operation>& calls, bool more);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_CLASS_MODEL_H_
