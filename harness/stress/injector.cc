#include "harness/stress/injector.h"

#include <sched.h>

#include <cstdlib>
#include <utility>

#include "absl/strings/str_cat.h"
#include "harness/runtime/site_name.h"
#include "harness/stress/clock.h"
#include "harness/stress/crash.h"

namespace linstress {
namespace {

constexpr auto kRelaxed = std::memory_order_relaxed;
// This many freed objects stay poisoned before their memory is used again.
constexpr size_t kQuarantineSize = 4096;
// A budgeted pause lasts this many nanoseconds, halved a random number of
// times.
constexpr int64_t kLongestBudgetedPause = 32'000;
constexpr int kPauseLengths = 12;
// These factors scale the budget. The background task gets more pauses, because
// they hold up no operation. An oversubscribed machine gets fewer, because each
// is then a sleep, which costs several times what a yield does.
constexpr double kBackgroundFactor = 3;
constexpr double kOversubscribedFactor = 0.25;
// The budget assumes that a thread which the structure starts makes this many
// calls.
constexpr size_t kCallsOfAGuest = 1000;
// A thread that waits for another spins for this many tries before it yields.
constexpr unsigned kTriesThatSpin = 32;

struct ScopedFlag {
  explicit ScopedFlag(bool& to_set) : flag(to_set) { flag = true; }
  ~ScopedFlag() { flag = false; }
  bool& flag;
};

bool Writes(const internal::Access& access) {
  return access.kind != internal::AccessKind::kLoad;
}

}  // namespace

uint32_t SiteRegistry::Number(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const auto [entry, added] =
      numbers_.try_emplace(name, std::min(numbers_.size(), kMaxSites - 1));
  if (added) {
    state_.sites[entry->second].name.Set(
        numbers_.size() < kMaxSites ? name : "(others)");
    state_.site_count = entry->second + 1;
  }
  return entry->second;
}

void SiteRegistry::AddCounts(uint32_t site, const SiteCounts& counts) {
  const std::lock_guard lock(mutex_);
  state_.sites[site].counts += counts;
}

void SiteRegistry::NotePair(uint32_t paused, uint32_t other) {
  const size_t index = paused * kMaxSites + other;
  const uint64_t bit = uint64_t{1} << index % 64;
  std::atomic<uint64_t>& word = pairs_[index / 64];
  if ((word.load(kRelaxed) & bit) == 0 &&
      (word.fetch_or(bit, kRelaxed) & bit) == 0) {
    pair_count_.fetch_add(1, kRelaxed);
  }
}

Injector::Injector(const SharedLog& log, SiteRegistry& sites, int thread,
                   bool measure)
    : log_(log), sites_(sites), measure_(measure) {
  set_thread(thread);
}

void Injector::StartRound(uint64_t seed, double intensity, size_t operations) {
  random_ = Random(seed);
  double rate = sites_.profile().budget;
  if (thread() == log_.background_thread()) rate *= kBackgroundFactor;
  if (sites_.back_off().oversubscribed()) rate *= kOversubscribedFactor;
  budget_.StartRound(rate, intensity, operations);
}

void Injector::Flush() {
  for (KnownSite& known : known_) {
    if (known.counts.reached > 0)
      sites_.AddCounts(known.number, std::exchange(known.counts, {}));
  }
}

std::unique_ptr<internal::Scheduler> Injector::MakeGuest() {
  struct Guest : Injector {
    using Injector::Injector;
    ~Guest() override { Flush(); }
  };
  auto guest =
      std::make_unique<Guest>(log_, sites_, log_.background_thread(), measure_);
  guest->StartRound(random_.Next(), /*intensity=*/1, kCallsOfAGuest);
  guest->set_armed(true);
  return guest;
}

void Injector::Before(const internal::Access& access) {
  if (!armed_) return;
  const ScopedFlag in_injector(in_injector_);
  KnownSite& site = Find(access.site);
  ++reached_;
  ++site.counts.reached;
  site.counts.traits = {access.kind, locks_held_ > 0,
                        thread() == log_.background_thread()};
  if (access.kind == internal::AccessKind::kLock) ++locks_held_;
  if (access.kind == internal::AccessKind::kUnlock && locks_held_ > 0)
    --locks_held_;
  if (site.account && IsSpinning(access)) sites_.back_off().Yield();
  if (ShouldPause(site)) {
    ++site.counts.injected;
    if (measure_) {
      InjectWatchedPause(site, access);
    } else {
      InjectPause(site);
    }
  }
  if (!measure_ || access.address == nullptr) return;
  last_ = access;
  SiteRegistry::Watchpoint& watchpoint = sites_.WatchpointFor(access.address);
  // Two reads do not disturb each other.
  if (watchpoint.address.load(kRelaxed) == access.address &&
      (Writes(access) || watchpoint.writes.load(kRelaxed))) {
    watchpoint.contested.store(true, kRelaxed);
    sites_.NotePair(watchpoint.site.load(kRelaxed), site.number);
  }
}

// Pauses with watchpoints on the address that the thread last accessed and on
// the one that it will access next.
void Injector::InjectWatchedPause(KnownSite& site,
                                  const internal::Access& next) {
  std::array<SiteRegistry::Watchpoint*, 2> watchpoints = {};
  size_t count = 0;
  for (const internal::Access& access : {next, last_}) {
    const void* watched = access.address;
    SiteRegistry::Watchpoint& watchpoint = sites_.WatchpointFor(watched);
    const void* nobody = nullptr;
    if (watched == nullptr || !watchpoint.address.compare_exchange_strong(
                                  nobody, watched, kRelaxed)) {
      continue;
    }
    watchpoint.site.store(site.number, kRelaxed);
    watchpoint.writes.store(Writes(access), kRelaxed);
    watchpoint.contested.store(false, kRelaxed);
    watchpoints[count++] = &watchpoint;
  }
  InjectPause(site);
  bool contested = false;
  for (SiteRegistry::Watchpoint* watchpoint :
       std::span(watchpoints).first(count)) {
    contested |= watchpoint->contested.load(kRelaxed);
    watchpoint->address.store(nullptr, kRelaxed);
  }
  site.counts.contested += contested ? 1 : 0;
}

// Returns true now and then while the thread spins. Without a yield, a thread
// that waits for a paused one would use up its time slice.
bool Injector::IsSpinning(const internal::Access& access) {
  if (access.address == recent_[0] || access.address == recent_[1])
    return ++repeats_ % kTriesThatSpin == 0;
  recent_ = {access.address, recent_[0]};
  repeats_ = 0;
  return false;
}

bool Injector::ShouldPause(KnownSite& site) {
  return site.account ? random_.Chance(budget_.Visit(*site.account))
                      : random_.Next() >> 32 < site.threshold;
}

void Injector::InjectPause(const KnownSite& site) {
  if (site.account) {
    // The pause needs a length, because a yield returns at once when each
    // thread has a processor of its own.
    const int64_t length =
        kLongestBudgetedPause >> random_.Below(kPauseLengths);
    return sites_.back_off().Yield(length);
  }
  const Pause& pause = site.pause;
  if (pause.action == Pause::Action::kYield) {
    sched_yield();
    return;
  }
  // Lengths vary, so that paused threads do not wake in the order they paused.
  const auto length =
      static_cast<int64_t>(2000 * pause.microseconds * random_.Fraction());
  std::atomic<bool>& paused = log_.slot(thread()).paused;
  paused.store(true, kRelaxed);
  if (pause.action == Pause::Action::kSleep) {
    SleepNanoseconds(length);
  } else {
    const int64_t end = Nanoseconds() + length;
    while (Nanoseconds() < end) continue;
  }
  paused.store(false, kRelaxed);
}

void Injector::Blocked(const internal::Access& access, int holder,
                       unsigned tries) {
  const ScopedFlag in_injector(in_injector_);
  ThreadSlot& slot = log_.slot(thread());
  if (tries == 0) {
    slot.wait_site.Set(SiteName(access.site));
    ++slot.wait;
  }
  slot.holder = holder;
  ++slot.polls;
  if (tries > kTriesThatSpin && sites_.back_off().oversubscribed())
    sites_.back_off().Yield();
  else
    internal::BackOff(tries);
}

void Injector::Unblocked() { ++log_.slot(thread()).wait; }

void Injector::Quarantine(void* memory) {
  quarantine_.resize(kQuarantineSize);
  std::free(
      std::exchange(quarantine_[quarantined_++ % kQuarantineSize], memory));
}

void Injector::UseAfterFree(const internal::Access& access) {
  ReportCrash("use after free at " + SiteName(access.site));
}

Injector::KnownSite& Injector::SlotFor(const Site& site) {
  size_t at = (reinterpret_cast<uintptr_t>(site.name) + site.line) *
                  0x9E3779B97F4A7C15 >>
              40;
  while (true) {
    KnownSite& known = known_[at++ & (known_.size() - 1)];
    if ((known.site.name == site.name && known.site.line == site.line) ||
        known.site.name == nullptr) {
      return known;
    }
  }
}

Injector::KnownSite& Injector::Find(const Site& site) {
  if (KnownSite& known = SlotFor(site); known.site.name != nullptr)
    return known;
  if (2 * ++known_count_ > known_.size()) {
    for (const KnownSite& old :
         std::exchange(known_, std::vector<KnownSite>(2 * known_.size()))) {
      if (old.site.name != nullptr) SlotFor(old.site) = old;
    }
  }

  const std::string name = SiteName(site);
  const Pause& pause = sites_.profile().At(name);
  const uint32_t number = sites_.Number(name);
  KnownSite& known = SlotFor(site) = {
      site, number, static_cast<uint64_t>(pause.probability * 0x1p32), pause};
  if (sites_.profile().budget > 0 && &pause == &sites_.profile().others) {
    known.account = PauseBudget::Account();
    budget_.AddSite();
  }
  return known;
}

}  // namespace linstress
