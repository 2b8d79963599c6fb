// What profiles, traces and schedules call a site.

#ifndef LINSTRESS_HARNESS_RUNTIME_SITE_NAME_H_
#define LINSTRESS_HARNESS_RUNTIME_SITE_NAME_H_

#include <string>

#include "linstress/internal/scheduler.h"

namespace linstress {

// "unlink", or "list.h:42".
std::string SiteName(const Site& site);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_SITE_NAME_H_
