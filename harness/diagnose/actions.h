// Puts what an event did into the words of a trace.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_ACTIONS_H_
#define LINSTRESS_HARNESS_DIAGNOSE_ACTIONS_H_

#include <string>

#include "harness/bodies/spectator.h"

namespace linstress {

// The event has been performed.
std::string DescribeAction(const Event& event, Narrator& narrator);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_ACTIONS_H_
