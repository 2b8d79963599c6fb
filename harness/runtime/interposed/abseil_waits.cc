// absl::Notification, BlockingCounter and Barrier, and Abseil's clock.

#include <climits>

#include "harness/runtime/interposed/abseil.h"

namespace linstress::abseil {

// The models leave the mutexes of these three alone.
struct Notification {
  Word mutex;
  bool notified;
};
struct BlockingCounter {
  Word mutex;
  int count;
  int waiters;
  bool done;
};
struct Barrier {
  Word mutex;
  int yet_to_come;
  int yet_to_leave;
};

namespace {

// HasBeenNotified is an inline load, so the flag is accessed as an atomic. The
// access is part of the caller's last step.
void AccessFlag(const ModelledCall& call, Notification* self,
                internal::AtomicOperation operation, std::memory_order order) {
  Event event =
      call.Make(EventKindOf(operation), &self->notified, Switching::kIfBlocked);
  event.size = sizeof(bool);
  event.operation = operation;
  event.order = order;
  event.show = nullptr;
  event.operand = 1;
  call->Perform(event);
}

void Notify(const ModelledCall& call, Notification* self) {
  call.Notify(&self->notified, INT_MAX, Switching::kAlways);
  call.MisuseIf(self->notified, "second Notify of an absl::Notification");
  AccessFlag(call, self, internal::AtomicOperation::kStore,
             std::memory_order_release);
}

bool WaitFor(const ModelledCall& call, Notification* self, int64_t deadline) {
  call.Step(EventKind::kKernelRead, &self->notified, Switching::kAlways);
  if (!self->notified && !call.Wait(&self->notified, deadline)) return false;
  AccessFlag(call, self, internal::AtomicOperation::kLoad,
             std::memory_order_acquire);
  return true;
}

bool Decrement(const ModelledCall& call, BlockingCounter* self) {
  call.Step(EventKind::kKernelUpdate, self, Switching::kAlways);
  call.MisuseIf(self->count <= 0,
                "decrement of an absl::BlockingCounter below zero");
  call.Perform(EventKind::kAcquire, self);
  call.Perform(EventKind::kRelease, self);
  self->done = --self->count == 0;
  if (self->done) call.Notify(self, INT_MAX, Switching::kIfBlocked);
  return self->done;
}

void WaitForZero(const ModelledCall& call, BlockingCounter* self) {
  call.Step(EventKind::kKernelRead, self, Switching::kAlways);
  call.MisuseIf(self->waiters++ != 0,
                "second Wait of an absl::BlockingCounter");
  if (!self->done) call.Wait(self, kNever);
  call.Perform(EventKind::kAcquire, self);
}

// Returns true to the last thread to leave, which may destroy the barrier.
bool Block(const ModelledCall& call, Barrier* self) {
  call.Step(EventKind::kKernelUpdate, self, Switching::kAlways);
  call.MisuseIf(self->yet_to_come <= 0,
                "one Block too many of an absl::Barrier");
  call.Perform(EventKind::kRelease, self);
  if (--self->yet_to_come == 0) {
    call.Notify(self, INT_MAX, Switching::kIfBlocked);
  } else {
    call.Wait(self, kNever);
  }
  call.Perform(EventKind::kAcquire, self);
  return --self->yet_to_leave == 0;
}

Duration TimeAt(int64_t nanoseconds) {
  return {nanoseconds / kNanosecondsInASecond,
          static_cast<uint32_t>(nanoseconds % kNanosecondsInASecond * 4)};
}

}  // namespace

LINSTRESS_ABSEIL(void, LinstressAbseilNotify,
                 LINSTRESS_ABSEIL_SYMBOL("12Notification6NotifyEv"),
                 "absl::Notification::Notify", (Notification * self), (self),
                 LINSTRESS_SITE(kNotify, self), Notify(call, self))
LINSTRESS_ABSEIL(
    void, LinstressAbseilWaitForNotification,
    LINSTRESS_CONST_ABSEIL_SYMBOL("12Notification19WaitForNotificationEv"),
    "absl::Notification::WaitForNotification", (Notification * self), (self),
    LINSTRESS_SITE(kWait, self), void(WaitFor(call, self, kNever)))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilWaitForNotificationWithTimeout,
    LINSTRESS_CONST_ABSEIL_SYMBOL(
        "12Notification30WaitForNotificationWithTimeoutENS0_8DurationE"),
    "absl::Notification::WaitForNotificationWithTimeout",
    (Notification * self, Duration time), (self, time),
    LINSTRESS_SITE(kWait, self),
    WaitFor(call, self, call.DeadlineIn(time.Nanoseconds())))
LINSTRESS_ABSEIL(
    bool, LinstressAbseilWaitForNotificationWithDeadline,
    LINSTRESS_CONST_ABSEIL_SYMBOL(
        "12Notification31WaitForNotificationWithDeadlineENS0_4TimeE"),
    "absl::Notification::WaitForNotificationWithDeadline",
    (Notification * self, Duration time), (self, time),
    LINSTRESS_SITE(kWait, self), WaitFor(call, self, time.Nanoseconds()))
LINSTRESS_ABSEIL(void, LinstressAbseilDestroyNotification,
                 LINSTRESS_ABSEIL_SYMBOL("12NotificationD1Ev"),
                 "absl::Notification::~Notification", (Notification * self),
                 (self), (void)0, call.Destroy(&self->notified))
LINSTRESS_ABSEIL(void, LinstressAbseilDestroyNotificationBase,
                 LINSTRESS_ABSEIL_SYMBOL("12NotificationD2Ev"),
                 "absl::Notification::~Notification", (Notification * self),
                 (self), (void)0, call.Destroy(&self->notified))

LINSTRESS_ABSEIL(void, LinstressAbseilMakeCounter,
                 LINSTRESS_ABSEIL_SYMBOL("15BlockingCounterC1Ei"),
                 "absl::BlockingCounter", (BlockingCounter * self, int count),
                 (self, count), (void)0,
                 void(*self = {{0}, count, 0, count == 0}))
LINSTRESS_ABSEIL(bool, LinstressAbseilDecrementCount,
                 LINSTRESS_ABSEIL_SYMBOL("15BlockingCounter14DecrementCountEv"),
                 "absl::BlockingCounter::DecrementCount",
                 (BlockingCounter * self), (self),
                 LINSTRESS_SITE(kNotify, self), Decrement(call, self))
LINSTRESS_ABSEIL(void, LinstressAbseilWaitForCount,
                 LINSTRESS_ABSEIL_SYMBOL("15BlockingCounter4WaitEv"),
                 "absl::BlockingCounter::Wait", (BlockingCounter * self),
                 (self), LINSTRESS_SITE(kWait, self), WaitForZero(call, self))
LINSTRESS_ABSEIL(bool, LinstressAbseilBlock,
                 LINSTRESS_ABSEIL_SYMBOL("7Barrier5BlockEv"),
                 "absl::Barrier::Block", (Barrier * self), (self),
                 LINSTRESS_SITE(kWait, self), Block(call, self))

// The real clock of Abseil reads the processor's.
LINSTRESS_ABSEIL(int64_t, LinstressAbseilGetCurrentTimeNanos,
                 LINSTRESS_ABSEIL_SYMBOL("19GetCurrentTimeNanosEv"),
                 "absl::GetCurrentTimeNanos", (), (), (void)0, call->Now())
LINSTRESS_ABSEIL(Duration, LinstressAbseilNow,
                 LINSTRESS_ABSEIL_SYMBOL("3NowEv"), "absl::Now", (), (),
                 (void)0, TimeAt(call->Now()))

}  // namespace linstress::abseil
