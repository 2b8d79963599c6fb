#include "harness/campaign/notebook.h"

#include <algorithm>
#include <utility>

namespace linstress {
namespace {

void AddExperience(const Experience& more, Experience& all) {
  for (const auto& [site, counts] : more.sites) all.sites[site] += counts;
  for (const auto& [pair, count] : more.pairs) {
    uint64_t& sum = all.pairs[pair];
    sum = std::min<uint64_t>(sum + count, kCommonPair);
  }
}

// Halves the counts, so that sites which are gone from the code are forgotten.
// A site stays contested for as long as it is known.
void Fade(Experience& experience) {
  for (auto& [site, counts] : experience.sites) {
    counts.reached /= 2;
    counts.injected /= 2;
    counts.contested -= counts.contested / 2;
  }
  for (auto& [pair, count] : experience.pairs) count /= 2;
  std::erase_if(experience.sites,
                [](const auto& site) { return site.second.reached == 0; });
  std::erase_if(experience.pairs,
                [](const auto& pair) { return pair.second == 0; });
}

// Shards mostly begin from the same experience, so it is not summed.
void KeepGreater(const Experience& other, Experience& all) {
  for (const auto& [site, counts] : other.sites) {
    SiteCounts& most = all.sites[site];
    most.reached = std::max(most.reached, counts.reached);
    most.injected = std::max(most.injected, counts.injected);
    most.contested = std::max(most.contested, counts.contested);
  }
  for (const auto& [pair, count] : other.pairs)
    all.pairs[pair] = std::max(all.pairs[pair], count);
}

void JoinFailures(const Notebook::Night& other, Notebook::Night& all) {
  all.tested |= other.tested;
  for (const auto& [group, causes] : other.failures)
    all.failures[group].insert(causes.begin(), causes.end());
}

}  // namespace

Experience Notebook::Recall(const std::string& target) const {
  const auto page = pages.find(target);
  if (page == pages.end()) return {};
  Experience all = page->second.earlier.experience;
  AddExperience(page->second.tonight.experience, all);
  return all;
}

void Notebook::Learn(const std::string& target, const Experience& gained) {
  AddExperience(gained, pages[target].tonight.experience);
}

void Notebook::BeginNight() {
  for (auto& [target, page] : pages) {
    Night last = std::exchange(page.tonight, {});
    if (!last.tested) continue;
    Fade(page.earlier.experience);
    AddExperience(last.experience, page.earlier.experience);
    // A night that was cut short says little of the failures that it missed.
    if (complete) page.earlier.failures.clear();
    JoinFailures(last, page.earlier);
  }
  complete = false;
}

void Notebook::ForgetTonight() {
  for (auto& [target, page] : pages) page.tonight = {};
}

void Notebook::Join(const Notebook& other) {
  for (const auto& [target, theirs] : other.pages) {
    Page& page = pages[target];
    KeepGreater(theirs.earlier.experience, page.earlier.experience);
    JoinFailures(theirs.earlier, page.earlier);
    AddExperience(theirs.tonight.experience, page.tonight.experience);
    JoinFailures(theirs.tonight, page.tonight);
  }
}

}  // namespace linstress
