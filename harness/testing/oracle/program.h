// Small concurrent programs with no loops, on which oracle_test.cc compares the
// engine with an oracle. Nothing in this folder uses the engine's idea of
// happens-before, of locks or of waiting.

#ifndef LINSTRESS_HARNESS_TESTING_ORACLE_PROGRAM_H_
#define LINSTRESS_HARNESS_TESTING_ORACLE_PROGRAM_H_

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

namespace linstress::oracle {

// Thread 0 is the main thread.
inline constexpr int kMostThreads = 6;
// Memory is a few words of 8 bytes. Atomic accesses use only the first words,
// and every access of those words is of a whole one.
inline constexpr int kWords = 4;
inline constexpr int kAtomicWords = 2;
// The first locks are std::mutex, and each has a condition variable of the same
// number. The last lock is a std::shared_mutex.
inline constexpr int kMutexes = 2;
inline constexpr int kSharedMutex = kMutexes;

enum class Op : uint8_t {
  kRead,
  kWrite,
  kLoad,
  kStore,
  kExchange,
  kFetchAdd,
  kCompareExchange,
  kFence,
  kLock,
  kTryLock,
  kUnlock,
  kLockShared,
  kTryLockShared,
  kUnlockShared,
  kWait,
  kNotifyOne,
  kNotifyAll,
  kStart,
  kJoin,
  kDetach,
  // No program has these two. The main thread waits for the detached threads
  // after its last statement, so that no thread outlives the program.
  kAwaitDetached,
  kEnd,
};

struct Statement {
  bool is_plain() const { return op <= Op::kWrite; }
  bool is_access() const { return op <= Op::kCompareExchange; }
  bool is_atomic() const { return is_access() && !is_plain(); }

  Op op;
  // This is the first byte of an access, or else a lock or a thread.
  uint8_t object = 0;
  uint8_t size = 8;
  // A guarded plain access is skipped if it would race, and a guarded wait is
  // skipped if its condition variable has been notified. Without guards, nearly
  // every execution would end within a few statements.
  bool guarded = false;
  std::memory_order order = std::memory_order_relaxed;
  std::memory_order failure_order = std::memory_order_relaxed;
};

// A thread skips a statement that needs a lock which it does not hold, or that
// takes one which it does. It releases its locks before it ends. So a program
// stays valid when a statement is removed, unless that statement names a
// thread.
struct Program {
  bool Detaches(int thread) const;

  std::vector<std::vector<Statement>> threads;
  // The shared memory is on the heap, and not on the main thread's stack.
  bool on_heap = false;
};

// Each program uses a random subset of the features, so that every small
// combination of them gets dense programs of its own.
Program RandomProgram(uint64_t seed);
// Returns a program whose interleavings are few enough to enumerate.
Program SmallRandomProgram(uint64_t seed);

// Returns the valid programs that have one statement or one thread fewer.
std::vector<Program> SmallerPrograms(const Program& program);

std::string ToString(const Statement& statement);
std::string ToString(const Program& program);

}  // namespace linstress::oracle

#endif  // LINSTRESS_HARNESS_TESTING_ORACLE_PROGRAM_H_
