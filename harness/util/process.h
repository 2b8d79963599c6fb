// Child processes, which keep a target's crashes and hangs away from the
// process that must report them.

#ifndef LINSTRESS_HARNESS_UTIL_PROCESS_H_
#define LINSTRESS_HARNESS_UTIL_PROCESS_H_

#include <sys/types.h>

#include <atomic>
#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace linstress {

// Set by the command line on SIGINT and SIGTERM. Long work watches it.
std::atomic<bool>& Interrupted();

// Measures on the monotonic clock.
class Stopwatch {
 public:
  absl::Duration Elapsed() const {
    return absl::FromChrono(Clock::now() - start_);
  }
  double seconds() const { return absl::ToDoubleSeconds(Elapsed()); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

// Of all of this process's threads.
double ProcessorSeconds();

// Zeroed memory that children share with their parent. Untouched pages are
// free.
class SharedMemory {
 public:
  // Throws std::bad_alloc.
  explicit SharedMemory(size_t bytes);
  SharedMemory(const SharedMemory&) = delete;
  SharedMemory& operator=(const SharedMemory&) = delete;
  ~SharedMemory();

  void* data() const { return data_; }

 private:
  void* data_;
  size_t bytes_;
};

// For types that are valid when all zero, and need no destructor.
template <typename T>
class Shared {
 public:
  explicit Shared(size_t count = 1) : memory_(count * sizeof(T)) {}

  T* get() const { return static_cast<T*>(memory_.data()); }
  T* operator->() const { return get(); }
  T& operator[](size_t index) const { return get()[index]; }

 private:
  SharedMemory memory_;
};

// A forked copy of this process that runs one function and sends back its
// result. It leaves interrupts to the parent, and dies with it. What it prints
// goes to standard error.
class Child {
 public:
  static absl::StatusOr<std::unique_ptr<Child>> Start(
      const std::function<std::string()>& body);

  Child(pid_t pid, int pipe) : pid_(pid), pipe_(pipe) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  // Returns whether it has ended.
  bool WaitFor(absl::Duration timeout);
  // Gives it up if it does not die, as it cannot in an uninterruptible wait.
  void Kill();

  pid_t pid() const { return pid_; }
  double ProcessorSeconds() const;
  // The rest are for once it has ended.
  // Whether the function returned. A status of 0 does not say that.
  bool succeeded() const { return status_ == 0 && returned_; }
  // By SIGKILL, which says nothing about the target: the kernel may have been
  // short of memory.
  // Its status was 0, though its function may not have returned.
  bool exited_cleanly() const { return ended_ && status_ == 0; }
  bool killed() const;
  bool ended_by(int signal) const;
  // "was ended by SIGSEGV", "exited with status 3".
  std::string Ending() const;
  const std::string& output() const { return output_; }

 private:
  // Returns whether it has ended.
  bool TryToReap();
  void ReadWhatIsThere();

  const pid_t pid_;
  const int pipe_;
  bool pipe_open_ = true;
  bool ended_ = false;
  int status_ = 0;
  bool returned_ = false;
  double processor_seconds_ = 0;
  std::string output_;
};

// Looks for a program as a shell does.
std::optional<std::filesystem::path> FindExecutable(const std::string& name);

// Returns pointers to the words, and then null.
std::vector<char*> ArgumentVector(std::vector<std::string>& words);

// Replaces this process with a command. It returns only an error.
absl::Status Execute(std::vector<std::string> words);

// "SIGSEGV (Segmentation fault)".
std::string SignalName(int signal);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_PROCESS_H_
