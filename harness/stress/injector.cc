#include "harness/stress/injector.h"

#include <sched.h>

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "harness/runtime/site_name.h"
#include "harness/stress/clock.h"
#include "harness/stress/crash.h"

namespace linstress {
namespace {

constexpr auto kRelaxed = std::memory_order_relaxed;
// The longest pause of a round is halved fewer than this many times.
constexpr int kPauseLengths = 6;
// These factors scale the budget. The background task gets more pauses, because
// they hold up no operation. An oversubscribed machine gets fewer, because each
// is then a sleep, which costs several times what a yield does.
constexpr double kBackgroundFactor = 3;
constexpr double kOversubscribedFactor = 0.25;
// The budget assumes that a thread which the structure starts makes this many
// calls.
constexpr size_t kCallsOfAGuest = 1000;
// A thread spins if this many accesses in a row go to the same two words.
constexpr unsigned kRepeatsOfALoop = 32;
// A thread that waits for a mutex spins, then yields, and then sleeps.
constexpr unsigned kTriesThatSpin = 32;
constexpr unsigned kTriesThatYield = 256;
// A pause at a site that few had been made at is worth this many new pairs.
constexpr double kNoveltyOfASite = 4;

struct ScopedFlag {
  explicit ScopedFlag(bool& to_set) : flag(to_set) { flag = true; }
  ~ScopedFlag() { flag = false; }
  bool& flag;
};

}  // namespace

Injector::Injector(const SharedLog& log, InjectionState& shared, int thread)
    : log_(log), shared_(shared) {
  set_thread(thread);
}

void Injector::StartRound(uint64_t seed, const Tactics& tactics,
                          size_t operations) {
  random_ = Random(seed);
  tactics_ = tactics;
  last_.address = nullptr;
  double budget = shared_.profile.budget;
  if (thread() == log_.background_thread()) budget *= kBackgroundFactor;
  if (shared_.back_off.oversubscribed()) budget *= kOversubscribedFactor;
  budget_.StartRound(budget, tactics.rates, operations);
}

void Injector::ChooseCall(std::span<Operation> remaining) {
  if (!armed_ || tactics_.focus == 0) return;
  if (random_.Chance(tactics_.focus))
    shared_.focus.BringForward(remaining, random_);
  key_ = remaining[0].key().bits;
}

void Injector::Flush() {
  for (KnownSite& known : known_) {
    if (known.counts.reached == 0) continue;
    const SiteCounts added = std::exchange(known.counts, {});
    const SiteCounts all = shared_.sites.AddCounts(known.number, added);
    if (known.account) known.account->Weigh(all);
    if (added.injected > 0)
      novelty_ += kNoveltyOfASite * static_cast<double>(added.injected) /
                  static_cast<double>(all.injected);
  }
}

std::unique_ptr<internal::Scheduler> Injector::MakeGuest() {
  struct Guest : Injector {
    using Injector::Injector;
    ~Guest() override { Flush(); }
  };
  auto guest = std::make_unique<Guest>(log_, shared_, log_.background_thread());
  Tactics tactics = tactics_;
  tactics.focus = 0;
  guest->StartRound(random_.Next(), tactics, kCallsOfAGuest);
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
  if (site.account && IsSpinning(site, access)) shared_.back_off.Yield();
  if (const Reason reason = ReasonToPause(site); reason != Reason::kNone) {
    ++site.counts.injected;
    shared_.watches ? InjectWatchedPause(site, access, reason)
                    : InjectPause(site.pause);
  }
  if (!shared_.watches || access.address == nullptr) return;
  last_ = access;
  if (const Watchpoint* watchpoint = shared_.watchpoints.Contest(access))
    novelty_ += shared_.sites.NotePair(watchpoint->site(), site.number);
}

// Pauses with watchpoints on the address that the thread last accessed and on
// the one that it will access next.
void Injector::InjectWatchedPause(KnownSite& site, const internal::Access& next,
                                  Reason reason) {
  std::array<Watchpoint*, 2> room = {};
  size_t count = 0;
  for (const internal::Access& access : {next, last_}) {
    room[count] = shared_.watchpoints.Set(access, site.number);
    if (room[count] != nullptr) ++count;
  }
  const std::span<Watchpoint* const> watchpoints(room.data(), count);
  reason == Reason::kProfile ? InjectPause(site.pause)
                             : InjectBudgetedPause(reason);
  bool contested = false;
  for (Watchpoint* watchpoint : watchpoints) {
    contested |= watchpoint->contested();
    watchpoint->Clear();
  }
  site.counts.contested += contested ? 1 : 0;
}

void Injector::InjectBudgetedPause(Reason reason) {
  if (tactics_.focus > 0 && thread() != log_.background_thread())
    shared_.focus.MoveTo(key_);
  if (tactics_.ambushes && reason == Reason::kFlat)
    return shared_.ambush.Wait(random_, shared_.back_off);
  if (tactics_.ambushes) shared_.ambush.NoteRarePause();
  // The pause needs a length, because a yield returns at once when each thread
  // has a processor of its own.
  shared_.back_off.Yield(tactics_.longest_pause >>
                         random_.Below(kPauseLengths));
}

// Returns true now and then while the thread spins. Without a yield, a thread
// that waits for a paused one would use up its time slice. A loop of one access
// is known at once, because it may back off for ever longer between its tries.
bool Injector::IsSpinning(const KnownSite& site,
                          const internal::Access& access) {
  const bool same_site = std::exchange(last_site_, site.number) == site.number;
  if (access.address == recent_[0] || access.address == recent_[1]) {
    ++repeats_;
    const bool one_access = same_site && access.address == last_.address;
    return (one_access && repeats_ > 1 && repeats_ < kRepeatsOfALoop) ||
           repeats_ % kRepeatsOfALoop == 0;
  }
  recent_ = {access.address, recent_[0]};
  repeats_ = 0;
  return false;
}

Injector::Reason Injector::ReasonToPause(KnownSite& site) {
  using enum Reason;
  if (!site.account)
    return random_.Next() >> 32 < site.threshold ? kProfile : kNone;
  const auto [earned, flat] = budget_.Visit(*site.account, site.counts.traits);
  const double draw = random_.Fraction();
  return draw >= earned + flat ? kNone : draw < earned ? kEarned : kFlat;
}

void Injector::InjectPause(const Pause& pause) {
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
  // Under a budget, the holder is most likely paused.
  const bool steers = shared_.profile.budget > 0;
  if ((steers && tries > 1 && tries < kTriesThatYield) ||
      (tries > kTriesThatSpin && shared_.back_off.oversubscribed())) {
    shared_.back_off.Yield();
  } else {
    internal::BackOff(tries);
  }
}

void Injector::Unblocked() { ++log_.slot(thread()).wait; }

// TestSync's objects mark themselves as destroyed, and need no poison.
void Injector::Quarantine(void* memory) {
  const ScopedFlag in_injector(in_injector_);
  quarantine_.Add(memory, /*poisoned=*/0);
}

bool Injector::KeepsFreed(size_t size) const {
  return !in_injector_ && tactics_.quarantines &&
         size <= BlockQuarantine::kLargestBlock;
}

void Injector::KeepFreed(void* memory, size_t size) {
  quarantine_.Add(memory, size);
}

void Injector::ReportMisuse(const char* what, const char* site,
                            const char* freed_at) {
  ReportCrash(absl::StrCat(what, " at ", site), freed_at);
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
  const Profile& profile = shared_.profile;
  const Pause& pause = profile.At(name);
  const uint32_t number = shared_.sites.Number(name);
  KnownSite& known = SlotFor(site) = {
      site, number, static_cast<uint64_t>(pause.probability * 0x1p32), pause};
  if (profile.budget > 0 && &pause == &profile.others) {
    known.account.emplace().Weigh(shared_.sites.AddCounts(number, {}));
    budget_.AddSite();
  }
  return known;
}

}  // namespace linstress
