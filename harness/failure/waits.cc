#include "harness/failure/waits.h"

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "checker/search/terms.h"
#include "checker/util/text.h"

namespace linstress {

int64_t UnitsHeld(const History& history, const Roles& roles) {
  int64_t held = roles.held_at_start();
  for (const Operation& op : history.operations())
    held += op.pending ? 0 : roles.Moved(op);
  return held;
}

bool OnlyWaitsRemain(const History& history, const Roles& roles) {
  bool any = false;
  for (const Operation& op : history.operations()) {
    if (!op.pending) continue;
    // A lock that spins for ever is a hang, unless it was declared to wait.
    if (roles.lock() ? !IsAmong(history.terms().blocking, op)
                     : !roles.Waits(op.kind))
      return false;
    any = true;
  }
  return any;
}

std::optional<std::string> LostWakeUp(const History& history,
                                      const Roles& roles) {
  const int64_t held = UnitsHeld(history, roles);
  for (const Operation& op : history.operations()) {
    if (!op.pending || !roles.CanTakeEffect(op.kind, held)) continue;
    return absl::StrCat(
        "lost wake-up: thread ", op.thread, " still waits in ",
        DescribeCall(history, op), ", although the ", history.model().name(),
        " ",
        roles.lock() ? "is free"
        : roles.Change(op.kind) > 0
            ? "has room for " + WithCommas(roles.capacity() - held)
            : "holds " + Count(held, roles.container() ? "element" : "permit"));
  }
  return std::nullopt;
}

}  // namespace linstress
