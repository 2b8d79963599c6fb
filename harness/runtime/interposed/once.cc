// std::call_once, and the guards of local statics. Each is a lock that is held
// while the initializer runs, and the real word says when that is over.

#include <cxxabi.h>
#include <pthread.h>
#include <unistd.h>

#include "harness/runtime/interposed/interpose.h"
#include "harness/runtime/interposed/posix.h"

namespace linstress {
namespace {

// What glibc leaves in a pthread_once_t.
constexpr pthread_once_t kOnceDone = 2;

// Returns whether the caller is to run the initializer, with the lock held.
template <typename IsDone>
bool BeginInitializing(LibraryCall from, const void* word, IsDone is_done) {
  const ModelledCall call(from);
  // A thread that comes second could as well have come first.
  if (!is_done() || call->HasOrderedUses(word)) {
    call.Lock(word, LockMode::kExclusive, kNever);
    if (!is_done()) return true;
    call.Step(EventKind::kUnlock, word);
  }
  call.Perform(EventKind::kAcquire, word);
  return false;
}

// The release comes first, because the word already says that the work is done
// when other threads next run.
void EndInitializing(LibraryCall from, const void* word) {
  const ModelledCall call(from);
  call.Perform(EventKind::kRelease, word);
  call.Step(EventKind::kUnlock, word);
}

// These two serve where the C++ library is static, and ours have replaced its
// own. A guard's second byte is a lock.
void LetGoOfGuard(__cxxabiv1::__guard* guard) {
  __atomic_clear(reinterpret_cast<char*>(guard) + 1, __ATOMIC_RELEASE);
}

int TakeGuard(__cxxabiv1::__guard* guard) {
  char* const bytes = reinterpret_cast<char*>(guard);
  while (__atomic_test_and_set(bytes + 1, __ATOMIC_ACQUIRE))
    LINSTRESS_REAL(usleep)(50);
  if (bytes[0] == 0) return 1;
  LetGoOfGuard(guard);
  return 0;
}

}  // namespace

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE void RunOnce(LibraryCall call,
                                                      pthread_once_t* once,
                                                      void (*routine)()) {
  if (!BeginInitializing(call, once, [once] { return *once == kOnceDone; }))
    return;
  try {
    routine();
  } catch (...) {
    EndInitializing(call, once);
    throw;
  }
  *once = kOnceDone;
  EndInitializing(call, once);
}

LINSTRESS_INTERPOSED int pthread_once(pthread_once_t* once, void (*routine)()) {
  if (current_runtime == nullptr) {
    LINSTRESS_SITE(kUpdate, once);
    return LINSTRESS_REAL(pthread_once)(once, routine);
  }
  RunOnce(LINSTRESS_THIS_CALL, once, routine);
  return 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the C++ ABI fixes these names. By
// it, a guard's first byte says whether the static is there.

LINSTRESS_INTERPOSED int __cxa_guard_acquire(__cxxabiv1::__guard* guard) {
  if (current_runtime == nullptr) {
    LINSTRESS_SITE(kUpdate, guard);
    const auto real = LINSTRESS_REAL(__cxa_guard_acquire);
    return real != nullptr ? real(guard) : TakeGuard(guard);
  }
  const auto is_done = [guard] { return *reinterpret_cast<char*>(guard) != 0; };
  return BeginInitializing(LINSTRESS_THIS_CALL, guard, is_done) ? 1 : 0;
}

LINSTRESS_INTERPOSED void __cxa_guard_release(
    __cxxabiv1::__guard* guard) noexcept {
  const auto real = LINSTRESS_REAL(__cxa_guard_release);
  if (current_runtime == nullptr && real != nullptr) return real(guard);
  if (const InRuntime runtime; runtime && runtime->commuting()) {
    Event store(EventKind::kStore, guard, 1, __builtin_return_address(0));
    store.operation = internal::AtomicOperation::kStore;
    store.order = std::memory_order_release;
    store.show = nullptr;
    store.operand = 1;
    runtime->Perform(store);
  }
  __atomic_store_n(reinterpret_cast<char*>(guard), 1, __ATOMIC_RELEASE);
  if (current_runtime == nullptr) return LetGoOfGuard(guard);
  EndInitializing(LINSTRESS_THIS_CALL, guard);
}

LINSTRESS_INTERPOSED void __cxa_guard_abort(
    __cxxabiv1::__guard* guard) noexcept {
  if (current_runtime != nullptr)
    return EndInitializing(LINSTRESS_THIS_CALL, guard);
  const auto real = LINSTRESS_REAL(__cxa_guard_abort);
  real != nullptr ? real(guard) : LetGoOfGuard(guard);
}

// NOLINTEND(bugprone-reserved-identifier)

}  // namespace linstress
