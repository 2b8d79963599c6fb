#include "harness/runtime/host.h"

namespace linstress {

internal::Scheduler* LinstressCurrentScheduler() {
  return internal::current_scheduler;
}

}  // namespace linstress
