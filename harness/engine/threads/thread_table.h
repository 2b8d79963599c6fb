// Owns the fiber of each thread, and gives numbers to spawned threads.
//
// A body's fibers serve one execution after another, unless the body ends
// them. A spawned thread's fiber ends with its routine, so that its
// thread_local variables are destroyed, and is then renewed if it can be.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_THREAD_TABLE_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_THREAD_TABLE_H_

#include <pthread.h>

#include <array>
#include <bitset>
#include <memory>

#include "harness/engine/thread_ids.h"
#include "harness/platform/fiber.h"

namespace linstress {

class ThreadTable {
 public:
  struct Spawned {
    void* (*routine)(void*) = nullptr;
    void* argument = nullptr;
    bool detached = false;
  };

  // Makes the thread's fiber, unless it has one.
  template <typename MakeWork>
  Fiber& Ensure(int thread, MakeWork make_work) {
    if (fibers_[thread] == nullptr)
      fibers_[thread] = Fiber::Make(thread, make_work());
    return *fibers_[thread];
  }
  Fiber& fiber(int thread) { return *fibers_[thread]; }
  Spawned& spawned(int thread) { return spawned_[thread]; }

  // Returns the lowest free number, or kNoThread. It first reclaims those of
  // detached threads that are not `live`, and it takes one of `avoided` only if
  // no other is free.
  int Add(Threads live, const std::bitset<kThreadIds>& avoided);
  // Returns kNoThread if the handle is of no spawned thread.
  int Find(pthread_t handle) const;
  // Frees the number of a thread that has ended, and returns its result.
  void* Reclaim(int thread);

  // Returns the thread whose stack has the address, or kNoThread. Of the
  // spawned threads it looks only at those that are `live`.
  int OwnerOfStack(const void* address, Threads live) const;

  // After an execution that ended early, forgets where every thread was but
  // for those in `kept`. `live` are the threads that had not ended.
  void Abandon(Threads live, Threads kept);

 private:
  static_assert(kThreadIds <= Fiber::kSlots);

  std::array<std::unique_ptr<Fiber>, kThreadIds> fibers_;
  std::array<Spawned, kThreadIds> spawned_;
  // These were spawned, and have not been reclaimed.
  ThreadList in_use_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_THREAD_TABLE_H_
