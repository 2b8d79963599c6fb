// The limits that the threads of one check share.

#ifndef LINSTRESS_CHECKER_SEARCH_BUDGET_H_
#define LINSTRESS_CHECKER_SEARCH_BUDGET_H_

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "absl/time/time.h"

namespace linstress {

// Why a search ended without a decision.
enum class Stop : uint8_t {
  kNone,
  kSteps,
  kCancelled,
  kInterrupted,
  kTime,
  kMemory,
};

// Thread safety: all methods may be called at once.
class Budget {
 public:
  Budget(absl::Duration timeout, size_t max_memory,
         const std::atomic<bool>* interrupt)
      : timeout_(absl::ToChronoNanoseconds(timeout)),
        max_memory_(max_memory),
        interrupt_(interrupt) {}

  Stop Poll() const {
    if (cancelled_) return Stop::kCancelled;
    if (interrupt_ != nullptr && *interrupt_) return Stop::kInterrupted;
    return Clock::now() - start_ > timeout_ ? Stop::kTime : Stop::kNone;
  }

  // For Partition::should_stop.
  std::function<bool()> ShouldStop() const {
    return [this] { return Poll() != Stop::kNone; };
  }

  void Cancel() { cancelled_ = true; }

  // A share of the memory, given back on destruction.
  class Claim {
   public:
    explicit Claim(Budget& budget) : budget_(budget) {}
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;
    ~Claim() { Resize(0); }

    // Returns whether all claims together still fit.
    bool Resize(size_t bytes) {
      const size_t change = bytes - bytes_;
      bytes_ = bytes;
      return (budget_.claimed_ += change) <= budget_.max_memory_;
    }

   private:
    Budget& budget_;
    size_t bytes_ = 0;
  };

 private:
  using Clock = std::chrono::steady_clock;

  const Clock::time_point start_ = Clock::now();
  const std::chrono::nanoseconds timeout_;
  const size_t max_memory_;
  const std::atomic<bool>* const interrupt_;
  std::atomic<size_t> claimed_{0};
  std::atomic<bool> cancelled_{false};
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_BUDGET_H_
