// Memory under the controlled scheduler. It makes each atomic access in its
// step, serves the heap, and watches every access for freed memory and for
// races. Executions are sequentially consistent: a load reads the last store.

#ifndef LINSTRESS_HARNESS_EXPLORE_MEMORY_MODELLED_MEMORY_H_
#define LINSTRESS_HARNESS_EXPLORE_MEMORY_MODELLED_MEMORY_H_

#include <cstdint>
#include <numeric>
#include <string>
#include <vector>

#include "harness/explore/memory/atomic_effect.h"
#include "harness/explore/memory/races.h"
#include "harness/explore/memory/sharing.h"
#include "harness/explore/threads/dispatcher.h"
#include "harness/runtime/heap.h"
#include "harness/runtime/runtime.h"

namespace linstress {

struct MemoryOptions {
  // Only TestSync's accesses are steps, and nothing else is watched.
  bool policy_only = false;
  bool races = true;
  std::vector<std::string> suppressions = {};
  SuppressionMemo* memo = nullptr;
};

class ModelledMemory final : public MemoryRuntime {
 public:
  struct Allocation {
    void* memory;
    size_t size;
  };

  ModelledMemory(Dispatcher& dispatcher, BlindSpots& blind_spots,
                 const MemoryOptions& options);

  void StartProgram() { sharing_.StartProgram(); }
  void StartExecution(const Setting& setting);

  void Enter(Code function, Code caller) override;
  void Leave() override { dispatcher_.stacks().Leave(dispatcher_.thread()); }
  void Touch(const void* address, size_t size, bool writes, Code code) override;
  internal::Bits Atomic(internal::AtomicRequest& request) override;
  void Fence(std::memory_order order) override {
    if (races_.watching()) races_.order().Fence(dispatcher_.thread(), order);
  }
  void Annotate(Annotation annotation, const void* address,
                size_t size) override {
    races_.Annotate(annotation, address, size);
  }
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
  // Once its step has come.
  internal::Bits Make(const internal::AtomicRequest& request, Code code);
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

  Races& races() { return races_; }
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
  void ExpectCompany() { plain_.quiet_until = 0; }

 private:
  void OrderAndNote(const internal::AtomicRequest& request, bool wrote,
                    Code code);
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
  Races races_;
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

#endif  // LINSTRESS_HARNESS_EXPLORE_MEMORY_MODELLED_MEMORY_H_
