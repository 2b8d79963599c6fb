// Says when two failures have the same cause, as far as one can be named.
//
// No tool can know that. Two faults may look alike, and one fault may show in
// several ways. A search for more failures leans towards calling them one, and
// a search for an explanation leans towards calling them two.

#ifndef LINSTRESS_HARNESS_FAILURE_CAUSE_H_
#define LINSTRESS_HARNESS_FAILURE_CAUSE_H_

#include <string>
#include <vector>

#include "harness/failure/failure.h"
#include "harness/failure/symptom.h"

namespace linstress {

// Returns a line to group failures by, such as "data-race at list.h:40 and
// list.h:52". It is the same for any seed, thread, key and value, and from
// either runner where both can name the same things.
std::string CauseOf(const Failure& failure);

// Returns whether `found` may be the failure `known` once more. It needs no
// shrunk schedule, so a search can ask it of every failing execution.
bool Resembles(const Symptom& found, const Symptom& known);

// Returns whether `found` resembles `known`, or their shrunk schedules get two
// wrong results by stopping a thread in the same place.
bool IsSameFault(const Failure& found, const Failure& known);

// Returns whether an execution with the symptom `scheduled` may stand for a
// failure on real threads: all that can be named of both must agree.
bool Explains(const Symptom& scheduled, const Symptom& real);

// Returns the result's `more_failures`, and then each of the other failures
// that pinning came upon, unless it is one of those again.
std::vector<const Failure*> FurtherFailures(const Result& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_CAUSE_H_
