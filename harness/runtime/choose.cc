// linstress::Choose, which a test calls for a choice that is not of a thread.

#include <stdexcept>

#include "harness/runtime/runtime.h"
#include "harness/runtime/site.h"
#include "harness/util/random.h"
#include "linstress/test.h"

namespace linstress {

LINSTRESS_RUNTIME_CODE uint32_t Choose(uint32_t count) {
  constexpr const char* kNoChoice =
      "linstress::Choose needs a count of at least 1";
  const bool is_empty = static_cast<int32_t>(count) <= 0;
  if (const InRuntime runtime; runtime) {
    if (is_empty) runtime.Crash(kNoChoice);
    runtime->FinishNativeAccess();
    return count == 1 ? 0 : runtime->Choose(count);
  }
  const instrument::NoSites no_sites;
  if (is_empty) throw std::invalid_argument(kNoChoice);
  if (internal::Scheduler* const scheduler = instrument::ThisThreadsScheduler())
    return scheduler->Choose(count);
  static thread_local Random random(FreshSeed());
  return random.Below(count);
}

}  // namespace linstress
