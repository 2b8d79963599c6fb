// Says which settings a strategy may give its executions.

#ifndef LINSTRESS_HARNESS_STRATEGIES_ALLOWED_SETTINGS_H_
#define LINSTRESS_HARNESS_STRATEGIES_ALLOWED_SETTINGS_H_

#include <optional>

#include "harness/engine/choice_log.h"
#include "harness/strategies/census.h"

namespace linstress {

struct AllowedSettings {
  // This allows every setting of the heap.
  bool may_reuse_memory = false;
  bool may_read_stale = false;
  bool may_reorder_stores = false;
  bool may_be_spurious = true;
  // One operation of the body may take far more steps than all the rest.
  bool lopsided = false;
  // The body is the only one, and gets all the executions of a search.
  bool free_form = false;
  // It learns from each execution that keeps a trail. If it is null, none does.
  Census* census = nullptr;
  // If this is set, every execution has it, whatever the rest say.
  std::optional<Setting> only = {};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_ALLOWED_SETTINGS_H_
