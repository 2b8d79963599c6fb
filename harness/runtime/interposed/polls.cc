// The calls that wait for one of several files. With none, C code uses them to
// sleep. With some, they may order threads unseen.

#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

#include "harness/runtime/file_wait.h"
#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

int64_t NanosecondsOfMilliseconds(int milliseconds) {
  return milliseconds < 0 ? kNever : milliseconds * int64_t{1'000'000};
}

// Returns false if the real call is to be made.
template <typename Function>
bool TimesOut(LibraryCall from, Function* real, pollfd* files, size_t count,
              int64_t nanoseconds) {
  const ModelledCall call(from);
  if (!call || !call->sources().extended) return false;
  if (count == 0) {
    call.Wait(nullptr, call.DeadlineIn(nanoseconds));
    return true;
  }
  Event event(EventKind::kCall, reinterpret_cast<Code>(real), 0, from.code);
  event.callee = Callee::kOpaque;
  event.text = from.name;
  return !FileWait(files, count).Await(call, event, nanoseconds);
}

template <typename Function>
bool EpollTimesOut(LibraryCall from, Function* real, int set,
                   int milliseconds) {
  pollfd file{set, POLLIN, 0};
  return TimesOut(from, real, &file, 1,
                  set < 0 ? 0 : NanosecondsOfMilliseconds(milliseconds));
}

struct FileSets {
  int count;
  fd_set* readable;
  fd_set* writable;
  fd_set* exceptional;
};

template <typename Function>
bool SelectTimesOut(LibraryCall from, Function* real, const FileSets& sets,
                    const timespec* limit) {
  if (!ModelledCall::IsExtended() || IsBadForKernel(limit) || sets.count < 0 ||
      sets.count > FD_SETSIZE)
    return false;
  pollfd files[FD_SETSIZE];  // NOLINT(*-avoid-c-arrays): see interpose.h.
  size_t count = 0;
  const auto in = [](fd_set* set, int file, int events) {
    return set != nullptr && FD_ISSET(file, set) ? events : 0;
  };
  for (int file = 0; file < sets.count; ++file) {
    const auto events = static_cast<int16_t>(
        in(sets.readable, file, POLLIN) | in(sets.writable, file, POLLOUT) |
        in(sets.exceptional, file, POLLPRI));
    if (events != 0) files[count++] = {file, events, 0};
  }
  if (!TimesOut(from, real, files, count, NanosecondsOf(limit))) return false;
  const auto remove = [](fd_set* set, int file) {
    if (set != nullptr) FD_CLR(file, set);
  };
  for (size_t i = 0; i < count; ++i) {
    remove(sets.readable, files[i].fd);
    remove(sets.writable, files[i].fd);
    remove(sets.exceptional, files[i].fd);
  }
  return true;
}

}  // namespace

LINSTRESS_INTERPOSED int poll(pollfd* files, nfds_t count, int milliseconds) {
  const auto real = LINSTRESS_REAL(poll);
  if (TimesOut(LINSTRESS_THIS_CALL, real, files, count,
               NanosecondsOfMilliseconds(milliseconds)))
    return 0;
  LINSTRESS_SITE(kYield, nullptr);
  return real(files, count, milliseconds);
}

LINSTRESS_INTERPOSED int ppoll(pollfd* files, nfds_t count,
                               const timespec* limit, const sigset_t* mask) {
  const auto real = LINSTRESS_REAL(ppoll);
  if (!IsBadForKernel(limit) &&
      TimesOut(LINSTRESS_THIS_CALL, real, files, count, NanosecondsOf(limit)))
    return 0;
  return real(files, count, limit, mask);
}

// NOLINTBEGIN(bugprone-reserved-identifier): _FORTIFY_SOURCE calls these.

LINSTRESS_INTERPOSED int __poll_chk(pollfd* files, nfds_t count,
                                    int milliseconds, size_t room) {
  const auto real = LINSTRESS_REAL(__poll_chk);
  if (count <= room / sizeof *files &&
      TimesOut({"poll", __builtin_return_address(0)}, real, files, count,
               NanosecondsOfMilliseconds(milliseconds)))
    return 0;
  return real(files, count, milliseconds, room);
}

LINSTRESS_INTERPOSED int __ppoll_chk(pollfd* files, nfds_t count,
                                     const timespec* limit,
                                     const sigset_t* mask, size_t room) {
  const auto real = LINSTRESS_REAL(__ppoll_chk);
  if (count <= room / sizeof *files && !IsBadForKernel(limit) &&
      TimesOut({"ppoll", __builtin_return_address(0)}, real, files, count,
               NanosecondsOf(limit)))
    return 0;
  return real(files, count, limit, mask, room);
}

// NOLINTEND(bugprone-reserved-identifier)

LINSTRESS_INTERPOSED int select(int count, fd_set* readable, fd_set* writable,
                                fd_set* exceptional, timeval* limit) {
  const auto real = LINSTRESS_REAL(select);
  // Linux lets the microseconds add up to seconds.
  constexpr int kMillion = 1'000'000;
  const timespec length =
      limit != nullptr ? timespec{limit->tv_sec + limit->tv_usec / kMillion,
                                  limit->tv_usec % kMillion * 1000}
                       : timespec{};
  if (SelectTimesOut(LINSTRESS_THIS_CALL, real,
                     {count, readable, writable, exceptional},
                     limit != nullptr ? &length : nullptr)) {
    *limit = {};
    return 0;
  }
  LINSTRESS_SITE(kYield, nullptr);
  return real(count, readable, writable, exceptional, limit);
}

LINSTRESS_INTERPOSED int pselect(int count, fd_set* readable, fd_set* writable,
                                 fd_set* exceptional, const timespec* limit,
                                 const sigset_t* mask) {
  const auto real = LINSTRESS_REAL(pselect);
  if (SelectTimesOut(LINSTRESS_THIS_CALL, real,
                     {count, readable, writable, exceptional}, limit))
    return 0;
  return real(count, readable, writable, exceptional, limit, mask);
}

LINSTRESS_INTERPOSED int epoll_wait(int set, epoll_event* events, int most,
                                    int milliseconds) {
  const auto real = LINSTRESS_REAL(epoll_wait);
  if (EpollTimesOut(LINSTRESS_THIS_CALL, real, set, milliseconds)) return 0;
  return real(set, events, most, milliseconds);
}

LINSTRESS_INTERPOSED int epoll_pwait(int set, epoll_event* events, int most,
                                     int milliseconds, const sigset_t* mask) {
  const auto real = LINSTRESS_REAL(epoll_pwait);
  if (EpollTimesOut(LINSTRESS_THIS_CALL, real, set, milliseconds)) return 0;
  return real(set, events, most, milliseconds, mask);
}

}  // namespace linstress
