// The accesses that stand for each kind of event in an execution graph.

#include "harness/engine/graph_run.h"
#include "harness/runtime/atomic_effect.h"

namespace linstress {
namespace {

// These stand for the threads' numbers, and for all that opaque code shares.
constexpr char kThreadTableGhost = 0;
constexpr char kOpaqueCodeGhost = 0;

// A visit changes nothing, and only takes its place among the word's uses.
Request VisitOfGhost(std::memory_order order) {
  return {.expected = Request::kGate,
          .rule = Request::Rule::kAwait,
          .order = order};
}

Request TakingOfLock(LockMode mode, bool waits) {
  constexpr uint64_t kAnyHolder = Request::kGate - 1;
  constexpr uint64_t kAnyWriter = Request::kGate - Request::kWriter;
  return {.operand =
              mode == LockMode::kShared ? Request::kReader : Request::kWriter,
          .expected = mode == LockMode::kShared      ? kAnyWriter
                      : mode == LockMode::kExclusive ? kAnyHolder
                                                     : 0,
          .rule = waits ? Request::Rule::kAwait : Request::Rule::kTry,
          .order = std::memory_order_acquire};
}

// An unlock of what nobody holds takes nothing away.
Request LettingGoOfLock(uint64_t holds) {
  const uint64_t hold = holds >= Request::kWriter ? Request::kWriter
                        : holds > 0               ? Request::kReader
                                                  : 0;
  return {.operand = -__uint128_t{hold},
          .rule = Request::Rule::kTry,
          .order = std::memory_order_release};
}

}  // namespace

bool GraphRun::HasNodes(const Event& event) const {
  using enum EventKind;
  switch (event.kind) {
    case kLoad:
    case kStore:
    case kUpdate:
    case kKernelRead:
    case kKernelUpdate:
    case kLock:
    case kTryLock:
    case kUnlock:
    case kStart:
    case kCall:
      return true;
    case kNotify:
      return event.switching != Switching::kIfBlocked;
    case kSwitchPoint:
      return event.object != nullptr;
    case kWait:
      // The model of a semaphore looks at it again as soon as it wakes.
      return event.object != nullptr && event.spurious == 0 &&
             (event.failed || leaving_[LaneOf(event.thread)] ||
              (event.spurious_outcomes == 0 && event.text != nullptr));
    default:
      return false;
  }
}

const void* GraphRun::GateOf(const Event& event) {
  if (event.kind == EventKind::kKernelRead)
    return event.size != 0 ? event.object : nullptr;
  return event.awaited != event.object ? event.awaited : nullptr;
}

GraphRun::Access GraphRun::AccessOf(const Event& event) const {
  using enum EventKind;
  const auto size = static_cast<uint8_t>(event.size);
  const Locations::Object ghost{event.object};
  switch (event.kind) {
    case kLoad:
    case kStore:
    case kUpdate: {
      if (event.native) {
        return {{event.object, size, /*is_native=*/true},
                VisitOfGhost(std::memory_order_seq_cst)};
      }
      const bool compares =
          event.operation == internal::AtomicOperation::kCompareExchange;
      return {{event.object, size},
              {.operand = event.kind != kLoad ? event.operand : 0,
               .expected = compares ? event.expected : 0,
               .operation = event.operation,
               .size = size,
               .weak = event.spurious_outcomes != 0 &&
                       scheduler_.has_spurious_events(),
               .order = event.order,
               .failure_order = compares ? event.failure_order : event.order}};
    }
    case kKernelRead:
      if (size != 0) return {{event.object, size}, {.size = size}};
      [[fallthrough]];
    case kKernelUpdate:
      return {ghost, VisitOfGhost(std::memory_order_seq_cst)};
    case kLock:
      return {ghost, TakingOfLock(event.mode, /*waits=*/true)};
    case kTryLock:
      return {ghost,
              TakingOfLock(event.mode,
                           event.deadline != kAtOnce && !event.failed &&
                               !scheduler_.MayTimeOutAtAnyStep(event.thread))};
    case kUnlock:
      return {ghost, LettingGoOfLock(static_cast<uint64_t>(ValueOf(ghost)))};
    case kWait:
      return {ghost, VisitOfGhost(std::memory_order_acquire)};
    case kNotify:
      return {ghost, VisitOfGhost(std::memory_order_release)};
    case kStart:
      return {{&kThreadTableGhost}, VisitOfGhost(std::memory_order_relaxed)};
    case kCall:
      return {{&kOpaqueCodeGhost}, VisitOfGhost(std::memory_order_seq_cst)};
    default:
      return {ghost, VisitOfGhost(std::memory_order_relaxed)};
  }
}

__uint128_t GraphRun::ValueOf(Locations::Object object) const {
  if (object.is_native) return 0;
  if (object.size != 0)
    return ValueIn({EventKind::kLoad, object.address, object.size, nullptr});
  const auto [readers, writers] = scheduler_.locks().Count(object.address);
  return readers * Request::kReader + writers * Request::kWriter;
}

}  // namespace linstress
