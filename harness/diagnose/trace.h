// Watches an execution, and writes it down for people.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_TRACE_H_
#define LINSTRESS_HARNESS_DIAGNOSE_TRACE_H_

#include <cstddef>
#include <functional>
#include <string>

#include "harness/trials/trials.h"

namespace linstress {

// It is called just before each step's event.
using Breakpoint = std::function<void(size_t step, const std::string& site)>;

// Follows a recording. The result has its sites, table, frames and stacks, and
// the evidence of its failure.
Recorded Trace(Trials& trials, const Recording& recording,
               Breakpoint breakpoint = nullptr);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_TRACE_H_
