#include "harness/failure/waits.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "checker/search/terms.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

// Says why `waiting`, which the model lets go on, should have returned.
std::string WhyItCanReturn(const History& history, const Roles& roles,
                           const Operation& waiting, int64_t held) {
  const int change = roles.Change(waiting.kind);
  // The structure cannot hold such a number. So the count, which is of the
  // calls that returned, lacks a pending call that has taken effect.
  if (held < 0 || held > roles.capacity()) {
    const auto alike =
        std::count_if(history.operations().begin(), history.operations().end(),
                      [&](const Operation& op) {
                        return op.pending && roles.Change(op.kind) == change;
                      });
    return absl::StrCat(alike == 1 ? "it" : "it or a call that waits with it",
                        " has already taken effect");
  }
  return absl::StrCat(
      "the ", history.model().name(), " ",
      roles.lock() ? "is free"
      : change > 0
          ? "has room for " + WithCommas(roles.capacity() - held)
          : "holds " + Count(held, roles.container() ? "element" : "permit"));
}

}  // namespace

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
    return absl::StrCat("lost wake-up: thread ", op.thread, " still waits in ",
                        DescribeCall(history, op), ", although ",
                        WhyItCanReturn(history, roles, op, held));
  }
  return std::nullopt;
}

}  // namespace linstress
