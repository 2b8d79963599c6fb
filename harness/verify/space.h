// Says exactly what the finished sizes of a search have covered.

#ifndef LINSTRESS_HARNESS_VERIFY_SPACE_H_
#define LINSTRESS_HARNESS_VERIFY_SPACE_H_

#include <optional>
#include <string>
#include <vector>

#include "harness/util/json.h"
#include "harness/verify/search_state.h"
#include "linstress/explore.h"

namespace linstress {

// Returns a phrase such as "every RC11 execution of ...". It names only
// the sizes that are within no other. It is empty if there is no size.
std::string DescribeSpace(const std::vector<SizeTotals>& finished,
                          MemoryModel memory);

// Returns why these sizes, of a whole search, are no pass although none failed.
std::optional<std::string> WhyNothingIsVerified(
    const std::vector<SizeTotals>& finished);

// Returns words such as "46 executions and 4 blocked of 2 programs".
std::string DescribeCounts(const PassTotals& totals);

// Adds the counts, the space and the sizes to a result's JSON.
void AddCoverage(const PassTotals& totals, const std::string& space,
                 const std::vector<SizeTotals>& finished, Json& json);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_SPACE_H_
