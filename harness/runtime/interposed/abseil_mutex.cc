// absl::Mutex and absl::CondVar.
//
// A thread whose condition is false waits for a notification of the mutex, and
// each unlock that may have changed something gives one.

#include <climits>

#include "harness/runtime/interposed/abseil.h"

namespace linstress::abseil {
namespace {

// No real mutex is held in both modes, and no constructor writes this.
constexpr intptr_t kDestroyed = -1;

void CheckNotDestroyed(const ModelledCall& call, const Word* word) {
  call.MisuseIf(word->bits == kDestroyed,
                "use of a destroyed absl::Mutex or absl::CondVar");
}

// A hold that a mutant leaves out serves for either mode.
bool Holds(const ModelledCall& call, const Word* mutex, LockMode mode) {
  // These bits are set in a mutex that was locked before the fork.
  constexpr intptr_t kReaderOrWriter = 0x9;
  const std::optional<LockMode> held = call->HoldOn(mutex);
  return held == mode || held == LockMode::kIgnored ||
         (mutex->bits & kReaderOrWriter) != 0;
}

LockMode ModeOfHold(const ModelledCall& call, const Word* mutex) {
  return call->HoldOn(mutex) == LockMode::kShared ? LockMode::kShared
                                                  : LockMode::kExclusive;
}

bool TryLock(const ModelledCall& call, Word* mutex, LockMode mode) {
  const bool taken = call.Lock(mutex, mode, kAtOnce);
  CheckNotDestroyed(call, mutex);
  return taken;
}

void Lock(const ModelledCall& call, Word* mutex, LockMode mode) {
  // The real one would deadlock as soon as a writer came between the two.
  call.MisuseIf(mode == LockMode::kShared && call->HoldOn(mutex) == mode,
                "second read lock of an absl::Mutex, which is not reentrant");
  call.Lock(mutex, mode, kNever);
  CheckNotDestroyed(call, mutex);
}

void UnlockQuietly(const ModelledCall& call, Word* mutex, LockMode mode,
                   const void* awaited) {
  const bool held = Holds(call, mutex, mode);
  awaited != nullptr ? call.UnlockBeforeWait(mutex, awaited)
                     : call.Step(EventKind::kUnlock, mutex);
  CheckNotDestroyed(call, mutex);
  call.MisuseIf(!held, "unlock of a lock that the thread does not hold");
}

void Unlock(const ModelledCall& call, Word* mutex, LockMode mode,
            const void* awaited = nullptr) {
  UnlockQuietly(call, mutex, mode, awaited);
  call.Notify(mutex, INT_MAX, Switching::kIfBlocked);
}

void Release(const ModelledCall& call, Word** holder) {
  call.MisuseIf(*holder == nullptr, "second release of a ReleasableMutexLock");
  Unlock(call, *holder, LockMode::kExclusive);
  *holder = nullptr;
}

void AssertHeld(const ModelledCall& call, const Word* mutex, LockMode least) {
  call.MisuseIf(
      !Holds(call, mutex, least) && !Holds(call, mutex, LockMode::kExclusive),
      "the thread does not hold the absl::Mutex that it asserts it does");
}

void Destroy(const ModelledCall& call, Word* word) {
  call.Destroy(word);
  word->bits = kDestroyed;
}

// What calls the target's code is in the runtime's section, and makes no tail
// call.
LINSTRESS_RUNTIME_CODE bool CallFunction(const Condition* condition) {
  const volatile bool holds = condition->function(condition->argument);
  return holds;
}

bool ReadFlag(const Condition* condition) {
  return *static_cast<const bool*>(condition->argument);
}

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE bool Evaluate(
    const ModelledCall& call, const Condition* condition) {
  if (condition->evaluate == nullptr) return true;
  if (condition->evaluate == ReadFlag) {
    // The read is put at the line that waits.
    if (call->sources().compiler) {
      Event read = call.Make(EventKind::kRead, condition->argument);
      read.size = sizeof(bool);
      call->Perform(read);
    }
    return *static_cast<const bool*>(condition->argument);
  }
  current_runtime = call.operator->();
  const bool holds = condition->evaluate(condition);
  current_runtime = nullptr;
  return holds;
}

// Returns whether the condition holds. Unless the caller may have `changed`
// something, it wakes no other waiter, or two of them would never rest.
bool WaitUntil(const ModelledCall& call, Word* mutex, LockMode mode,
               const Condition* condition, int64_t deadline, bool changed) {
  for (bool in_time = true; !Evaluate(call, condition); changed = false) {
    if (!in_time) return false;
    changed ? Unlock(call, mutex, mode, mutex)
            : UnlockQuietly(call, mutex, mode, mutex);
    in_time = call.Wait(mutex, deadline);
    Lock(call, mutex, mode);
  }
  return true;
}

bool LockWhen(const ModelledCall& call, Word* mutex, LockMode mode,
              const Condition* condition, int64_t deadline) {
  Lock(call, mutex, mode);
  return WaitUntil(call, mutex, mode, condition, deadline, /*changed=*/false);
}

bool Await(const ModelledCall& call, Word* mutex, const Condition* condition,
           int64_t deadline) {
  AssertHeld(call, mutex, LockMode::kShared);
  return WaitUntil(call, mutex, ModeOfHold(call, mutex), condition, deadline,
                   /*changed=*/true);
}

// Returns whether it timed out.
bool Wait(const ModelledCall& call, Word* variable, Word* mutex,
          int64_t deadline) {
  const LockMode mode = ModeOfHold(call, mutex);
  Unlock(call, mutex, mode, variable);
  CheckNotDestroyed(call, variable);
  const bool woken = call.Wait(variable, deadline, Waking::kAtAnyTime);
  Lock(call, mutex, mode);
  return !woken;
}

void Signal(const ModelledCall& call, Word* variable, int most) {
  call.Notify(variable, most);
  CheckNotDestroyed(call, variable);
}

}  // namespace

LINSTRESS_ABSEIL(void, LinstressAbseilLock,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex4LockEv"), "absl::Mutex::Lock",
                 (Word * mutex), (mutex), LINSTRESS_SITE(kLock, mutex),
                 Lock(call, mutex, LockMode::kExclusive))
LINSTRESS_ABSEIL(bool, LinstressAbseilTryLock,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex7TryLockEv"),
                 "absl::Mutex::TryLock", (Word * mutex), (mutex),
                 LINSTRESS_SITE(kTryLock, mutex),
                 TryLock(call, mutex, LockMode::kExclusive))
LINSTRESS_ABSEIL(void, LinstressAbseilUnlock,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex6UnlockEv"),
                 "absl::Mutex::Unlock", (Word * mutex), (mutex),
                 LINSTRESS_SITE(kUnlock, mutex),
                 Unlock(call, mutex, LockMode::kExclusive))
LINSTRESS_ABSEIL(void, LinstressAbseilLockWhen,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex8LockWhenERKNS0_9ConditionE"),
                 "absl::Mutex::LockWhen",
                 (Word * mutex, const Condition* condition), (mutex, condition),
                 LINSTRESS_SITE(kLock, mutex),
                 void(LockWhen(call, mutex, LockMode::kExclusive, condition,
                               kNever)))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilLockWhenWithTimeout,
    LINSTRESS_ABSEIL_SYMBOL(
        "5Mutex19LockWhenWithTimeoutERKNS0_9ConditionENS0_8DurationE"),
    "absl::Mutex::LockWhenWithTimeout",
    (Word * mutex, const Condition* condition, Duration time),
    (mutex, condition, time), LINSTRESS_SITE(kLock, mutex),
    LockWhen(call, mutex, LockMode::kExclusive, condition,
             call.DeadlineIn(time.Nanoseconds())))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilLockWhenWithDeadline,
    LINSTRESS_ABSEIL_SYMBOL(
        "5Mutex20LockWhenWithDeadlineERKNS0_9ConditionENS0_4TimeE"),
    "absl::Mutex::LockWhenWithDeadline",
    (Word * mutex, const Condition* condition, Duration time),
    (mutex, condition, time), LINSTRESS_SITE(kLock, mutex),
    LockWhen(call, mutex, LockMode::kExclusive, condition, time.Nanoseconds()))

LINSTRESS_ABSEIL(void, LinstressAbseilReaderLock,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex10ReaderLockEv"),
                 "absl::Mutex::ReaderLock", (Word * mutex), (mutex),
                 LINSTRESS_SITE(kLock, mutex),
                 Lock(call, mutex, LockMode::kShared))
LINSTRESS_ABSEIL(bool, LinstressAbseilReaderTryLock,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex13ReaderTryLockEv"),
                 "absl::Mutex::ReaderTryLock", (Word * mutex), (mutex),
                 LINSTRESS_SITE(kTryLock, mutex),
                 TryLock(call, mutex, LockMode::kShared))
LINSTRESS_ABSEIL(void, LinstressAbseilReaderUnlock,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex12ReaderUnlockEv"),
                 "absl::Mutex::ReaderUnlock", (Word * mutex), (mutex),
                 LINSTRESS_SITE(kUnlock, mutex),
                 Unlock(call, mutex, LockMode::kShared))
LINSTRESS_ABSEIL(
    void, LinstressAbseilReaderLockWhen,
    LINSTRESS_ABSEIL_SYMBOL("5Mutex14ReaderLockWhenERKNS0_9ConditionE"),
    "absl::Mutex::ReaderLockWhen", (Word * mutex, const Condition* condition),
    (mutex, condition), LINSTRESS_SITE(kLock, mutex),
    void(LockWhen(call, mutex, LockMode::kShared, condition, kNever)))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilReaderLockWhenWithTimeout,
    LINSTRESS_ABSEIL_SYMBOL(
        "5Mutex25ReaderLockWhenWithTimeoutERKNS0_9ConditionENS0_8DurationE"),
    "absl::Mutex::ReaderLockWhenWithTimeout",
    (Word * mutex, const Condition* condition, Duration time),
    (mutex, condition, time), LINSTRESS_SITE(kLock, mutex),
    LockWhen(call, mutex, LockMode::kShared, condition,
             call.DeadlineIn(time.Nanoseconds())))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilReaderLockWhenWithDeadline,
    LINSTRESS_ABSEIL_SYMBOL(
        "5Mutex26ReaderLockWhenWithDeadlineERKNS0_9ConditionENS0_4TimeE"),
    "absl::Mutex::ReaderLockWhenWithDeadline",
    (Word * mutex, const Condition* condition, Duration time),
    (mutex, condition, time), LINSTRESS_SITE(kLock, mutex),
    LockWhen(call, mutex, LockMode::kShared, condition, time.Nanoseconds()))

LINSTRESS_ABSEIL(void, LinstressAbseilAwait,
                 LINSTRESS_ABSEIL_SYMBOL("5Mutex5AwaitERKNS0_9ConditionE"),
                 "absl::Mutex::Await",
                 (Word * mutex, const Condition* condition), (mutex, condition),
                 LINSTRESS_SITE(kWait, mutex),
                 void(Await(call, mutex, condition, kNever)))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilAwaitWithTimeout,
    LINSTRESS_ABSEIL_SYMBOL(
        "5Mutex16AwaitWithTimeoutERKNS0_9ConditionENS0_8DurationE"),
    "absl::Mutex::AwaitWithTimeout",
    (Word * mutex, const Condition* condition, Duration time),
    (mutex, condition, time), LINSTRESS_SITE(kWait, mutex),
    Await(call, mutex, condition, call.DeadlineIn(time.Nanoseconds())))
LINSTRESS_ABSEIL(bool, LinstressAbseilAwaitWithDeadline,
                 LINSTRESS_ABSEIL_SYMBOL(
                     "5Mutex17AwaitWithDeadlineERKNS0_9ConditionENS0_4TimeE"),
                 "absl::Mutex::AwaitWithDeadline",
                 (Word * mutex, const Condition* condition, Duration time),
                 (mutex, condition, time), LINSTRESS_SITE(kWait, mutex),
                 Await(call, mutex, condition, time.Nanoseconds()))

LINSTRESS_ABSEIL(void, LinstressAbseilAssertHeld,
                 LINSTRESS_CONST_ABSEIL_SYMBOL("5Mutex10AssertHeldEv"),
                 "absl::Mutex::AssertHeld", (const Word* mutex), (mutex),
                 (void)0, AssertHeld(call, mutex, LockMode::kExclusive))
LINSTRESS_ABSEIL(void, LinstressAbseilAssertReaderHeld,
                 LINSTRESS_CONST_ABSEIL_SYMBOL("5Mutex16AssertReaderHeldEv"),
                 "absl::Mutex::AssertReaderHeld", (const Word* mutex), (mutex),
                 (void)0, AssertHeld(call, mutex, LockMode::kShared))
LINSTRESS_ABSEIL(void, LinstressAbseilRelease,
                 LINSTRESS_ABSEIL_SYMBOL("19ReleasableMutexLock7ReleaseEv"),
                 "absl::ReleasableMutexLock::Release", (Word * *holder),
                 (holder), (void)0, Release(call, holder))

// A destructor has one symbol for a whole object, and one for a base.
LINSTRESS_ABSEIL(void, LinstressAbseilDestroyMutex,
                 LINSTRESS_ABSEIL_SYMBOL("5MutexD1Ev"), "absl::Mutex::~Mutex",
                 (Word * mutex), (mutex), (void)0, Destroy(call, mutex))
LINSTRESS_ABSEIL(void, LinstressAbseilDestroyCondVar,
                 LINSTRESS_ABSEIL_SYMBOL("7CondVarD1Ev"),
                 "absl::CondVar::~CondVar", (Word * variable), (variable),
                 (void)0, Destroy(call, variable))
LINSTRESS_ABSEIL(void, LinstressAbseilDestroyMutexBase,
                 LINSTRESS_ABSEIL_SYMBOL("5MutexD2Ev"), "absl::Mutex::~Mutex",
                 (Word * mutex), (mutex), (void)0, Destroy(call, mutex))
LINSTRESS_ABSEIL(void, LinstressAbseilDestroyCondVarBase,
                 LINSTRESS_ABSEIL_SYMBOL("7CondVarD2Ev"),
                 "absl::CondVar::~CondVar", (Word * variable), (variable),
                 (void)0, Destroy(call, variable))

LINSTRESS_ABSEIL(void, LinstressAbseilWait,
                 LINSTRESS_ABSEIL_SYMBOL("7CondVar4WaitEPNS0_5MutexE"),
                 "absl::CondVar::Wait", (Word * variable, Word* mutex),
                 (variable, mutex), LINSTRESS_SITE(kWait, variable),
                 void(Wait(call, variable, mutex, kNever)))
LINSTRESS_ABSEIL(bool, LinstressAbseilWaitWithTimeout,
                 LINSTRESS_ABSEIL_SYMBOL(
                     "7CondVar15WaitWithTimeoutEPNS0_5MutexENS0_8DurationE"),
                 "absl::CondVar::WaitWithTimeout",
                 (Word * variable, Word* mutex, Duration time),
                 (variable, mutex, time), LINSTRESS_SITE(kWait, variable),
                 Wait(call, variable, mutex,
                      call.DeadlineIn(time.Nanoseconds())))
LINSTRESS_ABSEIL(bool, LinstressAbseilWaitWithDeadline,
                 LINSTRESS_ABSEIL_SYMBOL(
                     "7CondVar16WaitWithDeadlineEPNS0_5MutexENS0_4TimeE"),
                 "absl::CondVar::WaitWithDeadline",
                 (Word * variable, Word* mutex, Duration time),
                 (variable, mutex, time), LINSTRESS_SITE(kWait, variable),
                 Wait(call, variable, mutex, time.Nanoseconds()))
LINSTRESS_ABSEIL(void, LinstressAbseilSignal,
                 LINSTRESS_ABSEIL_SYMBOL("7CondVar6SignalEv"),
                 "absl::CondVar::Signal", (Word * variable), (variable),
                 LINSTRESS_SITE(kNotify, variable), Signal(call, variable, 1))
LINSTRESS_ABSEIL(void, LinstressAbseilSignalAll,
                 LINSTRESS_ABSEIL_SYMBOL("7CondVar9SignalAllEv"),
                 "absl::CondVar::SignalAll", (Word * variable), (variable),
                 LINSTRESS_SITE(kNotify, variable),
                 Signal(call, variable, INT_MAX))

// Under the scheduler these make conditions that run no code of the library.
LINSTRESS_ABSEIL(void, LinstressAbseilMakeFunctionCondition,
                 LINSTRESS_ABSEIL_SYMBOL("9ConditionC1EPFbPvES2_"),
                 "absl::Condition",
                 (Condition * made, bool (*function)(void*), void* argument),
                 (made, function, argument), (void)0,
                 void(*made = {CallFunction, function, nullptr, argument}))
LINSTRESS_ABSEIL(void, LinstressAbseilMakeFlagCondition,
                 LINSTRESS_ABSEIL_SYMBOL("9ConditionC1EPKb"), "absl::Condition",
                 (Condition * made, bool* flag), (made, flag), (void)0,
                 void(*made = {ReadFlag, nullptr, nullptr, flag}))

}  // namespace linstress::abseil
