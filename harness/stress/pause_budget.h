// A pause budget decides how likely one thread is to pause at each access. It
// has two parts, because faults have two kinds of window.
//
// A writer's window is a few rare sites, which a uniform rate would hardly ever
// pause at. So every site earns credit at the same pace while the thread works,
// and spends a part of its credit at each visit. A hot site then seldom pauses,
// a rare site pauses at every other visit, and no profiling run is needed.
//
// A reader's window is the whole of its search, in which what it has read can
// go stale. So every access outside a lock also has one flat rate. Under a lock
// that rate would mostly keep the other threads waiting.

#ifndef LINSTRESS_HARNESS_STRESS_PAUSE_BUDGET_H_
#define LINSTRESS_HARNESS_STRESS_PAUSE_BUDGET_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "harness/stress/experience.h"

namespace linstress {

class PauseBudget {
 public:
  struct Rates {
    // These two are multiples of the profile's budget.
    double earned = 0;
    double flat = 0;
    // This is the highest probability that a site can earn.
    double most = 0;
    // If this is set, a site that has earned less than that gets far less.
    bool rare_only = false;
  };

  struct Account {
    // Lowers the flat rate of a site whose pauses are hardly ever contested. A
    // rare site keeps what it earns, since it may have had few chances.
    void Weigh(const SiteCounts& counts) {
      weight = std::clamp(
          kPausesPerContest * static_cast<double>(counts.contested + 1) /
              (kPausesPerContest + static_cast<double>(counts.injected)),
          kLeastWeight, 1.0);
    }

    double credit = kVisitsToSpend * kMaxProbability;
    uint64_t paid_until = 0;
    double weight = 1;
  };

  void StartRound(double budget, const Rates& rates, size_t operations) {
    const double ticks = static_cast<double>(operations) *
                         static_cast<double>(clock_ + kTicksOfACall) /
                         static_cast<double>(calls_ + 1);
    earning_ = rates.earned * budget + rates.most * kPausesOfAnyRound / ticks;
    flat_ = rates.flat * budget;
    most_ = rates.most;
    rare_only_ = rates.rare_only;
    Share();
  }
  void AddSite() {
    ++sites_;
    Share();
  }
  void NoteCall() {
    ++calls_;
    clock_ += kTicksOfACall;
    NoteProgress();
  }
  // Marks the end of a piece of work that is not a call.
  void NoteProgress() { progressed_at_ = clock_; }

  // These are the two parts of the probability of a pause.
  struct Chances {
    double earned;
    double flat;
  };
  Chances Visit(Account& site, const SiteTraits& visit) {
    using enum internal::AccessKind;
    const bool changes = visit.kind != kLoad && visit.kind != kUnlock;
    const double share = share_ * (changes ? 1 : kShareOfALoad);
    ++clock_;
    site.credit = std::min(
        kVisitsToSpend * most_,
        site.credit + share * static_cast<double>(clock_ - site.paid_until));
    site.paid_until = clock_;
    const double spent = site.credit / kVisitsToSpend;
    site.credit -= spent;
    if (visit.kind == kWait) NoteProgress();
    double flat =
        site.weight * flat_ * (visit.holding_lock ? kFlatUnderALock : 1);
    // At the full rate, a very long operation could last long enough to be
    // taken for a hang.
    if (const uint64_t ticks = clock_ - progressed_at_;
        ticks > kTicksOfALongCall)
      flat *= kTicksOfALongCall /
              static_cast<double>(std::min(ticks, kTicksOfTheLongestCall));
    const double earned = rare_only_ ? spent * spent / most_ : spent;
    return {earned, std::min(flat, kMaxProbability - earned)};
  }

 private:
  // A site that always paused would keep its threads in step.
  static constexpr double kMaxProbability = 0.5;
  static constexpr double kVisitsToSpend = 8;
  // A load or an unlock earns less, since a window mostly ends with a write.
  static constexpr double kShareOfALoad = 0.25;
  // A little of the flat rate remains under a lock, so that the late iterations
  // of a long loop can pause too.
  static constexpr double kFlatUnderALock = 0.02;
  // A site keeps its whole flat rate while one pause in this many is contested.
  static constexpr double kPausesPerContest = 64;
  // A pause can matter without a contest, as before a plain access.
  static constexpr double kLeastWeight = 0.125;
  // Logging a call costs about as much as this many accesses.
  static constexpr uint64_t kTicksOfACall = 8;
  // The flat rate falls while a call's length is between these two.
  static constexpr uint64_t kTicksOfALongCall = 4096;
  static constexpr uint64_t kTicksOfTheLongestCall = 256 * kTicksOfALongCall;
  // Each thread earns this many times its highest probability in a round,
  // however short the round is. Starting the thread costs more than that.
  static constexpr double kPausesOfAnyRound = 16;

  void Share() {
    share_ = earning_ / static_cast<double>(std::max<size_t>(1, sites_));
  }

  // These are in pauses for each access.
  double earning_ = 0;
  double flat_ = 0;
  double share_ = 0;
  double most_ = 0;
  bool rare_only_ = false;
  size_t sites_ = 0;
  uint64_t clock_ = 0;
  uint64_t progressed_at_ = 0;
  uint64_t calls_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_PAUSE_BUDGET_H_
