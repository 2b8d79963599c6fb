#include "harness/engine/threads/modelled_threads.h"

#include <execinfo.h>

#include <algorithm>
#include <cerrno>

#include "absl/strings/str_cat.h"
#include "checker/util/escape.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

using Mode = Locks::Mode;
using Of = Dispatcher::Need::Of;

constexpr int64_t kSecond = 1'000'000'000;
// A wait for longer has no limit, so that what it hides is a deadlock.
constexpr int64_t kLongestWait = 25 * 3600 * kSecond;
constexpr int64_t kEndOfTime = 9'000'000'000 * kSecond;
// A reading takes longer the more there have been since a return, so that a
// loop which watches the clock gets to its deadline.
constexpr int64_t kShortestReading = 100;
constexpr uint64_t kReadingsToDouble = 64;
constexpr uint64_t kMostDoublingsOfAReading = 20;

constexpr Threads kSpawnable = ~((Threads{1} << kThreadSlots) - 1);

// Readers are ordered only with writers, so they release at the next byte.
const void* ReadersOf(const void* lock) {
  return static_cast<const char*>(lock) + 1;
}

// Not the lock that a wait takes back, or that an initializer runs under.
bool IsALock(LibraryCall call) {
  return std::string_view(call.name).ends_with("lock");
}

}  // namespace

void ModelledThreads::StartExecution(const Setting& setting,
                                     bool after_abandoning) {
  clock_was_read_ = false;
  first_nanosecond_ = setting.nanoseconds;
  // Nobody is left to join those that ended, or that were abandoned.
  for (Threads rest = in_use_ & ~dispatcher_.spawned(); rest != 0;
       rest &= rest - 1) {
    const int thread = Nth(rest, 0);
    const Fiber* fiber = dispatcher_.fiber(thread).get();
    if (fiber == nullptr || !fiber->ending())
      in_use_ &= ~Only(thread);
    else if (spawned_[thread].detached || after_abandoning)
      Reap(thread);
  }
}

void ModelledThreads::AwaitQuiet() {
  if (dispatcher_.spawned() != 0)
    dispatcher_.StepWhen({"the end", internal::AccessKind::kWait, nullptr},
                         {Of::kQuiet}, {}, /*always=*/false);
}

internal::Access ModelledThreads::AccessOf(LibraryCall call,
                                           internal::AccessKind kind,
                                           const void* address) {
  const uint32_t stack = dispatcher_.stacks().Of(dispatcher_.thread());
  // Around a lock in other code, the rest may be anything.
  const bool instrumented =
      !CallStacks::IsRoot(stack) && !memory_.policy_only();
  if (instrumented) memory_.NoteSeen();
  return {instrumented ? "" : call.name, kind, address, call.code, stack};
}

void ModelledThreads::Step(const internal::Access& access) {
  if (!memory_.policy_only())
    dispatcher_.Step(access, memory_.Approach(access));
  memory_.CheckAlive(access);
}

bool ModelledThreads::StepWhen(const internal::Access& access,
                               Dispatcher::Need need, int64_t deadline) {
  need.timed = deadline - now_ < kLongestWait;
  const bool always = !memory_.policy_only();
  if (dispatcher_.StepWhen(
          access, need, always ? memory_.Approach(access) : Dispatcher::Reach(),
          always))
    return true;
  now_ = std::max(now_, std::min(deadline, kEndOfTime));
  return false;
}

void ModelledThreads::Visit(LibraryCall call, internal::AccessKind kind,
                            const void* address) {
  const internal::Access access = AccessOf(call, kind, address);
  Step(access);
  if (kind == internal::AccessKind::kLoad) memory_.EnterKernel();
  if (!memory_.policy_only()) dispatcher_.Made(access, {});
}

bool ModelledThreads::Lock(LibraryCall call, const void* lock, Hold hold,
                           int64_t deadline) {
  const bool shared = hold == Hold::kShared;
  const internal::Access access =
      AccessOf(call,
               deadline == kNever ? internal::AccessKind::kLock
                                  : internal::AccessKind::kTryLock,
               lock);
  const bool ignored =
      memory_.editing() && IsALock(call) && memory_.IgnoresLock(access);
  bool taken = false;
  if (deadline == kAtOnce || ignored) {
    Step(access);
    taken = ignored || dispatcher_.locks().Admits(lock, shared);
  } else {
    taken = StepWhen(access, {shared ? Of::kSharedLock : Of::kLock}, deadline);
    memory_.CheckAlive(access);
  }
  if (!memory_.policy_only())
    dispatcher_.Made(access, internal::AccessValue::Of(taken));
  if (!taken) return false;
  dispatcher_.locks().Take(lock, dispatcher_.thread(),
                           ignored  ? Mode::kPretended
                           : shared ? Mode::kShared
                                    : Mode::kExclusive);
  if (ignored) return true;
  memory_.Acquire(lock);
  if (!shared) memory_.Acquire(ReadersOf(lock));
  return true;
}

void ModelledThreads::Unlock(LibraryCall call, const void* lock) {
  Visit(call, internal::AccessKind::kUnlock, lock);
  const std::optional<Mode> mode =
      dispatcher_.locks().Release(lock, dispatcher_.thread());
  if (mode != Mode::kPretended)
    memory_.Release(mode == Mode::kShared ? ReadersOf(lock) : lock);
}

bool ModelledThreads::Await(const internal::Access& access, int64_t deadline) {
  memory_.CheckAlive(access);
  // Even the longest sleep ends.
  if (access.address == nullptr && deadline != kNever)
    deadline = std::min(deadline, now_ + kLongestWait - 1);
  const bool woken = StepWhen(access, {Of::kWakeUp}, deadline);
  memory_.EnterKernel();
  if (!memory_.policy_only()) dispatcher_.Made(access, {.failed = !woken});
  return woken;
}

int ModelledThreads::Wake(const void* address, int most) {
  int woken = 0;
  for (Threads rest = dispatcher_.Sleepers(address); rest != 0 && woken < most;
       ++woken) {
    const int count = std::popcount(rest);
    const int thread =
        Nth(rest, count > most - woken ? dispatcher_.Choose(count) : 0);
    rest &= ~Only(thread);
    dispatcher_.Wake(thread);
    memory_.Order(dispatcher_.thread(), thread);
  }
  return woken;
}

pthread_t ModelledThreads::Start(LibraryCall call, void* (*routine)(void*),
                                 void* argument) {
  Visit(call, internal::AccessKind::kStart, nullptr);
  for (Threads rest = in_use_ & ~dispatcher_.spawned(); rest != 0;
       rest &= rest - 1) {
    if (spawned_[Nth(rest, 0)].detached) Reap(Nth(rest, 0));
  }
  if (in_use_ == kSpawnable) Refuse({"starting a 23rd thread", call.code});
  static_assert(std::popcount(kSpawnable) == 22);
  const int thread = Nth(kSpawnable & ~in_use_, 0);
  in_use_ |= Only(thread);
  ++started_;
  spawned_[thread] = {routine, argument};
  std::unique_ptr<Fiber>& fiber = dispatcher_.fiber(thread);
  if (fiber == nullptr) {
    fiber = Fiber::Make(
        thread, {[this, thread] {
                   return runner_(spawned_[thread].routine,
                                  spawned_[thread].argument);
                 },
                 [this]() -> Fiber& { return dispatcher_.EndSpawned(); }});
  }
  memory_.AddThread(thread, fiber->stack());
  memory_.Order(dispatcher_.thread(), thread);
  memory_.ExpectCompany();
  dispatcher_.AddSpawned(thread);
  return fiber->handle();
}

int ModelledThreads::Find(pthread_t handle) {
  for (Threads rest = in_use_; rest != 0; rest &= rest - 1) {
    if (pthread_equal(dispatcher_.fiber(Nth(rest, 0))->handle(), handle) != 0)
      return Nth(rest, 0);
  }
  return kNoThread;
}

void* ModelledThreads::Reap(int thread) {
  in_use_ &= ~Only(thread);
  return std::exchange(dispatcher_.fiber(thread), nullptr)->Join();
}

int ModelledThreads::Join(LibraryCall call, pthread_t handle, void** result) {
  const int thread = Find(handle);
  if (thread == kNoThread)
    Refuse({"joining a thread from before the fork", call.code});
  if (thread == dispatcher_.thread()) return EDEADLK;
  if (spawned_[thread].detached) return EINVAL;
  const internal::Access access =
      AccessOf(call, internal::AccessKind::kJoin, nullptr);
  StepWhen(access,
           {.of = Of::kEndOfThread, .thread = static_cast<int16_t>(thread)},
           kNever);
  if (!memory_.policy_only()) dispatcher_.Made(access, {});
  memory_.Order(thread, dispatcher_.thread());
  void* const returned = Reap(thread);
  if (result != nullptr) *result = returned;
  return 0;
}

int ModelledThreads::Detach(pthread_t handle) {
  const int thread = Find(handle);
  if (thread == kNoThread) return ESRCH;
  spawned_[thread].detached = true;
  return 0;
}

// It never goes back, since a static may remember it.
int64_t ModelledThreads::Now() {
  if (!std::exchange(clock_was_read_, true)) {
    now_ = (now_ / kSecond + 1) * kSecond + first_nanosecond_;
    dispatcher_.schedule().setting.nanoseconds = first_nanosecond_;
    readings_ = 0;
  }
  if (std::exchange(returns_then_, dispatcher_.returns()) !=
      dispatcher_.returns())
    readings_ = 0;
  const int64_t length = kShortestReading
                         << std::min(readings_++ / kReadingsToDouble,
                                     kMostDoublingsOfAReading);
  if (now_ >= kEndOfTime)
    Refuse(
        {"a clock that runs for two centuries", __builtin_return_address(0)});
  return now_ += length;
}

void ModelledThreads::Refuse(LibraryCall call) {
  const CallStacks& stacks = dispatcher_.stacks();
  dispatcher_.Abort(
      {.kind = FailureKind::kCrash,
       .summary = absl::StrCat(
           "the scheduler does not model ", call.name, ", at ",
           Locate(stacks.Unwind(call.code, stacks.Of(dispatcher_.thread())))
               .site),
       .refusal = true});
}

void ModelledThreads::Crash(const std::string& what) {
  const int thread = dispatcher_.thread();
  Finding finding{
      FailureKind::kCrash,
      absl::StrCat(Printable(what, 2000), ", in ", ThreadName(thread))};
  if (dispatcher_.explaining()) {
    std::array<void*, 128> frames{};
    const size_t count = backtrace(frames.data(), frames.size());
    finding.scenes.push_back({thread, dispatcher_.schedule().steps.size(),
                              "crashes",
                              TargetsStack(std::span(frames).first(count))});
  }
  dispatcher_.Abort(std::move(finding));
}

}  // namespace linstress
