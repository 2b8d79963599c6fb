// One link of a deadlock, as both runners tell it.

#ifndef LINSTRESS_HARNESS_DETECTORS_LOCK_WAIT_H_
#define LINSTRESS_HARNESS_DETECTORS_LOCK_WAIT_H_

#include <string>

#include "absl/strings/str_cat.h"

namespace linstress {

struct LockWait {
  std::string Describe() const {
    return absl::StrCat(waiter, " waits at ", site, " for a lock that ",
                        holder == waiter  ? "it holds itself"
                        : holder_finished ? holder + " left locked"
                                          : holder + " holds");
  }

  std::string waiter;
  std::string site;
  std::string holder;
  bool holder_finished;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_LOCK_WAIT_H_
