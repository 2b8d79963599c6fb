// The news of a night is how it differs from the night before.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_NEWS_H_
#define LINSTRESS_HARNESS_CAMPAIGN_NEWS_H_

#include <map>
#include <set>
#include <string>
#include <vector>

#include "harness/campaign/notebook.h"

namespace linstress {

struct News {
  struct Uncontested {
    // No pause at these sites has been contested on any night.
    std::vector<std::string> sites;
    // No earlier night had reached these of them.
    std::vector<std::string> new_sites;
    size_t reached = 0;
  };

  // Returns the news as sentences.
  std::vector<std::string> Describe() const;

  // An earlier night had tested these of tonight's targets, and not those.
  std::set<std::string> compared;
  std::set<std::string> first_night;
  // These are groups of failures of the compared targets. None has gone until
  // the campaign is complete.
  std::set<std::string> came;
  std::set<std::string> went;
  // The key is a target's name.
  std::map<std::string, Uncontested> uncontested;
};

News NewsOf(const Notebook& notebook);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_NEWS_H_
