// An injector is the scheduler of one real thread. It pauses the thread at
// yield sites as a profile says, and counts what happens at each site.
//
// Thread safety: an Injector belongs to one thread at a time. All injectors
// share one InjectionState. Once a site is known, they use only its relaxed
// atomics, so that they hide no race from ThreadSanitizer.

#ifndef LINSTRESS_HARNESS_STRESS_INJECTOR_H_
#define LINSTRESS_HARNESS_STRESS_INJECTOR_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "harness/runtime/guest.h"
#include "harness/stress/ambush.h"
#include "harness/stress/back_off.h"
#include "harness/stress/key_focus.h"
#include "harness/stress/pause_budget.h"
#include "harness/stress/quarantine.h"
#include "harness/stress/shared_log.h"
#include "harness/stress/site_registry.h"
#include "harness/stress/steering.h"
#include "harness/stress/watchpoints.h"
#include "harness/util/random.h"
#include "harness/workload/profile.h"
#include "linstress/sync.h"

namespace linstress {

// The injectors of a run share this.
struct InjectionState {
  InjectionState(const StressJob& job, RunState& state)
      : profile(job.scenario.yield),
        watches(job.measure || profile.budget > 0),
        sites(state, job.experience) {}

  const Profile& profile;
  // If this is set, pauses have watchpoints, which costs time.
  const bool watches;
  SiteRegistry sites;
  AdaptiveBackOff back_off;
  Ambush ambush;
  KeyFocus focus;
  Watchpoints watchpoints;
};

class Injector : public HostScheduler {
 public:
  Injector(const SharedLog& log, InjectionState& shared, int thread);

  void StartRound(uint64_t seed, const Tactics& tactics, size_t operations);
  // The thread is about to call the first of its `remaining` operations. This
  // may put another of them first.
  void ChooseCall(std::span<Operation> remaining);
  void NoteCall() {
    budget_.NoteCall();
    repeats_ = 0;
    last_site_ = kNoSite;
  }
  void NoteBackgroundStep() { budget_.NoteProgress(); }
  // The injector counts visits and pauses the thread only while it is armed.
  void set_armed(bool armed) { armed_ = armed; }
  bool armed() const { return armed_; }
  // Returns the number of visits to sites while the injector was armed.
  uint64_t reached() const { return reached_; }
  // Adds this thread's counts to the shared log, and clears them.
  void Flush();
  // Returns how new this thread's pauses and contests were since the last call.
  // Call it after Flush.
  double TakeNovelty() { return std::exchange(novelty_, 0); }

  void Before(const internal::Access& access) override;
  void Blocked(const internal::Access& access, int holder,
               unsigned tries) override;
  void Unblocked() override;
  bool TakesInstrumentedSites() const override {
    return armed_ && !in_injector_;
  }
  uint32_t Choose(uint32_t count) override { return random_.Below(count); }
  std::unique_ptr<internal::Scheduler> MakeGuest() override;
  void Quarantine(void* memory) override;
  bool KeepsFreed(size_t size) const override;
  void KeepFreed(void* memory, size_t size) override;
  void ReportMisuse(const char* what, const char* site,
                    const char* freed_at) override;
  void UseAfterFree(const internal::Access& access) override;

 private:
  static constexpr uint32_t kNoSite = UINT32_MAX;

  // This says why a thread pauses.
  enum class Reason : uint8_t { kNone, kProfile, kEarned, kFlat };

  struct KnownSite {
    Site site = nullptr;
    uint32_t number = 0;
    // The thread pauses when 32 random bits are below this number.
    uint64_t threshold = 0;
    Pause pause = {};
    SiteCounts counts = {};
    // If this is set, the budget decides, and `threshold` and `pause` are
    // unused.
    std::optional<PauseBudget::Account> account = {};
  };

  KnownSite& Find(const Site& site);
  KnownSite& SlotFor(const Site& site);
  bool IsSpinning(const KnownSite& site, const internal::Access& access);
  Reason ReasonToPause(KnownSite& site);
  void InjectWatchedPause(KnownSite& site, const internal::Access& next,
                          Reason reason);
  void InjectPause(const Pause& pause);
  void InjectBudgetedPause(Reason reason);

  const SharedLog& log_;
  InjectionState& shared_;
  Tactics tactics_;
  bool armed_ = false;
  // This keeps the injector's own locks and sleeps from being taken for sites.
  bool in_injector_ = false;
  uint64_t reached_ = 0;
  // This leaves out try_lock, because the injector does not see its outcome.
  int locks_held_ = 0;
  Random random_{0};
  PauseBudget budget_;
  // These detect a spin loop. They hold the last two addresses that the thread
  // accessed, and how many accesses in a row went to them.
  std::array<const void*, 2> recent_{};
  unsigned repeats_ = 0;
  uint32_t last_site_ = kNoSite;
  // This is the key of the operation that the thread is in.
  int64_t key_ = 0;
  double novelty_ = 0;
  // This hash table uses open addressing, and is at most half full.
  std::vector<KnownSite> known_{128};
  size_t known_count_ = 0;
  internal::Access last_{"", {}, nullptr};
  BlockQuarantine quarantine_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_INJECTOR_H_
