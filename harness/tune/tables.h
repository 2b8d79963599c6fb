// What a tuning run found, as the tables that the terminal and the page show.

#ifndef LINSTRESS_HARNESS_TUNE_TABLES_H_
#define LINSTRESS_HARNESS_TUNE_TABLES_H_

#include <string>
#include <vector>

#include "harness/tune/laboratory.h"

namespace linstress {

// The first row is the heading.
using Table = std::vector<std::vector<std::string>>;

// "1.2 (0.9 to 1.5)".
std::string Describe(const Estimate& estimate);
Json ToJson(const Estimate& estimate);

// With a column for `tuned`, unless it is null.
Table SiteTable(const Survey& survey, const Profile* tuned);
Table ContenderTable(const Laboratory& laboratory,
                     const std::vector<Contender>& contenders);
// A row for each subject, if there are several.
Table SubjectTable(const Laboratory& laboratory,
                   const std::vector<Contender>& contenders);

// A sentence on the first contender against each of the others.
std::string Conclusion(const std::vector<Contender>& contenders);

std::string TunePage(const Laboratory& laboratory, const Survey& survey,
                     const std::vector<Contender>& contenders,
                     const std::string& title, Verdict verdict);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TUNE_TABLES_H_
