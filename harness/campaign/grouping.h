// One fault can fail in several ways, such as a wrong result of either of two
// operations. Grouping gives those causes one group, where their schedules show
// the same fault.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_GROUPING_H_
#define LINSTRESS_HARNESS_CAMPAIGN_GROUPING_H_

#include <map>
#include <string>
#include <utility>

#include "harness/failure/cause.h"
#include "harness/failure/failure.h"

namespace linstress {

class Grouping {
 public:
  // Returns the group of a cause that no group has yet, which is the cause
  // itself unless an earlier failure of `target` was the same fault.
  std::string Place(const std::string& target, const std::string& cause,
                    const Failure& failure) const {
    const auto [first, last] = examples_.equal_range(target);
    for (auto example = first; example != last; ++example) {
      if (IsSameFault(failure, example->second.failure))
        return example->second.group;
    }
    return cause;
  }

  void AddExample(const std::string& target, const std::string& group,
                  Failure failure) {
    examples_.emplace(target, Example{group, std::move(failure)});
  }

 private:
  struct Example {
    std::string group;
    Failure failure;
  };

  // Each cause has one example. The key is a target's name.
  std::multimap<std::string, Example> examples_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_GROUPING_H_
