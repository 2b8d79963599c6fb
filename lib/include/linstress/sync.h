// Sync policies: the primitives that a concurrent structure is written with.
//
// A structure takes a policy as a template parameter and uses
//
//   Sync::Atomic<T>          like std::atomic<T>
//   Sync::Mutex              like std::mutex; hold it with linstress::Lock
//   Sync::Yield("name")      a named point with no access of its own
//   Sync::New<T>, ::Delete   for nodes that other threads can reach
//
// NativeSync compiles to the bare operations. TestSync reports each one to the
// calling thread's scheduler, which may pause the thread or run another, and
// turns a use after Delete into a reported crash. Both keep the memory order
// that the caller asks for, sequential consistency by default.
//
// Every operation ends in an optional Site, its name in yield profiles and
// traces. The default is the caller's file and line.

#ifndef LINSTRESS_SYNC_H_
#define LINSTRESS_SYNC_H_

#include <atomic>
#include <cstdlib>
#include <new>
#include <utility>

#include "linstress/internal/scheduler.h"

namespace linstress {
namespace internal {

template <typename T, typename Probe>
class BasicAtomic {
 public:
  using Order = std::memory_order;

  BasicAtomic() : value_() {}
  BasicAtomic(T value) : value_(value) {}  // NOLINT(*-explicit-constructor)

  T load(Order order, Site site = Site::Here()) const {
    const Access access = Begin(AccessKind::kLoad, site);
    return probe_.End(access, value_.load(order));
  }
  T load(Site site = Site::Here()) const { return load(Order::seq_cst, site); }

  void store(T value, Order order, Site site = Site::Here()) {
    const Access access = Begin(AccessKind::kStore, site);
    value_.store(value, order);
    probe_.End(access, value);
  }
  void store(T value, Site site = Site::Here()) {
    store(value, Order::seq_cst, site);
  }

  T exchange(T value, Order order = Order::seq_cst, Site site = Site::Here()) {
    return Update(site, [&] { return value_.exchange(value, order); });
  }
  T fetch_add(T delta, Order order = Order::seq_cst, Site site = Site::Here()) {
    return Update(site, [&] { return value_.fetch_add(delta, order); });
  }
  T fetch_sub(T delta, Order order = Order::seq_cst, Site site = Site::Here()) {
    return Update(site, [&] { return value_.fetch_sub(delta, order); });
  }
  bool compare_exchange_strong(T& expected, T desired,
                               Order order = Order::seq_cst,
                               Site site = Site::Here()) {
    return Update(site, [&] {
      return value_.compare_exchange_strong(expected, desired, order);
    });
  }
  // Never fails spuriously: a schedule could not repeat that.
  bool compare_exchange_weak(T& expected, T desired,
                             Order order = Order::seq_cst,
                             Site site = Site::Here()) {
    return compare_exchange_strong(expected, desired, order, site);
  }

  // A load that no scheduler sees, for code that watches the structure.
  T peek() const { return value_.load(); }

 private:
  Access Begin(AccessKind kind, Site site) const {
    const Access access{site, kind, this};
    probe_.Begin(access);
    return access;
  }

  template <typename Operation>
  auto Update(Site site, Operation operation) {
    const Access access = Begin(AccessKind::kUpdate, site);
    const auto result = operation();
    if constexpr (Probe::kActive) {
      probe_.End(access, value_.load(Order::relaxed));
    }
    return result;
  }

  std::atomic<T> value_;
  [[no_unique_address]] Probe probe_;
};

}  // namespace internal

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

  static void Yield(Site /*site*/ = Site::Here()) {}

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

  static void Yield(Site site = Site::Here()) {
    if (internal::Scheduler* scheduler = internal::current_scheduler) {
      const internal::Access access{site, internal::AccessKind::kYield,
                                    nullptr};
      scheduler->Before(access);
      if (scheduler->observing()) scheduler->After(access, {});
    }
  }

  template <typename T, typename... Args>
  static T* New(Args&&... args) {
    void* memory = std::aligned_alloc(alignof(T), sizeof(T));
    if (memory == nullptr) throw std::bad_alloc();
    if (internal::Scheduler* scheduler = internal::current_scheduler) {
      scheduler->Allocated(memory, sizeof(T));
    }
    return new (memory) T(std::forward<Args>(args)...);
  }
  template <typename T>
  static void Delete(T* object) {
    if (object == nullptr) return;
    object->~T();
    if (internal::Scheduler* scheduler = internal::current_scheduler) {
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
