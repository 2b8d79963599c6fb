#include "harness/failure/edit.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

std::vector<std::string> AccessNames() {
  return {"load",
          "store",
          "read-modify-write",
          "compare-and-exchange",
          "failed compare-and-exchange",
          "fence",
          "lock"};
}
std::vector<std::string> ChangeNames() { return {"order", "lock", "split"}; }

}  // namespace

std::vector<std::memory_order> EditSite::Orders() const {
  using enum std::memory_order;
  if (kind == Kind::kLock) return {};
  if (kind == Kind::kStore) return {relaxed, release, seq_cst};
  if (kind == Kind::kLoad || kind == Kind::kFailure)
    return {relaxed, acquire, seq_cst};
  return {relaxed, acquire, release, acq_rel, seq_cst};
}

std::string Edit::Describe() const {
  const std::string access = AccessNames()[static_cast<size_t>(where.kind)];
  if (change == Change::kLock) return "ignore this lock";
  if (change == Change::kSplit) return "split this " + access;
  if (where.kind == EditSite::Kind::kFence && to == std::memory_order_relaxed)
    return "drop this fence";
  return absl::StrCat("make this ",
                      where.kind == EditSite::Kind::kFailure
                          ? "compare-and-exchange's failure order"
                          : access,
                      " `", Name(to), "`");
}

Json ToJson(const Edit& edit) {
  Json json = {{"site", edit.where.site},
               {"change", ChangeNames()[static_cast<size_t>(edit.change)]},
               {"access", AccessNames()[static_cast<size_t>(edit.where.kind)]}};
  if (edit.change == Edit::Change::kOrder) {
    json["from"] = Name(edit.where.order);
    json["to"] = Name(edit.to);
  }
  return json;
}

absl::StatusOr<Edit> EditFromJson(const Json& json) {
  Edit edit{};
  Fields fields(json);
  fields.Require({"site", "access"});
  fields.Get("site", edit.where.site);
  fields.Get("change", edit.change, ChangeNames());
  fields.Get("access", edit.where.kind, AccessNames());
  fields.Get("from", edit.where.order, OrderNames());
  fields.Get("to", edit.to, OrderNames());
  RETURN_IF_ERROR(fields.status());
  return edit;
}

}  // namespace linstress
