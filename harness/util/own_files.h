// Tells which pipes and sockets lead nowhere but back into this process.

#ifndef LINSTRESS_HARNESS_UTIL_OWN_FILES_H_
#define LINSTRESS_HARNESS_UTIL_OWN_FILES_H_

namespace linstress {

// Returns whether only this process's threads can make the file ready, and
// whether they do so before their call returns. That holds for a pipe, a pair
// of Unix sockets, an eventfd and an epoll set of those, unless the process
// inherited it or has had a child. It does not for TCP, which has timers.
bool IsOwnFile(int file);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_OWN_FILES_H_
