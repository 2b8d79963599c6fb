// Keeps a correct structure from leaving a round's blocking operations waiting
// for ever. Once a reliever is through its own operations, it adds one for each
// that would otherwise have no partner. It adds no more than that, so a lost
// wake-up is not covered up.
//
// Thread safety: any thread may call these. All is in one relaxed word, which
// orders nothing in the target.

#ifndef LINSTRESS_HARNESS_STRESS_RELIEF_H_
#define LINSTRESS_HARNESS_STRESS_RELIEF_H_

#include <atomic>
#include <cstdint>

#include "harness/target/roles.h"
#include "harness/workload/scenario.h"

namespace linstress {

class Relief {
 public:
  enum class Need : uint8_t { kNow, kNotYet, kNoMore };

  void StartRound(const Roles& roles, int workers) {
    roles_ = roles.supplier() || roles.drainer() ? &roles : nullptr;
    state_ = workers;
  }

  // Around each operation but a reliever's. One that waits will take effect, so
  // it counts from its call.
  void Calling(const Operation& op) {
    if (roles_ != nullptr && roles_->Waits(op.kind))
      Add(roles_->Change(op.kind) * kUnit);
  }
  void Returned(const Operation& op) {
    if (roles_ != nullptr && !roles_->Waits(op.kind))
      Add(roles_->Moved(op) * kUnit);
  }
  void WorkerIsThrough() { Add(-1); }

  // After kNow, the caller must call that operation, and Withdraw if it fails.
  Need Claim(uint16_t kind) {
    const int change = roles_->Change(kind);
    int64_t state = state_.load(std::memory_order_relaxed);
    do {
      const int64_t balance = state >> kWorkerBits;
      if (change > 0 ? balance >= 0 : balance <= roles_->capacity())
        return state == balance * kUnit ? Need::kNoMore : Need::kNotYet;
    } while (!state_.compare_exchange_weak(state, state + change * kUnit,
                                           std::memory_order_relaxed));
    return Need::kNow;
  }
  void Withdraw(uint16_t kind) { Add(-roles_->Change(kind) * kUnit); }

 private:
  static constexpr int kWorkerBits = 16;
  static constexpr int64_t kUnit = 1 << kWorkerBits;
  static_assert(kMaxThreads < kUnit);

  void Add(int64_t amount) {
    state_.fetch_add(amount, std::memory_order_relaxed);
  }

  // Null if nothing waits.
  const Roles* roles_ = nullptr;
  // What will be held once those who wait are done, in kUnit; and below that,
  // the workers that are not through.
  std::atomic<int64_t> state_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_RELIEF_H_
