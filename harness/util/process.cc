#include "harness/util/process.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "harness/util/gtest_failures.h"

namespace linstress {
namespace {

// Ends the output of a child whose function returned.
constexpr absl::string_view kReturned = "\n(returned)";
constexpr absl::Duration kTimeToDie = absl::Seconds(2);
constexpr absl::Duration kBetweenReaps = absl::Microseconds(100);

// An exception must not unwind into the parent's code.
[[noreturn]] void RunChild(const std::function<std::string()>& body,
                           pid_t parent, int pipe, int parents_end) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  std::signal(SIGINT, SIG_IGN);
  std::signal(SIGTERM, SIG_IGN);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  DivertGoogleTestFailures();
  const auto identity = [&] {
    struct stat status = {};
    fstat(pipe, &status);
    return std::pair(status.st_dev, status.st_ino);
  };
  const auto own_pipe = identity();
  const std::string result = absl::StrCat(body(), kReturned);
  // A daemon closes all files but its first three.
  if (identity() != own_pipe)
    pipe = open(absl::StrCat("/proc/", parent, "/fd/", parents_end).c_str(),
                O_WRONLY);
  for (absl::string_view rest = result; !rest.empty();) {
    const ssize_t written = write(pipe, rest.data(), rest.size());
    if (written < 0 && errno != EINTR) _exit(1);
    rest.remove_prefix(std::max<ssize_t>(written, 0));
  }
  std::fflush(stdout);
  _exit(0);
}

double SecondsOn(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return absl::ToDoubleSeconds(absl::DurationFromTimespec(time));
}

absl::Status CannotStart() {
  return absl::UnavailableError(
      absl::StrCat("cannot start a process: ", std::strerror(errno)));
}

}  // namespace

std::atomic<bool>& Interrupted() {
  static std::atomic<bool> interrupted{false};
  return interrupted;
}

double ProcessorSeconds() { return SecondsOn(CLOCK_PROCESS_CPUTIME_ID); }

SharedMemory::SharedMemory(size_t bytes)
    : data_(mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                 MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)),
      bytes_(bytes) {
  if (reinterpret_cast<intptr_t>(data_) == -1) throw std::bad_alloc();
}

SharedMemory::~SharedMemory() { munmap(data_, bytes_); }

absl::StatusOr<std::unique_ptr<Child>> Child::Start(
    const std::function<std::string()>& body) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return CannotStart();
  std::cout.flush();
  std::fflush(nullptr);
  const pid_t parent = getpid();
  const pid_t pid = fork();
  if (pid == 0) {
    close(ends[0]);
    RunChild(body, parent, ends[1], ends[0]);
  }
  absl::Status status = pid < 0 ? CannotStart() : absl::OkStatus();
  close(ends[1]);
  if (status.ok()) return std::make_unique<Child>(pid, ends[0]);
  close(ends[0]);
  return status;
}

Child::~Child() {
  Kill();
  close(pipe_);
}

bool Child::WaitFor(absl::Duration timeout) {
  const Stopwatch stopwatch;
  // The pipe is no sign of life: the target may close it, and a process that
  // the target started may keep it open.
  for (absl::Duration left = timeout;
       !TryToReap() && left > absl::ZeroDuration();
       left = timeout - stopwatch.Elapsed()) {
    pollfd readable{pipe_, POLLIN, 0};
    const timespec limit =
        absl::ToTimespec(pipe_open_ ? left : std::min(left, kBetweenReaps));
    ppoll(&readable, pipe_open_ ? 1 : 0, &limit, nullptr);
    ReadWhatIsThere();
  }
  return ended_;
}

void Child::ReadWhatIsThere() {
  pollfd readable{pipe_, POLLIN, 0};
  // The child may have opened it again.
  pipe_open_ = true;
  while (pipe_open_ && poll(&readable, 1, 0) > 0) {
    std::array<char, 1 << 14> buffer;
    const ssize_t size = read(pipe_, buffer.data(), buffer.size());
    if (size > 0) output_.append(buffer.data(), size);
    pipe_open_ = size > 0 || (size < 0 && errno == EINTR);
  }
}

void Child::Kill() {
  if (ended_) return;
  kill(pid_, SIGKILL);
  if (WaitFor(kTimeToDie)) return;
  processor_seconds_ = ProcessorSeconds();
  status_ = SIGKILL;
  ended_ = true;
}

bool Child::TryToReap() {
  rusage usage{};
  if (ended_ || wait4(pid_, &status_, WNOHANG, &usage) == 0) return ended_;
  processor_seconds_ =
      absl::ToDoubleSeconds(absl::DurationFromTimeval(usage.ru_utime) +
                            absl::DurationFromTimeval(usage.ru_stime));
  ReadWhatIsThere();
  returned_ = absl::EndsWith(output_, kReturned);
  if (returned_) output_.resize(output_.size() - kReturned.size());
  return ended_ = true;
}

double Child::ProcessorSeconds() const {
  clockid_t clock{};
  return !ended_ && clock_getcpuclockid(pid_, &clock) == 0 ? SecondsOn(clock)
                                                           : processor_seconds_;
}

bool Child::killed() const { return ended_by(SIGKILL); }

bool Child::ended_by(int signal) const {
  return WIFSIGNALED(status_) && WTERMSIG(status_) == signal;
}

std::string Child::Ending() const {
  return WIFSIGNALED(status_)
             ? "was ended by " + SignalName(WTERMSIG(status_))
             : absl::StrCat("exited with status ", WEXITSTATUS(status_));
}

std::optional<std::filesystem::path> FindExecutable(const std::string& name) {
  const char* const path = std::getenv("PATH");
  const bool searches = !absl::StrContains(name, '/') && path != nullptr;
  for (const absl::string_view folder :
       absl::StrSplit(searches ? path : "", ':')) {
    std::filesystem::path file =
        std::filesystem::path(std::string(folder)) / name;
    std::error_code error;
    if (is_regular_file(file, error) && access(file.c_str(), X_OK) == 0)
      return file;
  }
  return std::nullopt;
}

std::vector<char*> ArgumentVector(std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1);
  std::transform(words.begin(), words.end(), pointers.begin(),
                 [](std::string& word) { return word.data(); });
  return pointers;
}

absl::Status Execute(std::vector<std::string> words) {
  execvp(words[0].c_str(), ArgumentVector(words).data());
  return absl::UnavailableError(
      absl::StrCat("cannot start ", words[0], ": ", std::strerror(errno)));
}

std::string SignalName(int signal) {
  const char* name = sigabbrev_np(signal);
  return absl::StrCat("SIG", name == nullptr ? "?" : name, " (",
                      strsignal(signal), ")");
}

}  // namespace linstress
