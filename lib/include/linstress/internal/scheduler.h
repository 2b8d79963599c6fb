// The seam between TestSync's primitives and whatever schedules the threads.
// Only Site is public; include "linstress/sync.h".

#ifndef LINSTRESS_INTERNAL_SCHEDULER_H_
#define LINSTRESS_INTERNAL_SCHEDULER_H_

#if __cplusplus < 202002L
#error "linstress needs C++20: compile with -std=c++20 or later"
#endif

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <thread>
#include <type_traits>

namespace linstress {

// A place in the code where a thread can be paused: a string literal, or a
// file and line.
struct Site {
  // NOLINTNEXTLINE(*-explicit-constructor): a literal is the usual spelling.
  constexpr Site(const char* literal) : name(literal) {}

  static constexpr Site Here(const char* file = __builtin_FILE(),
                             int line = __builtin_LINE()) {
    Site site(file);
    site.line = line;
    return site;
  }

  const char* name;
  int line = 0;
};

namespace internal {

enum class AccessKind : uint8_t {
  kLoad,
  kStore,
  kUpdate,
  kLock,
  kTryLock,
  kUnlock,
  kYield,
};

struct Access {
  Site site;
  AccessKind kind;
  const void* address;
};

// What an access read or wrote, with enough of its type to print it.
struct AccessValue {
  enum class Type : uint8_t { kNone, kBool, kInteger, kPointer };

  template <typename T>
  static AccessValue Of(T value) {
    if constexpr (std::is_pointer_v<T>) {
      return {Type::kPointer, 0, value};
    } else if constexpr (std::is_same_v<T, bool>) {
      return {Type::kBool, value ? 1 : 0};
    } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      return {Type::kInteger, static_cast<int64_t>(value)};
    } else {
      return {};
    }
  }

  Type type = Type::kNone;
  int64_t number = 0;
  const void* pointer = nullptr;
};

// Each method is called on the thread that the scheduler is current for.
class Scheduler {
 public:
  virtual ~Scheduler() = default;

  // May pause the caller, or run other threads first.
  virtual void Before(const Access& access) = 0;
  // Called only while observing().
  virtual void After(const Access& /*access*/, AccessValue /*value*/) {}
  // The caller found a mutex held by `holder` for the `tries`th time in a row.
  virtual void Blocked(const Access& access, int holder, unsigned tries) = 0;
  virtual void Unblocked() {}
  // Whether Before may be called for accesses that are not TestSync's.
  virtual bool TakesInstrumentedSites() const { return false; }
  // A number below `count`, for a choice that is not about timing.
  virtual uint32_t Choose(uint32_t count) = 0;

  virtual void Allocated(void* /*memory*/, size_t /*size*/) {}
  // Takes a destroyed object's memory, to std::free() it much later.
  virtual void Quarantine(void* memory) = 0;
  // Reports a crash, and does not return.
  virtual void UseAfterFree(const Access& access) = 0;

  int thread() const { return thread_; }
  bool observing() const { return observing_; }

 protected:
  void set_thread(int thread) { thread_ = thread; }
  void set_observing(bool observing) { observing_ = observing; }

 private:
  int thread_ = 0;
  bool observing_ = false;
};

// One for the whole process, also under -fvisibility=hidden.
__attribute__((visibility(
    "default"))) inline constinit thread_local Scheduler* current_scheduler =
    nullptr;

// Spins, then yields, then sleeps, so that a preempted holder gets to run.
inline void BackOff(unsigned tries) {
  if (tries > 256) {
    std::this_thread::sleep_for(std::chrono::microseconds(50));
  } else if (tries > 32) {
    std::this_thread::yield();
  } else {
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
  }
}

struct NoProbe {
  static constexpr bool kActive = false;
  void Begin(const Access& /*access*/) const {}
  template <typename T>
  T End(const Access& /*access*/, T value) const {
    return value;
  }
};

// Sits beside a shared word, and is poisoned when that word is destroyed.
class SchedulerProbe {
 public:
  static constexpr bool kActive = true;

  // Relaxed, so that the probe orders nothing that the structure does not.
  ~SchedulerProbe() { mark_.store(0, std::memory_order_relaxed); }

  void Begin(const Access& access) const {
    Scheduler* scheduler = current_scheduler;
    if (scheduler != nullptr) scheduler->Before(access);
    if (mark_.load(std::memory_order_relaxed) == kAlive) return;
    if (scheduler != nullptr) scheduler->UseAfterFree(access);
    std::abort();
  }

  template <typename T>
  T End(const Access& access, T value) const {
    Scheduler* scheduler = current_scheduler;
    if (scheduler != nullptr && scheduler->observing()) {
      scheduler->After(access, AccessValue::Of(value));
    }
    return value;
  }

 private:
  static constexpr uint16_t kAlive = 0xA11E;
  std::atomic<uint16_t> mark_{kAlive};
};

// A mutex that knows its holder, so that a deadlock can be proved.
class OwnedMutex {
 public:
  static constexpr int kNobody = -1;
  // A thread with no scheduler, such as one that the structure started.
  static constexpr int kOutsider = -2;

  void lock(Site site = Site::Here()) {
    const Access access{site, AccessKind::kLock, this};
    probe_.Begin(access);
    Scheduler* scheduler = current_scheduler;
    unsigned tries = 0;
    for (int holder = Take(); holder != kNobody; holder = Take(), ++tries) {
      if (scheduler != nullptr) {
        scheduler->Blocked(access, holder, tries);
      } else {
        BackOff(tries);
      }
    }
    if (tries > 0 && scheduler != nullptr) scheduler->Unblocked();
    probe_.End(access, nullptr);
  }

  bool try_lock(Site site = Site::Here()) {
    const Access access{site, AccessKind::kTryLock, this};
    probe_.Begin(access);
    return probe_.End(access, Take() == kNobody);
  }

  void unlock(Site site = Site::Here()) {
    const Access access{site, AccessKind::kUnlock, this};
    probe_.Begin(access);
    holder_.store(kNobody, std::memory_order_release);
    probe_.End(access, nullptr);
  }

  int holder() const { return holder_.load(std::memory_order_relaxed); }

 private:
  // Returns who held the mutex: kNobody if the caller now does. Acquire and
  // release, as for any mutex.
  int Take() {
    const Scheduler* scheduler = current_scheduler;
    int holder = kNobody;
    holder_.compare_exchange_strong(
        holder, scheduler != nullptr ? scheduler->thread() : kOutsider,
        std::memory_order_acquire, std::memory_order_relaxed);
    return holder;
  }

  std::atomic<int> holder_{kNobody};
  SchedulerProbe probe_;
};

}  // namespace internal
}  // namespace linstress

#endif  // LINSTRESS_INTERNAL_SCHEDULER_H_
