// How the dispatcher tells of a deadlock or a hang.

#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/text.h"
#include "harness/engine/threads/dispatcher.h"
#include "harness/failure/lock_wait.h"

namespace linstress {

Threads Dispatcher::HoldersFor(int thread) const {
  const Thread& waiter = threads_[thread];
  const void* address = waiter.waits_at->address;
  switch (waiter.need.of) {
    case Need::Of::kPolicyMutex:
      return Only(static_cast<const internal::OwnedMutex*>(address)->holder());
    case Need::Of::kLock:
    case Need::Of::kSharedLock:
      return locks_.Holders(address);
    case Need::Of::kEndOfThread:
      return Only(waiter.need.thread);
    default:
      return 0;
  }
}

std::string Dispatcher::DescribeWait(int thread) const {
  const Thread& waiter = threads_[thread];
  const std::string name = ThreadName(thread);
  const std::string site = NameOf(*waiter.waits_at);
  const Threads holders = HoldersFor(thread);
  if (holders == 0) {
    return absl::StrCat(name,
                        waiter.waits_at->address == nullptr
                            ? " sleeps for ever at "
                            : " waits to be notified at ",
                        site);
  }
  // Of several readers, itself or else the first.
  const int holder = (holders & Only(thread)) != 0 ? thread : Nth(holders, 0);
  if (waiter.need.of == Need::Of::kEndOfThread)
    return absl::StrCat(name, " waits at ", site, " for ", ThreadName(holder),
                        " to end");
  return LockWait{name, site, ThreadName(holder), (live_ & Only(holder)) == 0}
      .Describe();
}

void Dispatcher::ReportDeadlock(Threads stuck) {
  Finding finding{FailureKind::kDeadlock, ""};
  for (; stuck != 0; stuck &= stuck - 1) {
    const int thread = Nth(stuck, 0);
    const internal::Access& access = *threads_[thread].waits_at;
    absl::StrAppend(&finding.summary, finding.summary.empty() ? "" : "; ",
                    DescribeWait(thread));
    finding.awaits_wake_up |= thread < kThreadSlots && HoldersFor(thread) == 0;
    AddScene(finding, {thread, schedule_.steps.size(), "waits", {}},
             access.code, access.stack);
  }
  Abort(std::move(finding));
}

void Dispatcher::ReportHangAlone() {
  Abort(
      {FailureKind::kHang,
       ThreadName(thread_) + " never finished, with no other thread running"});
}

void Dispatcher::ReportHang(Threads enabled) {
  // A thread of the structure's own may poll for ever beside a deadlock.
  Threads stuck = spawned_ != 0 ? waiting_ & ~enabled : 0;
  for (Threads before = 0; std::exchange(before, stuck) != stuck;) {
    for (Threads rest = stuck; rest != 0; rest &= rest - 1) {
      const Threads holders = HoldersFor(Nth(rest, 0));
      if (holders == 0 || (holders & live_ & ~stuck) != 0)
        stuck &= ~Only(Nth(rest, 0));
    }
  }
  if (stuck != 0) ReportDeadlock(stuck);

  std::vector<std::string> names;
  for (Threads rest = enabled; rest != 0; rest &= rest - 1)
    names.push_back(ThreadName(Nth(rest, 0)));
  Abort({FailureKind::kHang,
         absl::StrCat(absl::StrJoin(names, ", "), " took ",
                      Count(Fairness::kStepsUntilHang, "step"),
                      " under a fair schedule, and no operation returned")});
}

}  // namespace linstress
