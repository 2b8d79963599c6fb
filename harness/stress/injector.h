// An injector is the scheduler of one real thread. It pauses the thread at
// yield sites as a profile says, and counts what happens at each site.
//
// Thread safety: an Injector belongs to one thread at a time. All injectors
// share one SiteRegistry. Once a site is known, the registry uses only relaxed
// atomics, so that it hides no race from ThreadSanitizer.

#ifndef LINSTRESS_HARNESS_STRESS_INJECTOR_H_
#define LINSTRESS_HARNESS_STRESS_INJECTOR_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "harness/runtime/guest.h"
#include "harness/stress/back_off.h"
#include "harness/stress/pause_budget.h"
#include "harness/stress/shared_log.h"
#include "harness/util/random.h"
#include "harness/workload/profile.h"
#include "linstress/sync.h"

namespace linstress {

class SiteRegistry {
 public:
  SiteRegistry(RunState& state, const Profile& profile)
      : state_(state), profile_(profile) {}

  // Returns the site's index in the shared log. Sites that do not fit there
  // share the last index.
  uint32_t Number(const std::string& name);
  // This takes a lock, because a thread that the structure started may end and
  // add its counts at any time.
  void AddCounts(uint32_t site, const SiteCounts& counts);
  const Profile& profile() const { return profile_; }
  AdaptiveBackOff& back_off() { return back_off_; }

  // A paused thread sets a watchpoint on the data that it is using, so that
  // other threads can tell when they contest the pause.
  struct Watchpoint {
    std::atomic<const void*> address;
    std::atomic<uint32_t> site;
    std::atomic<bool> writes;
    std::atomic<bool> contested;
  };
  Watchpoint& WatchpointFor(const void* address) {
    return watchpoints_[reinterpret_cast<uintptr_t>(address) *
                            0x9E3779B97F4A7C15 >>
                        54];
  }
  void NotePair(uint32_t paused, uint32_t other);
  uint64_t pairs() const { return pair_count_; }

 private:
  RunState& state_;
  const Profile& profile_;
  AdaptiveBackOff back_off_;
  std::mutex mutex_;
  std::map<std::string, uint32_t> numbers_;
  std::array<Watchpoint, 1024> watchpoints_{};
  std::array<std::atomic<uint64_t>, kMaxSites * kMaxSites / 64> pairs_{};
  std::atomic<uint64_t> pair_count_{0};
};

class Injector : public HostScheduler {
 public:
  // With `measure`, the injector also counts contested pauses, which costs
  // time.
  Injector(const SharedLog& log, SiteRegistry& sites, int thread, bool measure);

  // `intensity` scales the profile's budget, and is the same for every thread.
  void StartRound(uint64_t seed, double intensity, size_t operations);
  void NoteCall() {
    budget_.NoteCall();
    repeats_ = 0;
  }
  // The injector counts visits and pauses the thread only while it is armed.
  void set_armed(bool armed) { armed_ = armed; }
  bool armed() const { return armed_; }
  // Returns the number of visits to sites while the injector was armed.
  uint64_t reached() const { return reached_; }
  // Adds this thread's counts to the shared log, and clears them.
  void Flush();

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
  void UseAfterFree(const internal::Access& access) override;

 private:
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
  bool IsSpinning(const internal::Access& access);
  bool ShouldPause(KnownSite& site);
  void InjectPause(const KnownSite& site);
  void InjectWatchedPause(KnownSite& site, const internal::Access& next);

  const SharedLog& log_;
  SiteRegistry& sites_;
  const bool measure_;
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
  // This hash table uses open addressing, and is at most half full.
  std::vector<KnownSite> known_{128};
  size_t known_count_ = 0;
  internal::Access last_{"", {}, nullptr};
  std::vector<void*> quarantine_;
  size_t quarantined_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_INJECTOR_H_
