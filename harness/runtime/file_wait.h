// A wait for a pipe, a socket or the like. The kernel keeps the file's state,
// and the scheduler asks it whether the waiting thread could go on.

#ifndef LINSTRESS_HARNESS_RUNTIME_FILE_WAIT_H_
#define LINSTRESS_HARNESS_RUNTIME_FILE_WAIT_H_

#include <poll.h>

#include <cstddef>
#include <cstdint>

#include "harness/runtime/runtime.h"

namespace linstress {

class FileWait {
 public:
  // It sets the `revents` of the files, which must outlive it.
  FileWait(pollfd* files, size_t count) : files_(files), count_(count) {}

  // Performs `call`, and then lets other threads run until the real call would
  // not block. Returns false if the timeout ends first. A file that is not the
  // process's own is waited for in real time, while no other thread runs.
  bool Await(const InRuntime& runtime, const Event& call, int64_t nanoseconds);

  // Waits for the nanoseconds, in real time, and returns whether one is ready.
  bool IsReady(int64_t nanoseconds = 0) const;
  // Returns whether the wait was for the process's own files, and is no more.
  bool HasOpenedUp() const { return is_own_ && !AreOwn(); }

 private:
  bool AreOwn() const;

  pollfd* const files_;
  const size_t count_;
  bool is_own_ = false;
};

// Does the same for a call that reads or writes one file, unless that file does
// not block. `events` is POLLIN or POLLOUT.
void AwaitFile(const InRuntime& runtime, const Event& call, int file,
               int16_t events);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_FILE_WAIT_H_
