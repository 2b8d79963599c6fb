// How threads are numbered and named. The engine treats them all alike.

#ifndef LINSTRESS_HARNESS_ENGINE_THREAD_IDS_H_
#define LINSTRESS_HARNESS_ENGINE_THREAD_IDS_H_

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace linstress {

// A test body's own threads come first: its workers from 0, then the one for a
// background task, and then the main thread, on which an execution begins. The
// threads that the code under test spawns follow them.
inline constexpr int kMaxWorkers = 8;
inline constexpr int kBackgroundThread = kMaxWorkers;
inline constexpr int kMainThread = kBackgroundThread + 1;
inline constexpr int kFirstSpawned = kMainThread + 1;
inline constexpr int kMaxSpawned = 256;
inline constexpr int kThreadIds = kFirstSpawned + kMaxSpawned;
inline constexpr int kNoThread = -1;

// This is the site of a thread's first step, in a free-form body.
inline constexpr const char* kStartOfAThread = "the start";

inline std::string ThreadName(int thread) {
  return thread == kBackgroundThread ? "background"
         : thread == kMainThread     ? "main"
         : thread >= kFirstSpawned
             ? absl::StrCat("spawned ", thread - kFirstSpawned)
             : absl::StrCat("thread ", thread);
}

// Some threads, in increasing order.
using Threads = std::span<const int16_t>;

inline bool Contains(Threads threads, int thread) {
  for (const int other : threads) {
    if (other == thread) return true;
  }
  return false;
}

// Owns a Threads, and allocates nothing.
class ThreadList {
 public:
  operator Threads() const {  // NOLINT(*-explicit-constructor)
    return {threads_.data(), size_};
  }
  const int16_t* begin() const { return threads_.data(); }
  const int16_t* end() const { return begin() + size_; }
  size_t size() const { return size_; }

  void Clear() { size_ = 0; }
  // `thread` must be above all that are there. It takes no branch.
  void AppendIf(bool condition, int thread) {
    threads_[size_] = static_cast<int16_t>(thread);
    size_ += condition ? 1 : 0;
  }
  void Insert(int thread) {
    auto carried = static_cast<int16_t>(thread);
    for (size_t i = 0; i < size_; ++i) {
      if (threads_[i] > carried) std::swap(threads_[i], carried);
    }
    threads_[size_++] = carried;
  }
  void Erase(int thread) {
    for (const int other : Threads(begin(), std::exchange(size_, 0)))
      AppendIf(other != thread, other);
  }

 private:
  size_t size_ = 0;
  std::array<int16_t, kThreadIds + 1> threads_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREAD_IDS_H_
