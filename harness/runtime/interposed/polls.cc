// poll and select with no file to watch, which C code uses to sleep. With one,
// they may order threads unseen.

#include <poll.h>
#include <sys/select.h>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

// Returns whether the call is over.
bool SleepIfNoFiles(LibraryCall from, Code function, bool has_files,
                    int64_t nanoseconds) {
  const ModelledCall call(from);
  if (!call || !call->sources().extended) return false;
  if (!has_files) {
    call.Wait(nullptr, call.DeadlineIn(nanoseconds));
  } else if (call->sources().compiler) {
    Event event(EventKind::kCall, function, 0, from.code);
    event.callee = Callee::kOpaque;
    call->Perform(event);
  }
  return !has_files;
}

}  // namespace

LINSTRESS_INTERPOSED int poll(pollfd* files, nfds_t count, int milliseconds) {
  const auto real = LINSTRESS_REAL(poll);
  if (SleepIfNoFiles(
          LINSTRESS_THIS_CALL, reinterpret_cast<Code>(real), count > 0,
          milliseconds < 0 ? kNever : milliseconds * int64_t{1'000'000}))
    return 0;
  LINSTRESS_SITE(kYield, nullptr);
  return real(files, count, milliseconds);
}

LINSTRESS_INTERPOSED int select(int count, fd_set* readable, fd_set* writable,
                                fd_set* exceptional, timeval* limit) {
  const auto real = LINSTRESS_REAL(select);
  const timespec length = limit != nullptr
                              ? timespec{limit->tv_sec, limit->tv_usec * 1000}
                              : timespec{};
  const bool has_files =
      count > 0 &&
      (readable != nullptr || writable != nullptr || exceptional != nullptr);
  if (SleepIfNoFiles(LINSTRESS_THIS_CALL, reinterpret_cast<Code>(real),
                     has_files,
                     limit != nullptr ? NanosecondsOf(&length) : kNever)) {
    *limit = {};
    return 0;
  }
  LINSTRESS_SITE(kYield, nullptr);
  return real(count, readable, writable, exceptional, limit);
}

}  // namespace linstress
