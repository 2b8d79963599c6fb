#include "harness/engine/threads/loops.h"

#include <algorithm>
#include <cstring>

namespace linstress {
namespace {

constexpr uint32_t kLongProbe = 20'000;
constexpr uint32_t kShortProbe = 128;

template <typename Map, typename CarryKey>
void CarryMap(Parcel& parcel, Map& map, CarryKey carry_key) {
  std::vector<std::pair<typename Map::key_type, typename Map::mapped_type>>
      entries(map.begin(), map.end());
  parcel.CarrySize(entries);
  for (auto& [key, value] : entries) {
    carry_key(key);
    parcel.Carry(value);
    if (!parcel.packing()) map[key] = value;
  }
}

}  // namespace

void Loops::Carry(Parcel& parcel) {
  const auto carry_site = [&](SiteKey& site) {
    std::apply([&](auto&... parts) { parcel.Carry(parts...); }, site);
  };
  CarryMap(parcel, known_, [&](auto& key) {
    parcel.Carry(std::get<0>(key), std::get<1>(key));
    carry_site(std::get<2>(key));
  });
  CarryMap(parcel, short_probes_, [&](auto& key) {
    parcel.Carry(key.first);
    carry_site(key.second);
  });
}

bool Loops::CycleDetector::IsMark(const Event& event) const {
  return event.kind == mark_.kind && event.site.line == mark_.line &&
         (event.named() ||
          (event.code == mark_.code && event.stack == mark_.stack)) &&
         std::strcmp(event.site.name, mark_.name) == 0;
}

Loops::State Loops::StateAt(const Event& event, bool may_probe) {
  Thread& me = threads_[event.thread];
  if (!probe_ && !me.cycle.repeats()) {
    if (!me.cycle.within_round()) return State::kOutside;
    return me.last_state == State::kSpinTop ? State::kSpinBody : me.last_state;
  }
  const SiteKey site =
      event.named() ? SiteKey(event.site.name, event.site.line, nullptr, 0)
                    : SiteKey("", 0, event.code, event.stack);
  if (me.cycle.repeats() && me.cycle.rounds() == 2)
    me.loop = &known_[{event.thread, me.call, site}];
  if (probe_) return GoOnProbing(site);
  Loop& loop = *me.loop;
  if (me.steps <= loop.free_until)
    return me.cycle.rounds() > kFullRounds ? State::kDeep : State::kBounded;
  if (loop.endless || !may_probe) return State::kSpinTop;
  const auto met = short_probes_.find({me.kind, site});
  probe_ = {.loop = &loop,
            .thread = event.thread,
            .top = site,
            .first_step = me.steps,
            .limit = met == short_probes_.end() ? kLongProbe : met->second,
            .last_at_top = me.steps,
            .seen = {site}};
  return State::kProbed;
}

Loops::State Loops::GoOnProbing(const SiteKey& site) {
  Probe& probe = *probe_;
  const uint32_t step = threads_[probe.thread].steps;
  if (site == probe.top) {
    probe.last_at_top = step;
  } else if (std::count(probe.seen.begin(), probe.seen.end(), site) == 0) {
    probe.seen.push_back(site);
    if (probe.last_at_top > probe.first_step) probe.last_novel = step;
  }
  const uint32_t taken = step - probe.first_step;
  if (taken < probe.limit) return State::kProbed;

  const bool endless = step - probe.last_at_top < taken / 2;
  if (!endless && taken < kLongProbe) return State::kProbed;
  if (endless) {
    const uint32_t lead_in =
        std::max(probe.last_novel, probe.first_step) - probe.first_step;
    short_probes_.try_emplace({threads_[probe.thread].kind, probe.top},
                              std::min(kLongProbe, lead_in + kShortProbe));
  }
  EndProbe(endless);
  return endless ? State::kSpinTop : State::kOutside;
}

void Loops::EndProbe(bool endless) {
  Loop& loop = *probe_->loop;
  loop.endless = endless;
  loop.free_until = std::max(
      loop.free_until, endless ? probe_->last_novel : probe_->last_at_top);
  probe_.reset();
}

}  // namespace linstress
