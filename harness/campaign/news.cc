#include "harness/campaign/news.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

// Adds the groups of `some` that share no cause with any of `others`. A group's
// name will not do, since it comes from whichever cause was met first.
void AddUnmatched(const CausesByGroup& some, const CausesByGroup& others,
                  std::set<std::string>& unmatched) {
  std::set<std::string> known;
  for (const auto& [group, causes] : others)
    known.insert(causes.begin(), causes.end());
  for (const auto& [group, causes] : some) {
    if (std::none_of(causes.begin(), causes.end(), [&](const std::string& one) {
          return known.contains(one);
        })) {
      unmatched.insert(group);
    }
  }
}

News::Uncontested FindUncontested(const Notebook::Page& page) {
  const auto& earlier = page.earlier.experience.sites;
  News::Uncontested found;
  for (const auto& [site, counts] : page.tonight.experience.sites) {
    // A round that crashes names its sites, but its counts are lost.
    if (counts.reached == 0) continue;
    ++found.reached;
    const auto known = earlier.find(site);
    if (counts.contested > 0 ||
        (known != earlier.end() && known->second.contested > 0)) {
      continue;
    }
    found.sites.push_back(site);
    if (known == earlier.end() && !earlier.empty())
      found.new_sites.push_back(site);
  }
  return found;
}

}  // namespace

News NewsOf(const Notebook& notebook) {
  News news;
  for (const auto& [target, page] : notebook.pages) {
    if (!page.tonight.tested) continue;
    if (News::Uncontested found = FindUncontested(page); !found.sites.empty())
      news.uncontested[target] = std::move(found);
    (page.earlier.tested ? news.compared : news.first_night).insert(target);
    if (!page.earlier.tested) continue;
    AddUnmatched(page.tonight.failures, page.earlier.failures, news.came);
    if (notebook.complete)
      AddUnmatched(page.earlier.failures, page.tonight.failures, news.went);
  }
  return news;
}

std::vector<std::string> News::Describe() const {
  std::vector<std::string> lines;
  if (!first_night.empty()) {
    lines.push_back("no earlier night to compare with, for " +
                    JoinFew({first_night.begin(), first_night.end()}, ", "));
  }
  if (!compared.empty() && came.empty()) lines.emplace_back("no new failure");
  for (const std::string& group : came) lines.push_back("new: " + group);
  for (const std::string& group : went)
    lines.push_back("not seen again, though it may only be rare: " + group);
  for (const auto& [target, found] : uncontested) {
    lines.push_back(absl::StrCat(
        target, ": ", found.sites.size(), " of ", Count(found.reached, "site"),
        " never contested: ", JoinFew(found.sites, ", "),
        found.new_sites.empty()
            ? ""
            : "; new tonight: " + JoinFew(found.new_sites, ", ")));
  }
  return lines;
}

}  // namespace linstress
