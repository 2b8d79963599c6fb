// A change to one place in the target, which the scheduler makes as it runs.

#ifndef LINSTRESS_HARNESS_FAILURE_EDIT_H_
#define LINSTRESS_HARNESS_FAILURE_EDIT_H_

#include <compare>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "harness/runtime/memory_order.h"
#include "harness/util/json.h"

namespace linstress {

// An edit site is an access or a lock, as it is written.
struct EditSite {
  // A compare-and-exchange is two sites: kFailure has its second order.
  enum class Kind : uint8_t {
    kLoad,
    kStore,
    kUpdate,
    kCompareExchange,
    kFailure,
    kFence,
    kLock
  };

  bool operator==(const EditSite& other) const { return Key() == other.Key(); }
  // Sites are ordered as they are in the source.
  bool operator<(const EditSite& other) const {
    return std::tuple_cat(std::tie(file, line), Key()) <
           std::tuple_cat(std::tie(other.file, other.line), other.Key());
  }
  std::tuple<const std::string&, Kind, std::memory_order> Key() const {
    return {site, kind, order};
  }

  // Returns the orders that C++ allows there, with none before a weaker one.
  std::vector<std::memory_order> Orders() const;

  std::string site;
  Kind kind;
  std::memory_order order;
  // The rest are only for people to read.
  std::string function = {};
  std::string file = {};
  int line = 0;
};

struct Edit {
  // kLock takes no lock, and kSplit makes a load and then a store.
  enum class Change : uint8_t { kOrder, kLock, kSplit };

  bool operator==(const Edit& other) const = default;

  // Returns words such as "make this store `release`".
  std::string Describe() const;

  EditSite where;
  Change change = Change::kOrder;
  std::memory_order to = std::memory_order_relaxed;
};

Json ToJson(const Edit& edit);
absl::StatusOr<Edit> EditFromJson(const Json& json);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_EDIT_H_
