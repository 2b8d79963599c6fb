// Locks, waits, time and the structure's own threads, under the controlled
// scheduler.
//
// A timed wait may end whenever the strategy picks its thread, and the clock
// then jumps to its deadline. No wait ends for no reason.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_MODELLED_THREADS_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_MODELLED_THREADS_H_

#include <array>
#include <cstdint>
#include <functional>
#include <string>

#include "harness/engine/memory/modelled_memory.h"
#include "harness/engine/threads/dispatcher.h"
#include "harness/runtime/runtime.h"

namespace linstress {

class ModelledThreads final : public ThreadRuntime {
 public:
  // Runs a thread's routine on its fiber.
  using Runner = std::function<void*(void* (*routine)(void*), void* argument)>;

  ModelledThreads(Dispatcher& dispatcher, ModelledMemory& memory, Runner runner)
      : dispatcher_(dispatcher), memory_(memory), runner_(std::move(runner)) {}

  void StartExecution(const Setting& setting, bool after_abandoning);
  // On the main thread, last: lets the structure's threads end, or fall idle.
  void AwaitQuiet();
  // In all executions.
  uint64_t started() const { return started_; }

  void Visit(LibraryCall call, internal::AccessKind kind,
             const void* address) override;
  bool Lock(LibraryCall call, const void* lock, Hold hold,
            int64_t deadline) override;
  void Unlock(LibraryCall call, const void* lock) override;
  bool Holds(const void* lock) const override {
    return dispatcher_.locks().Holds(lock, dispatcher_.thread(),
                                     Locks::Mode::kExclusive);
  }
  bool MayUnlock(const void* lock) const override {
    return Holds(lock) || dispatcher_.locks().Holds(lock, dispatcher_.thread(),
                                                    Locks::Mode::kPretended);
  }
  void LockAgain(const void* lock) override {
    dispatcher_.locks().Take(lock, dispatcher_.thread(),
                             Locks::Mode::kExclusive);
  }
  bool Await(LibraryCall call, const void* address, int64_t deadline) override {
    return Await(AccessOf(call, internal::AccessKind::kWait, address),
                 deadline);
  }
  int Wake(const void* address, int most) override;
  pthread_t Start(LibraryCall call, void* (*routine)(void*),
                  void* argument) override;
  int Join(LibraryCall call, pthread_t thread, void** result) override;
  int Detach(pthread_t thread) override;
  int Number() const override { return dispatcher_.thread(); }
  int64_t Now() override;
  void Refuse(LibraryCall call) override;
  void Crash(const std::string& what) override;

  bool Await(const internal::Access& access, int64_t deadline);

 private:
  struct Spawned {
    void* (*routine)(void*) = nullptr;
    void* argument = nullptr;
    bool detached = false;
  };

  internal::Access AccessOf(LibraryCall call, internal::AccessKind kind,
                            const void* address);
  void Step(const internal::Access& access);
  bool StepWhen(const internal::Access& access, Dispatcher::Need need,
                int64_t deadline);
  int Find(pthread_t handle);
  void* Reap(int thread);

  Dispatcher& dispatcher_;
  ModelledMemory& memory_;
  const Runner runner_;
  std::array<Spawned, kAllThreads> spawned_;
  // Those that were started, and are not yet joined.
  Threads in_use_ = 0;
  uint64_t started_ = 0;

  // Later than any real clock was before the fork, and the same in every
  // process.
  int64_t now_ = 2'000'000'000'000'000'000;
  bool clock_was_read_ = false;
  uint32_t first_nanosecond_ = 0;
  // Since the dispatcher had counted that many returns.
  uint64_t readings_ = 0;
  uint64_t returns_then_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_MODELLED_THREADS_H_
