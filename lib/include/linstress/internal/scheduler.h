// The seam between TestSync's primitives and whatever schedules the threads.
// Only Site is public; include "linstress/sync.h".

#ifndef LINSTRESS_INTERNAL_SCHEDULER_H_
#define LINSTRESS_INTERNAL_SCHEDULER_H_

#if __cplusplus < 202002L
#error "linstress needs C++20: compile with -std=c++20 or later"
#endif

#include <atomic>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <thread>
#include <type_traits>

#include "linstress/internal/real_thread.h"

namespace linstress {

// A place in the code where a thread can be paused: a string literal, or a
// file and line.
struct Site {
  // NOLINTNEXTLINE(*-explicit-constructor): a literal is the usual spelling.
  constexpr Site(const char* literal) : name(literal) {}

  constexpr Site(const char* file, int line_in_file)
      : name(file), line(line_in_file) {}

  static constexpr Site Here(const char* file = __builtin_FILE(),
                             int line = __builtin_LINE()) {
    return {file, line};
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
  kFence,
  // For a notification, or in a sleep.
  kWait,
  kNotify,
  // Of a thread.
  kStart,
  kJoin,
};

struct Access {
  Site site;
  AccessKind kind;
  const void* address;
  // For what is not TestSync's: a return address, and the calls that led there.
  const void* code = nullptr;
  uint32_t stack = 0;
};

// What an access read or wrote, with enough of its type to print it.
struct AccessValue {
  // kBits is from instrumented code, which does not say what they mean.
  enum class Type : uint8_t { kNone, kBool, kInteger, kPointer, kBits };

  template <typename T>
  static AccessValue Of(T value) {
    if constexpr (std::is_convertible_v<T, const void*> &&
                  std::is_pointer_v<T>) {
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
  // Of a compare-and-exchange that failed, or a wait that timed out.
  bool failed = false;
};

template <typename T>
inline constexpr size_t kSizeOf = sizeof(T);  // NOLINT(*-sizeof-expression)

template <size_t kBytes>
using Unsigned = std::conditional_t<
    kBytes == 1, uint8_t,
    std::conditional_t<kBytes == 2, uint16_t,
                       std::conditional_t<kBytes == 4, uint32_t, uint64_t>>>;

// An atomic object of 1, 2, 4, 8 or 16 bytes, as an unsigned number.
struct Bits {
  template <typename T>
  static Bits Of(const T& value) {
    if constexpr (kSizeOf<T> == sizeof(Bits)) {
      return std::bit_cast<Bits>(value);
    } else {
      return {std::bit_cast<Unsigned<kSizeOf<T>>>(value), 0};
    }
  }
  template <typename T>
  T As() const {
    if constexpr (kSizeOf<T> == sizeof(Bits)) {
      return std::bit_cast<T>(*this);
    } else {
      return std::bit_cast<T>(static_cast<Unsigned<kSizeOf<T>>>(low));
    }
  }
  bool operator==(const Bits& other) const = default;

  uint64_t low = 0;
  uint64_t high = 0;
};

enum class AtomicOperation : uint8_t {
  kLoad,
  kStore,
  kExchange,
  kCompareExchange,
  kAdd,
  kSubtract,
  kAnd,
  kOr,
  kXor,
  kNand,
};

constexpr AccessKind KindOf(AtomicOperation operation) {
  return operation == AtomicOperation::kLoad    ? AccessKind::kLoad
         : operation == AtomicOperation::kStore ? AccessKind::kStore
                                                : AccessKind::kUpdate;
}

struct AtomicRequest {
  using Show = AccessValue (*)(Bits);

  // The compiler would first clear an aggregate, which takes longer than the
  // access.
  AtomicRequest(const Access& at, AtomicOperation what, uint8_t bytes,
                std::memory_order how, Bits value, Show shower = nullptr)
      : access{{at.site.name, at.site.line}, at.kind, at.address, at.code},
        operation(what),
        size(bytes),
        order(how),
        operand(value),
        show(shower) {}

  Access access;
  AtomicOperation operation;
  uint8_t size;
  std::memory_order order;
  Bits operand;
  // Null if the type is not known.
  Show show;
  // For kCompareExchange.
  Bits expected;
  std::memory_order failure_order = std::memory_order_relaxed;
  // A weak one has this, which is set if it fails for no reason.
  bool* spurious = nullptr;
};

class OwnedMutex;
class SchedulerProbe;

// A scheduler that runs one thread at a time makes the accesses itself, and so
// decides what each of them sees.
class Performer {
 public:
  // Returns what it read.
  virtual Bits Perform(const AtomicRequest& request,
                       const SchedulerProbe& probe) = 0;
  // Locks, tries or unlocks. Returns false if a try failed.
  virtual bool Perform(const Access& access, OwnedMutex& mutex) = 0;
  virtual void Fence(const Access& access, std::memory_order order) = 0;
  // No other thread runs between the caller's last access and its waiting. It
  // may return early.
  virtual void Await(const Access& access) = 0;
  virtual void Notify(const Access& access, bool all) = 0;
  // Returns whether the caller's peek is to be a load like any other.
  virtual bool SeesPeeks() const = 0;
  virtual void* New(size_t size, size_t alignment) = 0;
  virtual void Delete(void* memory) = 0;

 protected:
  ~Performer() = default;
};

// Each method is called on the thread that the scheduler is current for.
class Scheduler {
 public:
  virtual ~Scheduler() = default;

  // For an access that the caller makes. May pause it, or run others first.
  virtual void Before(const Access& access) = 0;
  // A number below `count`, for a choice that is not about timing.
  virtual uint32_t Choose(uint32_t count) = 0;
  // Reports a crash, and does not return.
  virtual void UseAfterFree(const Access& access) = 0;

  // The caller found a mutex held by `holder` for the `tries`th time in a row.
  virtual void Blocked(const Access& /*access*/, int /*holder*/,
                       unsigned /*tries*/) {}
  virtual void Unblocked() {}
  // Whether Before may be called for accesses that are not TestSync's.
  virtual bool TakesInstrumentedSites() const { return false; }
  // Takes a destroyed object's memory, to free it much later.
  virtual void Quarantine(void* memory) { std::free(memory); }

  int thread() const { return thread_; }
  // Null on real threads.
  Performer* performer() const { return performer_; }

 protected:
  void set_thread(int thread) { thread_ = thread; }
  void set_performer(Performer* performer) { performer_ = performer; }

 private:
  int thread_ = 0;
  Performer* performer_ = nullptr;
};

// One for the whole process, also under -fvisibility=hidden.
__attribute__((visibility(
    "default"))) inline constinit thread_local Scheduler* current_scheduler =
    nullptr;

inline Performer* CurrentPerformer() {
  return current_scheduler != nullptr ? current_scheduler->performer()
                                      : nullptr;
}

// Spins, then yields, then sleeps, so that a preempted holder gets to run.
inline void BackOff(unsigned tries) {
  if (tries > 256) {
    std::this_thread::sleep_for(std::chrono::microseconds(50));
  } else if (tries > 32) {
    std::this_thread::yield();
  } else {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }
}

struct NoProbe {
  static constexpr bool kActive = false;
  void Begin(const Access& /*access*/) const {}
};

// Sits beside a shared word, and is poisoned when that word is destroyed.
class SchedulerProbe {
 public:
  static constexpr bool kActive = true;

  ~SchedulerProbe() { mark_ = 0; }

  bool alive() const { return mark_ == kAlive; }

  void Begin(const Access& access) const {
    Scheduler* scheduler = current_scheduler;
    if (scheduler != nullptr) scheduler->Before(access);
    if (alive()) return;
    if (scheduler != nullptr) scheduler->UseAfterFree(access);
    std::abort();
  }

 private:
  static constexpr uint16_t kAlive = 0xA11E;
  // Not atomic, or in instrumented code it would be a step of its own.
  volatile uint16_t mark_ = kAlive;
};

// A mutex that knows its holder, so that a deadlock can be proved.
class OwnedMutex {
 public:
  static constexpr int kNobody = -1;
  // A thread with no scheduler, such as one that the structure started.
  static constexpr int kOutsider = -2;

  void lock(Site site = Site::Here()) {
    const Access access{{site.name, site.line}, AccessKind::kLock, this};
    if (Performer* performer = CurrentPerformer()) {
      performer->Perform(access, *this);
      return;
    }
    OnRealThread([&] {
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
    });
  }

  bool try_lock(Site site = Site::Here()) {
    const Access access{{site.name, site.line}, AccessKind::kTryLock, this};
    if (Performer* performer = CurrentPerformer())
      return performer->Perform(access, *this);
    return OnRealThread([&] {
      probe_.Begin(access);
      return Take() == kNobody;
    });
  }

  void unlock(Site site = Site::Here()) {
    const Access access{{site.name, site.line}, AccessKind::kUnlock, this};
    if (Performer* performer = CurrentPerformer()) {
      performer->Perform(access, *this);
      return;
    }
    OnRealThread([&] {
      probe_.Begin(access);
      Release();
    });
  }

  // The rest are for schedulers.
  int holder() const { return holder_.load(std::memory_order_relaxed); }
  const SchedulerProbe& probe() const { return probe_; }

  // Returns who held the mutex: kNobody if `thread` now does. Acquire and
  // release, as for any mutex.
  int TakeFor(int thread) {
    int holder = kNobody;
    holder_.compare_exchange_strong(holder, thread, std::memory_order_acquire,
                                    std::memory_order_relaxed);
    return holder;
  }
  // For when no other thread can be running.
  void GiveTo(int thread) { holder_.store(thread, std::memory_order_relaxed); }
  void Release() { holder_.store(kNobody, std::memory_order_release); }

 private:
  int Take() {
    const Scheduler* scheduler = current_scheduler;
    return TakeFor(scheduler != nullptr ? scheduler->thread() : kOutsider);
  }

  std::atomic<int> holder_{kNobody};
  SchedulerProbe probe_;
};

}  // namespace internal
}  // namespace linstress

#endif  // LINSTRESS_INTERNAL_SCHEDULER_H_
