// What a campaign needs to know about earlier releases.
//
// A journal holds the digest of its plan, and resumes only under a plan with
// the same digest. The built-in scenarios, defaults and trees have changed
// since release 1, so a digest is always taken of the plan as that release
// would have loaded it.

#ifndef LINSTRESS_HARNESS_FAILURE_LEGACY_CAMPAIGNS_H_
#define LINSTRESS_HARNESS_FAILURE_LEGACY_CAMPAIGNS_H_

#include <vector>

#include "harness/workload/scenario.h"
#include "linstress/target.h"

namespace linstress::legacy {

// Returns `scenario` with the defaults and the descriptions of release 1.
Scenario ScenarioForDigest(Scenario scenario);

// Returns the canaries that release 1 gave to a plan that names none, whatever
// the plan's targets were.
std::vector<const Target*> CanariesForDigest();

// Returns the text of the built-in plan of releases 1 and 2. A campaign that
// was begun under that plan is resumed under it.
const char* EarlierBuiltInPlan();

// The built-in plan of release 1 tested only the default target, where release
// 2's tested every subject. These return whether that plan had `target` in its
// jobs, and whether it had `canary`.
bool WasInSingleSubjectPlan(const Target& target);
bool WasCanaryOfSingleSubjectPlan(const Target& canary);

}  // namespace linstress::legacy

#endif  // LINSTRESS_HARNESS_FAILURE_LEGACY_CAMPAIGNS_H_
