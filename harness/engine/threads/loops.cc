#include "harness/engine/threads/loops.h"

#include <algorithm>
#include <cstring>

namespace linstress {
namespace {

constexpr uint32_t kLongProbe = 20'000;
constexpr uint32_t kShortProbe = 128;
// For a loop that sleeps between its rounds.
constexpr absl::Duration kSlowProbe = absl::Seconds(1);
constexpr uint32_t kShortSlowProbe = 4;

}  // namespace

bool Loops::CycleDetector::IsMark(const internal::Access& access) const {
  return access.kind == mark_.kind && access.site.line == mark_.site.line &&
         access.code == mark_.code && access.stack == mark_.stack &&
         std::strcmp(access.site.name, mark_.site.name) == 0;
}

Loops::Place Loops::Locate(int thread, const internal::Access& access,
                           Strategy* prober) {
  Thread& me = threads_[thread];
  const SiteKey site(access.site.name, access.site.line, access.code,
                     access.stack);
  if (me.cycle.repeats() && me.cycle.rounds() == 2)
    me.loop = &known_[{thread, me.operation, site}];
  if (probe_) return GoOnProbing(site);
  if (!me.cycle.repeats()) {
    if (!me.cycle.within_round()) return Place::kOutside;
    return me.last_place == Place::kWaits ? Place::kStillWaiting
                                          : me.last_place;
  }
  Loop& loop = *me.loop;
  if (me.steps <= loop.free_until)
    return me.cycle.rounds() > kFullRounds ? Place::kDeep : Place::kBounded;
  if (loop.endless || prober == nullptr || !prober->AllowProbe())
    return Place::kWaits;
  const auto met = short_probes_.find({me.kind, site});
  probe_ = {.loop = &loop,
            .thread = thread,
            .top = site,
            .first_step = me.steps,
            .limit = met == short_probes_.end() ? kLongProbe : met->second,
            .last_at_top = me.steps,
            .seen = {site}};
  return Place::kProbed;
}

Loops::Place Loops::GoOnProbing(const SiteKey& site) {
  Probe& probe = *probe_;
  const uint32_t step = threads_[probe.thread].steps;
  if (site == probe.top) {
    probe.last_at_top = step;
  } else if (std::count(probe.seen.begin(), probe.seen.end(), site) == 0) {
    probe.seen.push_back(site);
    if (probe.last_at_top > probe.first_step) probe.last_novel = step;
  }
  const uint32_t taken = step - probe.first_step;
  const bool slow =
      taken % kShortSlowProbe == 0 && probe.stopwatch.Elapsed() > kSlowProbe;
  if (taken < probe.limit && !slow) return Place::kProbed;

  const bool endless = step - probe.last_at_top < taken / 2;
  if (!endless && !slow && taken < kLongProbe) return Place::kProbed;
  if (endless) {
    const uint32_t lead_in =
        std::max(probe.last_novel, probe.first_step) - probe.first_step;
    short_probes_.try_emplace(
        {threads_[probe.thread].kind, probe.top},
        std::min(kLongProbe, lead_in + (slow ? kShortSlowProbe : kShortProbe)));
  }
  EndProbe(endless);
  return endless ? Place::kWaits : Place::kOutside;
}

void Loops::EndProbe(bool endless) {
  Loop& loop = *probe_->loop;
  loop.endless = endless;
  loop.free_until = std::max(
      loop.free_until, endless ? probe_->last_novel : probe_->last_at_top);
  probe_.reset();
}

}  // namespace linstress
