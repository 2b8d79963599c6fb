#include "harness/runtime/policy_scheduler.h"

#include <array>
#include <climits>

#include "harness/runtime/atomic_effect.h"
#include "harness/runtime/heap.h"

namespace linstress {
namespace {

// It is filled in place, since returning an event would copy its operands.
struct PolicyEvent : Event {
  PolicyEvent(EventKind what, const internal::Access& access,
              Code from = nullptr)
      : Event(what, access.address, 0, from) {
    site = {access.site.name, access.site.line};
    switching = Switching::kAlways;
  }
};

struct AtomicEvent : PolicyEvent {
  [[gnu::always_inline]] AtomicEvent(const internal::AtomicRequest& request,
                                     Code from)
      : PolicyEvent(EventKindOf(request.operation), request.access, from) {
    size = request.size;
    operation = request.operation;
    order = request.order;
    failure_order = request.failure_order;
    show = request.show;
    operand = NumberOf(request.operand);
    expected = NumberOf(request.expected);
  }
};

}  // namespace

// This is for a yield, or for an atomic of a size that the engine cannot
// access.
void PolicyScheduler::Before(const internal::Access& access) {
  const InRuntime scope;
  PolicyEvent event(
      access.kind == internal::AccessKind::kYield  ? EventKind::kSwitchPoint
      : access.kind == internal::AccessKind::kLoad ? EventKind::kKernelRead
                                                   : EventKind::kKernelUpdate,
      access);
  runtime_.Perform(event);
}

uint32_t PolicyScheduler::Choose(uint32_t count) {
  const InRuntime scope;
  return runtime_.Choose(count);
}

void PolicyScheduler::UseAfterFree(const internal::Access& access) {
  const InRuntime scope;
  // Zeroed memory reads as a probe that has been destroyed.
  alignas(internal::SchedulerProbe) static const std::array<
      char, sizeof(internal::SchedulerProbe)>
      kDestroyed{};
  PolicyEvent event(EventKind::kSwitchPoint, access);
  event.switching = Switching::kIfBlocked;
  event.probe =
      reinterpret_cast<const internal::SchedulerProbe*>(kDestroyed.data());
  runtime_.Perform(event);
}

internal::Bits PolicyScheduler::Perform(const internal::AtomicRequest& request,
                                        const internal::SchedulerProbe& probe) {
  const InRuntime scope;
  if (runtime_.sources().compiler &&
      request.operation != internal::AtomicOperation::kLoad)
    Heap::NoteWrite(request.access.address, request.size);
  if (!probe.alive() || Heap::Forbids(request.access.address, request.size) ||
      !runtime_.SkipsAtomicEvent())
    return PerformAsEvent(request, probe, __builtin_return_address(0));
  // This event goes nowhere, so the compiler keeps it in registers.
  AtomicEvent event(request, nullptr);
  Apply(event, exclusive_);
  read_stale_ = false;
  last_read_ = {event.read, event.size};
  return BitsOf(event.read);
}

[[gnu::noinline]] internal::Bits PolicyScheduler::PerformAsEvent(
    const internal::AtomicRequest& request,
    const internal::SchedulerProbe& probe, Code caller) {
  AtomicEvent event(request, caller);
  event.probe = &probe;
  event.spurious_outcomes = request.spurious != nullptr ? 1 : 0;
  runtime_.Perform(event);
  if (event.spurious != 0) *request.spurious = true;
  read_stale_ = event.stale;
  last_read_ = {event.read, event.size};
  return BitsOf(event.read);
}

bool PolicyScheduler::Perform(const internal::Access& access,
                              internal::OwnedMutex& mutex) {
  using internal::AccessKind;
  using internal::OwnedMutex;
  const InRuntime scope;
  const bool unlocks = access.kind == AccessKind::kUnlock;
  const bool waits = access.kind == AccessKind::kLock;
  PolicyEvent event(unlocks ? EventKind::kUnlock
                    : waits ? EventKind::kLock
                            : EventKind::kTryLock,
                    access);
  event.probe = &mutex.probe();
  event.deadline = kAtOnce;
  runtime_.Perform(event);
  if (event.failed || event.mode == LockMode::kIgnored) return !event.failed;
  if (unlocks) {
    mutex.Release();
    return true;
  }
  // A thread that the engine does not know lets go in its own time.
  for (unsigned tries = 0;
       !exclusive_ && mutex.TakeFor(event.thread) == OwnedMutex::kOutsider;
       ++tries)
    internal::BackOff(tries);
  mutex.GiveTo(event.thread);
  return true;
}

void PolicyScheduler::Fence(const internal::Access& access,
                            std::memory_order order) {
  const InRuntime scope;
  PolicyEvent event(EventKind::kFence, access);
  event.order = order;
  runtime_.Perform(event);
}

// The store that a stale load missed may have been notified of already, so the
// caller does not sleep then. It looks again, as the kernel would.
void PolicyScheduler::Await(const internal::Access& access) {
  const InRuntime scope;
  // Where steps commute, the look is always a step of its own.
  if (runtime_.commuting()) {
    const auto [value, size] = last_read_;
    PolicyEvent look(EventKind::kKernelRead, access);
    look.size = size;
    runtime_.Perform(look);
    if (look.read != value) return;
    read_stale_ = false;
  }
  PolicyEvent event(read_stale_ ? EventKind::kKernelRead : EventKind::kWait,
                    access);
  event.switching = Switching::kIfBlocked;
  event.deadline = kNever;
  runtime_.Perform(event);
}

bool PolicyScheduler::SeesPeeks() const {
  return current_runtime != nullptr && runtime_.commuting();
}

void PolicyScheduler::Notify(const internal::Access& access, bool all) {
  const InRuntime scope;
  PolicyEvent event(EventKind::kNotify, access);
  event.may_dangle = true;
  event.order = std::memory_order_relaxed;
  event.count = all ? INT_MAX : 1;
  runtime_.Perform(event);
}

void* PolicyScheduler::New(size_t size, size_t alignment) {
  const InRuntime scope;
  return runtime_.Allocate(size, alignment, /*zeroed=*/false,
                           LINSTRESS_CALL_SITE);
}

// What was made outside the scheduler is kept, so that it stays poisoned.
void PolicyScheduler::Delete(void* memory) {
  if (!Heap::Owns(memory)) return;
  const InRuntime scope;
  Event event(EventKind::kFree, memory, 0, __builtin_return_address(0));
  runtime_.Perform(event);
}

}  // namespace linstress
