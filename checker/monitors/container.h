// Decides a container's history without the search, if no value is put twice.

#ifndef LINSTRESS_CHECKER_MONITORS_CONTAINER_H_
#define LINSTRESS_CHECKER_MONITORS_CONTAINER_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "checker/monitors/ledger.h"

namespace linstress {

struct Container {
  Discipline discipline;
  // 0 for no limit.
  int64_t capacity = 0;
  // Completes "7 was ...".
  const char* put = "put";
  std::function<bool()> should_stop = {};
};

// Whether the ledger's intervals are linearizable, or nothing if it cannot
// tell. Appends the order of a pass unless `order` is null.
std::optional<bool> MonitorContainer(Ledger ledger, const Container& container,
                                     std::vector<uint32_t>* order);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_CONTAINER_H_
