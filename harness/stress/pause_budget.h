// A pause budget spreads one thread's pauses evenly over the sites that the
// thread reaches. A uniform rate would spend nearly all of them on the few
// hottest sites.
//
// Every site earns credit at the same pace while the thread works, and spends a
// part of its credit at each visit. So a hot site seldom pauses, a rare site
// pauses at every other visit, and no profiling run is needed first.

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

  // `rate` is the number of pauses per access. `intensity` scales it for this
  // round.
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

  // Returns the probability of a pause at this visit.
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
  // Every visit also gets this share of the rate, so that the late iterations
  // of a long loop can pause too.
  static constexpr double kUniformPart = 0.125;
  // Logging a call costs about as much as this many accesses.
  static constexpr uint64_t kTicksOfACall = 8;
  // Each thread gets this many extra pauses in a round, however short the round
  // is. They cost less than starting the thread does.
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
