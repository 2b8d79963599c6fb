// Spreads one thread's pauses evenly over the sites that it reaches. A uniform
// rate spends nearly all of them on the few hottest.
//
// Every site earns credit at the same pace as the thread works, and spends a
// part of what it has each time that it is reached. So a hot site is seldom
// paused at, and a rare one at every other visit, with nothing to learn first.

#ifndef LINSTRESS_HARNESS_STRESS_PAUSE_BUDGET_H_
#define LINSTRESS_HARNESS_STRESS_PAUSE_BUDGET_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace linstress {

class PauseBudget {
 public:
  struct Account {
    double credit = kVisitsToSpend * kMaxProbability;
    uint64_t paid_until = 0;
  };

  // `rate` is in pauses for each access. `boldness` scales it for this round.
  void StartRound(double rate, double intensity, size_t operations) {
    const double ticks = static_cast<double>(operations) *
                         static_cast<double>(clock_ + kTicksOfACall) /
                         static_cast<double>(calls_ + 1);
    rate_ = intensity * (rate + kPausesOfAnyRound / ticks);
    Share();
  }
  void AddSite() {
    ++sites_;
    Share();
  }
  void NoteCall() {
    ++calls_;
    clock_ += kTicksOfACall;
  }

  // The probability of a pause at this visit.
  double Visit(Account& site) {
    ++clock_;
    site.credit = std::min(
        kVisitsToSpend * kMaxProbability,
        site.credit + share_ * static_cast<double>(clock_ - site.paid_until));
    site.paid_until = clock_;
    const double spent = site.credit / kVisitsToSpend;
    site.credit -= spent;
    return spent + kUniformPart * rate_;
  }

 private:
  // A site that always paused would keep its threads in step.
  static constexpr double kMaxProbability = 0.5;
  static constexpr double kVisitsToSpend = 8;
  // So that the far end of a long loop gets some too.
  static constexpr double kUniformPart = 0.125;
  // What logging a call costs, in accesses.
  static constexpr uint64_t kTicksOfACall = 8;
  // For each thread. Starting one costs more than these do.
  static constexpr double kPausesOfAnyRound = 4;

  void Share() {
    share_ = rate_ / static_cast<double>(std::max<size_t>(1, sites_));
  }

  double rate_ = 0;
  double share_ = 0;
  size_t sites_ = 0;
  uint64_t clock_ = 0;
  uint64_t calls_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_PAUSE_BUDGET_H_
