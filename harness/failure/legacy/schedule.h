// Turns a schedule.json of an older version into today's.

#ifndef LINSTRESS_HARNESS_FAILURE_LEGACY_SCHEDULE_H_
#define LINSTRESS_HARNESS_FAILURE_LEGACY_SCHEDULE_H_

#include "harness/util/json.h"

namespace linstress {

// Returns anything else as it is, for the reader to accept or refuse.
Json UpgradeSchedule(Json json);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_LEGACY_SCHEDULE_H_
