// A structure can be its own model only if its results follow from the order of
// its calls. So before such a structure is accused, this makes a history's
// calls one at a time, again and again, and changes all else that a result
// might depend on: the time, the calling thread, the addresses on the heap and
// the work of the background task. The repetition itself shows random numbers
// and static counters.

#ifndef LINSTRESS_HARNESS_TARGET_REPEATABILITY_H_
#define LINSTRESS_HARNESS_TARGET_REPEATABILITY_H_

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "absl/time/time.h"
#include "linstress/target.h"

namespace linstress {

// An answer is an operation's value and text. It is unset if the call threw.
using Answer = std::optional<std::pair<Value, std::string>>;

Answer Ask(Instance& instance, const Operation& op);

// Returns the sentence for an operation whose results differed. `when` may say
// under which change.
std::string DescribeVariation(const History& history, const Operation& op,
                              const std::string& when = "");

// Returns a sentence on a result that varies, if it finds one. To find one that
// is rare, it makes up to `extra_repeats` more runs, for at most `extra_time`.
// The target's code runs in this process.
std::optional<std::string> FindVariation(const Target& target,
                                         const History& history,
                                         uint64_t extra_repeats,
                                         absl::Duration extra_time);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_REPEATABILITY_H_
