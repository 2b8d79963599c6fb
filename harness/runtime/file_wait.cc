#include "harness/runtime/file_wait.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <ctime>
#include <vector>

#include "harness/util/keep_errno.h"
#include "harness/util/own_files.h"

namespace linstress {
namespace {

constexpr int64_t kNanosecondsPerSecond = 1'000'000'000;

// All waits for files name this object, which nothing notifies.
constinit const char kAnyFile = 0;

bool Blocks(int file, int16_t events) {
  const int flags = fcntl(file, F_GETFL);
  return flags >= 0 && (flags & O_NONBLOCK) == 0 &&
         (flags & O_ACCMODE) != (events == POLLIN ? O_WRONLY : O_RDONLY);
}

int64_t TimeoutOfSocket(int file, int16_t events) {
  timeval limit{};
  socklen_t size = sizeof limit;
  getsockopt(file, SOL_SOCKET, events == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO,
             &limit, &size);
  const int64_t nanoseconds =
      std::min<int64_t>(limit.tv_sec, INT32_MAX) * kNanosecondsPerSecond +
      limit.tv_usec * 1000;
  return nanoseconds > 0 ? nanoseconds : kNever;
}

// A thread that waits in the kernel keeps its files open, so it does not wake
// when another thread closes them.
class HeldFiles {
 public:
  HeldFiles(const pollfd* files, size_t count) : files_(files, files + count) {
    const auto kept = KeepErrno();
    for (pollfd& file : files_) {
      const int copy = fcntl(file.fd, F_DUPFD_CLOEXEC, kFirstSpareFile);
      if (copy >= 0) copies_.push_back(file.fd = copy);
    }
  }
  HeldFiles(const HeldFiles&) = delete;
  HeldFiles& operator=(const HeldFiles&) = delete;
  ~HeldFiles() {
    for (const int copy : copies_) close(copy);
  }

  pollfd* files() { return files_.data(); }

 private:
  std::vector<pollfd> files_;
  std::vector<int> copies_;
};

}  // namespace

bool FileWait::IsReady(int64_t nanoseconds) const {
  const auto kept = KeepErrno();
  const timespec length{nanoseconds / kNanosecondsPerSecond,
                        nanoseconds % kNanosecondsPerSecond};
  // The real call will meet the same error.
  return ppoll(files_, count_, &length, nullptr) != 0;
}

bool FileWait::AreOwn() const {
  const auto kept = KeepErrno();
  return std::all_of(files_, files_ + count_, [](const pollfd& file) {
    return file.fd < 0 || IsOwnFile(file.fd);
  });
}

bool FileWait::Await(const InRuntime& runtime, const Event& call,
                     int64_t nanoseconds) {
  for (int64_t deadline = kAtOnce;;) {
    if (Event again = call; runtime->sources().compiler)
      runtime->Perform(again);
    if (nanoseconds == 0 || IsReady()) return true;
    const bool is_own = AreOwn();
    // If nothing came from outside, another thread may yet be the sender.
    if (!is_own && (nanoseconds == kNever || IsReady(nanoseconds))) return true;
    if (deadline == kAtOnce &&
        (nanoseconds == kNever ||
         __builtin_add_overflow(runtime->Now(), nanoseconds, &deadline)))
      deadline = kNever;
    HeldFiles held(files_, count_);
    FileWait of_held(held.files(), count_);
    of_held.is_own_ = is_own;
    Event wait(EventKind::kWait, &kAnyFile, 0, call.code);
    wait.text = call.text;
    wait.switching = Switching::kAlways;
    wait.deadline = deadline;
    wait.awaits_files = true;
    wait.files = &of_held;
    runtime->Perform(wait);
    if (wait.failed) return false;
  }
}

void AwaitFile(const InRuntime& runtime, const Event& call, int file,
               int16_t events) {
  pollfd one{file, events, 0};
  FileWait wait(&one, 1);
  Event first = call;
  runtime->Perform(first);
  if (wait.IsReady()) return;
  const auto kept = KeepErrno();
  // After a timeout, the real call takes as long again, and fails.
  if (Blocks(file, events))
    wait.Await(runtime, call, TimeoutOfSocket(file, events));
}

}  // namespace linstress
