// Memory under the controlled scheduler. It makes each atomic access in its
// step, serves the heap, and watches every access for freed memory and for
// races. A load reads the last store, unless the execution has weak memory.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_MODELLED_MEMORY_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_MODELLED_MEMORY_H_

#include <cstdint>
#include <numeric>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "harness/detectors/races.h"
#include "harness/engine/memory/atomic_effect.h"
#include "harness/engine/memory/weak_loads.h"
#include "harness/engine/threads/dispatcher.h"
#include "harness/engine/threads/sharing.h"
#include "harness/runtime/heap.h"
#include "harness/runtime/runtime.h"
#include "harness/trials/editor.h"

namespace linstress {

struct MemoryOptions {
  // Only TestSync's accesses are steps, and nothing else is watched.
  bool policy_only = false;
  bool races = true;
  std::vector<std::string> suppressions = {};
  SuppressionMemo* memo = nullptr;
  std::vector<Edit> edits = {};
  // If set, it gets the points that are reached among other threads.
  PointList* points = nullptr;
};

class ModelledMemory final : public MemoryRuntime {
 public:
  struct Allocation {
    void* memory;
    size_t size;
  };

  ModelledMemory(Dispatcher& dispatcher, BlindSpots& blind_spots,
                 const MemoryOptions& options);

  void StartProgram() {
    sharing_.StartProgram();
    has_weak_orders_ = false;
  }
  void StartExecution(const Setting& setting);

  void Enter(Code function, Code caller) override;
  void Leave() override { dispatcher_.stacks().Leave(dispatcher_.thread()); }
  void Touch(const void* address, size_t size, bool writes, Code code) override;
  internal::Bits Atomic(internal::AtomicRequest& request) override;
  void Fence(std::memory_order order, Code code) override {
    Fence({"", internal::AccessKind::kFence, nullptr, code,
           dispatcher_.stacks().Of(dispatcher_.thread())},
          order);
  }
  void Annotate(Annotation annotation, const void* address,
                size_t size) override;
  void* Allocate(size_t size, size_t alignment) override {
    return instrumented_ ? AllocateBlock(size, alignment) : nullptr;
  }
  void Free(void* memory, Code code) override;

  // The running thread is alone and unobserved, as for about half of all
  // accesses.
  bool unwatched() const {
    return dispatcher_.alone() && !dispatcher_.observing();
  }
  [[gnu::always_inline]] internal::Bits MakeUnwatched(
      const internal::AtomicRequest& request) {
    dispatcher_.CountAlone();
    return BitsOf(Apply(request, exclusive_).read);
  }
  // `step` waits for an access's turn. An edit may make two of one.
  template <typename Step>
  internal::Bits StepAndMake(const internal::AtomicRequest& request, Code code,
                             const Step& step) {
    if (editing()) [[unlikely]]
      return MakeEdited(request, code, step);
    step(request.access);
    return Make(request, code);
  }
  void Fence(const internal::Access& access, std::memory_order order);
  bool editing() const { return editor_.active() && !dispatcher_.alone(); }
  bool IgnoresLock(const internal::Access& access) {
    return editing() && editor_.IgnoresLock(access);
  }
  void* AllocateBlock(size_t size, size_t alignment);
  // For an access that is not TestSync's, before its step.
  Dispatcher::Reach Approach(const internal::Access& access);
  // Ends the execution if the memory is freed.
  void CheckAlive(const internal::Access& access) {
    if (Heap::IsFreed(access.address)) ReportUseAfterFree(access);
  }
  void ReportUseAfterFree(const internal::Access& access);
  // The running thread made an access that the scheduler sees in full.
  void NoteSeen() { ++seen_[dispatcher_.thread()]; }

  // Before a thread is named in any other call. `stack` may have been
  // another's.
  void AddThread(int thread, std::span<const char> stack);
  // Between threads that start, wake or join each other.
  void Order(int from, int to) {
    if (races_.judging() || weak_) views_.Order(from, to);
  }
  // Of the running thread, for a lock.
  void Acquire(const void* address) {
    if (ordering()) stores_.Acquire(dispatcher_.thread(), address);
  }
  void Release(const void* address) {
    if (ordering()) stores_.Release(dispatcher_.thread(), address);
  }
  // The kernel lets a thread that waits there miss no earlier store.
  void EnterKernel() {
    if (weak_) views_.CatchUp(dispatcher_.thread());
  }
  // For weak memory: an operation misses nothing that an earlier one knew.
  void Call() { views_.Call(dispatcher_.thread()); }
  void Return() { views_.Return(dispatcher_.thread()); }

  // Whether a load may read an older store in this execution, and how many
  // could.
  bool weak() const { return weak_; }
  uint32_t stale_chances() const { return weak_loads_.chances(); }
  // Whether this program has used any order but seq_cst, without which none
  // can.
  bool has_weak_orders() const { return has_weak_orders_; }
  // Whether no other thread can be running. A sanitizer that is linked in may
  // start the structure's own unseen.
  bool exclusive() const { return exclusive_; }
  bool policy_only() const { return policy_only_; }
  // Of this execution, if it is observed.
  const std::vector<Allocation>& allocations() const { return allocations_; }
  bool went_beyond_policy() const { return went_beyond_policy_; }
  // Of all executions.
  uint64_t seen(int thread) const { return seen_[thread]; }
  uint64_t accesses() const {
    return std::accumulate(seen_.begin(), seen_.end(), uint64_t{0});
  }
  uint64_t plain_accesses() const { return plain_.count; }
  PlainAccesses& plain() { return plain_; }
  // Call it when the running thread may cease to be alone.
  void ExpectCompany() {
    plain_.quiet_until = 0;
    // What it did alone is not among them.
    if (dispatcher_.alone()) stores_.Clear();
  }

 private:
  bool ordering() const {
    return (races_.judging() || weak_) && !dispatcher_.alone();
  }
  internal::Bits MakeEdited(
      internal::AtomicRequest request, Code code,
      absl::FunctionRef<void(const internal::Access&)> step);
  [[gnu::always_inline]] internal::Bits Make(
      const internal::AtomicRequest& request, Code code) {
    constexpr std::memory_order kTotal = std::memory_order_seq_cst;
    has_weak_orders_ |=
        request.order != kTotal ||
        (request.operation == internal::AtomicOperation::kCompareExchange &&
         request.failure_order != kTotal);
    return weak_ || races_.judging() || dispatcher_.observing()
               ? MakeWatched(request, code)
               : BitsOf(Apply(request, exclusive_).read);
  }
  internal::Bits MakeWatched(const internal::AtomicRequest& request, Code code);
  void OrderAndNote(const internal::AtomicRequest& request,
                    const AtomicEffect& effect, Code code);
  void NotePlain(const void* address, size_t size, bool writes, Code code) {
    if (weak_ && writes) stores_.Overwrite(address, size);
    races_.NotePlain(address, size, writes, code);
  }
  void TouchWithCare(const void* address, size_t size, bool writes, Code code);
  void BreakPlainLoop(Code code);
  void ReportFreed(const char* what, const char* verb,
                   const internal::Access& access);

  Dispatcher& dispatcher_;
  const bool policy_only_;
  const bool instrumented_;
  const bool exclusive_;
  Heap& heap_;
  Sharing sharing_;
  Views views_;
  Stores stores_{views_};
  Races races_;
  WeakLoads weak_loads_;
  Editor editor_;
  bool weak_ = false;
  bool has_weak_orders_ = false;
  std::vector<Allocation> allocations_;
  bool went_beyond_policy_ = false;
  std::array<uint64_t, kAllThreads> seen_{};
  PlainAccesses plain_;
  // Where that count stood at the last step; and the long runs of them since
  // the dispatcher had counted that many returns.
  uint64_t plain_run_from_ = 0;
  uint64_t plain_runs_ = 0;
  uint64_t returns_then_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_MODELLED_MEMORY_H_
