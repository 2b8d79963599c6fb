// A mutation in words, as JSON, and as a page.

#ifndef LINSTRESS_HARNESS_MUTATE_RESULTS_H_
#define LINSTRESS_HARNESS_MUTATE_RESULTS_H_

#include <string>

#include "harness/mutate/mutation.h"
#include "harness/util/json.h"

namespace linstress {

// A row for each mutant, by source line.
std::string MutantTable(const Mutation& mutation);
// How many were caught, and what a survivor does and does not mean.
std::string MutantCounts(const Mutation& mutation);
std::string MutantAdvice(const Mutation& mutation);

Json ToJson(const Mutant& mutant);
std::string MutationPage(const Mutation& mutation, const std::string& title);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_MUTATE_RESULTS_H_
