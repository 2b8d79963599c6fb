// Keeps a correct structure from leaving a round's blocking operations waiting
// for ever. Once a reliever is through its own operations, it adds one for each
// that would otherwise have no partner. It adds no more than that, so a lost
// wake-up is not covered up.
//
// Thread safety: any thread may call these. Its atomics are relaxed, and
// order nothing in the target.

#ifndef LINSTRESS_HARNESS_STRESS_UNBLOCKING_H_
#define LINSTRESS_HARNESS_STRESS_UNBLOCKING_H_

#include <atomic>
#include <cstdint>

#include "harness/target/roles.h"
#include "harness/workload/scenario.h"

namespace linstress {

class Unblocking {
 public:
  enum class Decision : uint8_t { kCallNow, kNotYet, kNoMore };

  void StartRound(const Roles& roles, int workers) {
    roles_ = roles.supplier() || roles.drainer() ? &roles : nullptr;
    state_ = runnable_ = workers;
    held_ = 0;
  }

  // Around each operation but a reliever's. One that waits will take effect, so
  // it counts from its call.
  void Calling(const Operation& op) {
    if (roles_ == nullptr || !roles_->Waits(op.kind)) return;
    Add(state_, roles_->Change(op.kind) * kUnit);
    Add(runnable_, -1);
  }
  void Returned(const Operation& op) {
    if (roles_ == nullptr) return;
    Add(held_, roles_->Moved(op));
    if (roles_->Waits(op.kind))
      Add(runnable_, 1);
    else
      Add(state_, roles_->Moved(op) * kUnit);
  }
  void WorkerFinished() {
    Add(state_, -1);
    Add(runnable_, -1);
  }

  // After kNow, the caller must call that operation, and then Relieved.
  Decision Claim(uint16_t kind) {
    const int change = roles_->Change(kind);
    int64_t state = state_.load(kRelaxed);
    do {
      const int64_t balance = state >> kWorkerBits;
      if (change > 0 ? balance >= 0 : balance <= roles_->capacity())
        return state == balance * kUnit ? Decision::kNoMore : Decision::kNotYet;
      // Tries that fail would fill the log.
      if (!roles_->Waits(kind) &&
          (runnable_.load(kRelaxed) > 0 ||
           !roles_->CanTakeEffect(kind, held_.load(kRelaxed)))) {
        return Decision::kNotYet;
      }
    } while (
        !state_.compare_exchange_weak(state, state + change * kUnit, kRelaxed));
    return Decision::kCallNow;
  }
  // Returns whether it took effect.
  bool ClaimedCallReturned(const Operation& op) {
    const int moved = roles_->Moved(op);
    Add(held_, moved);
    Add(state_, (moved - roles_->Change(op.kind)) * kUnit);
    return moved != 0;
  }

 private:
  static constexpr auto kRelaxed = std::memory_order_relaxed;
  static constexpr int kWorkerBits = 16;
  static constexpr int64_t kUnit = 1 << kWorkerBits;
  static_assert(kMaxThreads < kUnit);

  static void Add(std::atomic<int64_t>& count, int64_t amount) {
    count.fetch_add(amount, kRelaxed);
  }

  // Null if nothing waits.
  const Roles* roles_ = nullptr;
  // What will be held once those who wait are done, in kUnit; and below that,
  // the workers that are not through.
  std::atomic<int64_t> state_{0};
  // What the operations that returned have left.
  std::atomic<int64_t> held_{0};
  // The workers that are neither through nor in an operation that waits.
  std::atomic<int64_t> runnable_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_UNBLOCKING_H_
