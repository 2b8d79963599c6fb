#include "harness/stress/site_registry.h"

#include <algorithm>

namespace linstress {

uint32_t SiteRegistry::Number(const std::string& name) {
  const std::lock_guard lock(mutex_);
  // An earlier fork of this process may have numbered more sites.
  for (size_t known = numbers_.size();
       known < state_.site_count && known < kMaxSites - 1; ++known) {
    numbers_.emplace(state_.sites[known].name.Get(), known);
    recalled_.resize(known + 1);
  }
  const auto [entry, added] =
      numbers_.try_emplace(name, std::min(numbers_.size(), kMaxSites - 1));
  const uint32_t number = entry->second;
  if (!added) return number;
  const bool fits = numbers_.size() < kMaxSites;
  state_.sites[number].name.Set(fits ? name : "(others)");
  state_.site_count = number + 1;
  recalled_.resize(number + 1);
  if (const auto known = earlier_.sites.find(name);
      fits && known != earlier_.sites.end()) {
    recalled_[number] = known->second;
    RecallPairs(name, number);
  }
  return number;
}

void SiteRegistry::RecallPairs(const std::string& name, uint32_t number) {
  const auto recall = [&](const SitePair& pair, RunState::Pair& counts) {
    if (const auto known = earlier_.pairs.find(pair);
        known != earlier_.pairs.end()) {
      counts.earlier.store(std::min<uint64_t>(known->second, kCommonPair),
                           std::memory_order_relaxed);
    }
  };
  for (const auto& [other, its_number] : numbers_) {
    recall({name, other}, state_.pairs[number][its_number]);
    recall({other, name}, state_.pairs[its_number][number]);
  }
}

SiteCounts SiteRegistry::AddCounts(uint32_t site, const SiteCounts& counts) {
  const std::lock_guard lock(mutex_);
  state_.sites[site].counts += counts;
  SiteCounts all = recalled_[site];
  all += state_.sites[site].counts;
  return all;
}

double SiteRegistry::NotePair(uint32_t paused, uint32_t other) {
  RunState::Pair& pair = state_.pairs[paused][other];
  // A common pair is only read, so that its cache line stays where it is.
  if (pair.seen.load(std::memory_order_relaxed) >= kCommonPair) return 0;
  const int sightings = pair.seen.fetch_add(1, std::memory_order_relaxed) + 1 +
                        pair.earlier.load(std::memory_order_relaxed);
  return sightings <= kCommonPair ? 1.0 / sightings : 0;
}

Experience ExperienceOf(const RunState& state) {
  Experience experience;
  // The target may have written over the count.
  const size_t sites = std::min(state.site_count, kMaxSites);
  for (size_t paused = 0; paused < sites; ++paused) {
    const std::string name = state.sites[paused].name.Get();
    experience.sites[name] = state.sites[paused].counts;
    for (size_t other = 0; other < sites; ++other) {
      if (const uint16_t seen = state.pairs[paused][other].seen; seen > 0)
        experience.pairs[{name, state.sites[other].name.Get()}] = seen;
    }
  }
  return experience;
}

}  // namespace linstress
