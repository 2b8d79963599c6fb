// Gathers the rare events of a failing execution, for its summary. Shrinking
// has tried to do without each of them, so those that are left are needed.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_NEEDS_H_
#define LINSTRESS_HARNESS_DIAGNOSE_NEEDS_H_

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "harness/runtime/event.h"

namespace linstress {

class Needs {
 public:
  // Returns whether the event is such a one.
  bool Note(const Event& event, const std::string& site);
  // `need` is to follow "this needs".
  void Add(std::string need);

  // Returns the likes of "; this needs a spurious wake-up at pool.h:40", or
  // nothing.
  std::string Clause() const;

 private:
  std::vector<std::string> needs_;
  // A thread that polls ends many sleeps, so these are told only if nothing
  // else is, and then the longest first.
  std::set<std::pair<int64_t, std::string>, std::greater<>> sleeps_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_NEEDS_H_
