// What the code under test calls under the controlled scheduler, in place of
// the processor, the allocator and the kernel. explore/ implements it.
//
// Thread safety: one thread runs at a time. Any call that is a step may run
// other threads first, and any call may end the execution and never return.

#ifndef LINSTRESS_HARNESS_RUNTIME_RUNTIME_H_
#define LINSTRESS_HARNESS_RUNTIME_RUNTIME_H_

#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string>

#include "harness/platform/code.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

// What a library tells ThreadSanitizer.
enum class Annotation : uint8_t {
  kAcquire,
  kRelease,
  // All that any thread has done comes before all that any does next.
  kBarrier,
  kBeginIgnoring,
  kEndIgnoring,
  kBenignRace,
  kNewMemory,
};

class MemoryRuntime {
 public:
  // `function` is an address in it.
  virtual void Enter(Code function, Code caller) = 0;
  virtual void Leave() = 0;
  // A plain access, which the caller then makes. It is seldom a step.
  virtual void Touch(const void* address, size_t size, bool writes,
                     Code code) = 0;
  // A step. Makes the access, and returns what it read.
  virtual internal::Bits Atomic(internal::AtomicRequest& request) = 0;
  virtual void Fence(std::memory_order order, Code code) = 0;
  virtual void Annotate(Annotation annotation, const void* address,
                        size_t size = 0) = 0;
  // Zeroed memory, or null if the C library is to serve.
  virtual void* Allocate(size_t size, size_t alignment) = 0;
  virtual void Free(void* memory, Code code) = 0;

 protected:
  ~MemoryRuntime() = default;
};

// A call of the C library. Where it was made is known only in instrumented
// code; elsewhere it goes by its name.
struct LibraryCall {
  const char* name;
  Code code;
};

class ThreadRuntime {
 public:
  // Times are nanoseconds on one virtual clock.
  static constexpr int64_t kNever = INT64_MAX;
  static constexpr int64_t kAtOnce = -1;

  enum class Hold : uint8_t { kExclusive, kShared };

  // A step, with nothing to do but what the caller does next.
  virtual void Visit(LibraryCall call, internal::AccessKind kind,
                     const void* address) = 0;
  // Steps. Lock returns false if the deadline came first.
  virtual bool Lock(LibraryCall call, const void* lock, Hold hold,
                    int64_t deadline) = 0;
  virtual void Unlock(LibraryCall call, const void* lock) = 0;
  // Whether the caller does, exclusively. A lock that is taken again must be
  // let go as often.
  virtual bool Holds(const void* lock) const = 0;
  virtual void LockAgain(const void* lock) = 0;
  // It holds it, or would but for an edit that ignores the lock.
  virtual bool MayUnlock(const void* lock) const = 0;

  // Begins to wait at once, and waking is a step. Returns false if the deadline
  // came first. Nothing wakes a null address.
  virtual bool Await(LibraryCall call, const void* address,
                     int64_t deadline) = 0;
  // Not a step. Returns how many it woke.
  virtual int Wake(const void* address, int most) = 0;

  virtual pthread_t Start(LibraryCall call, void* (*routine)(void*),
                          void* argument) = 0;
  // These two return an error number.
  virtual int Join(LibraryCall call, pthread_t thread, void** result) = 0;
  virtual int Detach(pthread_t thread) = 0;
  // Small, and the same in every process.
  virtual int Number() const = 0;

  // The clock moves with each reading.
  virtual int64_t Now() = 0;

  // These end the execution: as inconclusive, since the call is not modelled;
  // and as a crash.
  virtual void Refuse(LibraryCall call) = 0;
  virtual void Crash(const std::string& what) = 0;

 protected:
  ~ThreadRuntime() = default;
};

// Most plain accesses are only counted, without a call.
struct PlainAccesses {
  uint64_t count = 0;
  // Below this count, Touch hears only of those to freed memory.
  uint64_t quiet_until = 0;
};

struct Runtime {
  MemoryRuntime* memory;
  ThreadRuntime* threads;
  PlainAccesses* plain;
};

// Set only while the target's own code runs on this thread.
extern constinit thread_local const Runtime* current_runtime
    __attribute__((tls_model("initial-exec")));

// Leaves the target's code until the end of the scope. The harness allocates
// and locks too, and the linker may have given it an instrumented copy of some
// inline function.
class InRuntime {
 public:
  InRuntime() : runtime_(current_runtime) { current_runtime = nullptr; }
  InRuntime(const InRuntime&) = delete;
  InRuntime& operator=(const InRuntime&) = delete;
  ~InRuntime() { current_runtime = runtime_; }

  // Whether the caller is under the controlled scheduler.
  explicit operator bool() const { return runtime_ != nullptr; }
  MemoryRuntime& memory() const { return *runtime_->memory; }
  ThreadRuntime& threads() const { return *runtime_->threads; }

 private:
  const Runtime* const runtime_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_RUNTIME_H_
