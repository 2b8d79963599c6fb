// Sync policies: the primitives that a concurrent structure is written with.
//
// A structure takes a policy as a template parameter and uses
//
//   Sync::Atomic<T>          like std::atomic<T>
//   Sync::Mutex              like std::mutex; hold it with linstress::Lock
//   Sync::Fence(order)       like std::atomic_thread_fence
//   Sync::Yield("name")      a named point with no access of its own
//   Sync::BackOff(tries)     in a loop that waits for another thread
//   Sync::New<T>, ::Delete   for nodes that other threads can reach
//
// NativeSync compiles to the bare operations. TestSync reports each one to the
// calling thread's scheduler, which may pause the thread or run another, and
// turns a use after Delete into a reported crash. Both keep the memory order
// that the caller asks for, sequential consistency by default.
//
// Every access ends in an optional Site, its name in yield profiles and
// traces. The default is the caller's file and line.

#ifndef LINSTRESS_SYNC_H_
#define LINSTRESS_SYNC_H_

#include <atomic>
#include <cstdlib>
#include <new>
#include <utility>

#include "linstress/internal/atomic.h"
#include "linstress/internal/real_thread.h"
#include "linstress/internal/scheduler.h"

namespace linstress {
struct NativeSync {
  template <typename T>
  using Atomic = internal::BasicAtomic<T, internal::NoProbe>;

  // One byte, for a lock in every node and sections of a few instructions.
  class Mutex {
   public:
    void lock(Site /*site*/ = Site::Here()) {
      for (unsigned tries = 0; !try_lock(); ++tries) internal::BackOff(tries);
    }
    // Acquire and release suffice: the lock orders only its own sections.
    bool try_lock(Site /*site*/ = Site::Here()) {
      return !held_.load(std::memory_order_relaxed) &&
             !held_.exchange(true, std::memory_order_acquire);
    }
    void unlock(Site /*site*/ = Site::Here()) {
      held_.store(false, std::memory_order_release);
    }

   private:
    std::atomic<bool> held_{false};
  };

  static void Fence(std::memory_order order = std::memory_order_seq_cst,
                    Site /*site*/ = Site::Here()) {
    std::atomic_thread_fence(order);
  }
  static void Yield(Site /*site*/ = Site::Here()) {}
  static void BackOff(unsigned tries) { internal::BackOff(tries); }

  template <typename T, typename... Args>
  static T* New(Args&&... args) {
    return new T(std::forward<Args>(args)...);
  }
  template <typename T>
  static void Delete(T* object) {
    delete object;
  }
};

struct TestSync {
  template <typename T>
  using Atomic = internal::BasicAtomic<T, internal::SchedulerProbe>;

  using Mutex = internal::OwnedMutex;

  static void Fence(std::memory_order order = std::memory_order_seq_cst,
                    Site site = Site::Here()) {
    const internal::Access access{site, internal::AccessKind::kFence, nullptr};
    if (internal::Performer* performer = internal::CurrentPerformer())
      return performer->Fence(access, order);
    internal::OnRealThread([&] {
      if (internal::Scheduler* scheduler = internal::current_scheduler)
        scheduler->Before(access);
      internal::WithConstantOrder</*kMayAcquire=*/true, /*kMayRelease=*/true>(
          order, [](auto how) { std::atomic_thread_fence(how); });
    });
  }

  static void Yield(Site site = Site::Here()) {
    if (internal::Scheduler* scheduler = internal::current_scheduler)
      scheduler->Before({site, internal::AccessKind::kYield, nullptr});
  }

  // Where one thread runs at a time, the scheduler finds the loop by itself.
  static void BackOff(unsigned tries) {
    if (internal::CurrentPerformer() == nullptr)
      internal::OnRealThread([tries] { internal::BackOff(tries); });
  }

  template <typename T, typename... Args>
  static T* New(Args&&... args) {
    internal::Performer* performer = internal::CurrentPerformer();
    void* memory = performer != nullptr
                       ? performer->New(sizeof(T), alignof(T))
                       : std::aligned_alloc(alignof(T), sizeof(T));
    if (memory == nullptr) throw std::bad_alloc();
    return new (memory) T(std::forward<Args>(args)...);
  }
  template <typename T>
  static void Delete(T* object) {
    if (object == nullptr) return;
    object->~T();
    if (internal::Performer* performer = internal::CurrentPerformer()) {
      performer->Delete(object);
    } else if (internal::Scheduler* scheduler = internal::current_scheduler) {
      scheduler->Quarantine(object);
    } else {
      std::free(object);
    }
  }
};

// Holds a mutex of either policy until the end of the scope.
template <typename Mutex>
class Lock {
 public:
  Lock() = default;
  explicit Lock(Mutex& mutex, Site site = Site::Here())
      : Lock(mutex, site, site) {}
  Lock(Mutex& mutex, Site lock_site, Site unlock_site)
      : mutex_(&mutex), unlock_site_(unlock_site) {
    mutex.lock(lock_site);
  }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() { unlock(); }

  void unlock() {
    if (Mutex* mutex = release()) mutex->unlock(unlock_site_);
  }
  // Leaves the mutex locked, and to the caller.
  Mutex* release() { return std::exchange(mutex_, nullptr); }

 private:
  Mutex* mutex_ = nullptr;
  Site unlock_site_ = "";
};

}  // namespace linstress

#endif  // LINSTRESS_SYNC_H_
