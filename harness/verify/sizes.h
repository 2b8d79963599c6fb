// The sizes of program that a verification goes through.

#ifndef LINSTRESS_HARNESS_VERIFY_SIZES_H_
#define LINSTRESS_HARNESS_VERIFY_SIZES_H_

#include <vector>

#include "harness/verify/search_state.h"
#include "harness/workload/job.h"

namespace linstress {

// Returns whether the job says how large its programs are, or has only one.
bool HasGivenSize(const Job& job);

// Returns the scenario's shape with each size filled in, from the smallest.
// What the scenario fixes stays fixed.
std::vector<ExploreShape> SizesToVerify(const Job& job);

ProgramSize SizeOf(const ExploreShape& shape);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_SIZES_H_
