// Tells what can reach this process from outside it, and which pipes and
// sockets lead nowhere but back into it.

#ifndef LINSTRESS_HARNESS_UTIL_OWN_FILES_H_
#define LINSTRESS_HARNESS_UTIL_OWN_FILES_H_

namespace linstress {

// The harness's files have numbers from here up, so that a test's get those
// that they would have outside.
inline constexpr int kFirstSpareFile = 200;

bool HasHadChild();
// Returns whether `alarm` or the like is set, and its signal has a handler.
bool AwaitsAlarm();
bool IsInSharedMapping(const void* address);

// Returns whether only this process's threads can make the file ready, and
// whether they do so before their call returns. That holds for a pipe, a pair
// of Unix sockets, an eventfd and an epoll set of those, unless the process
// inherited it, has had a child or awaits an alarm. It does not for TCP, which
// has timers.
bool IsOwnFile(int file);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_OWN_FILES_H_
