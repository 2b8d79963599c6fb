#include "harness/failure/other_bundles.h"

#include <nlohmann/json.hpp>
#include <utility>

#include "checker/util/status.h"
#include "harness/failure/cause.h"
#include "harness/util/files.h"

namespace linstress {

absl::Status WriteOtherBundles(Bundle& bundle,
                               const std::filesystem::path& folder) {
  Scenario scenario = bundle.scenario;
  // The round's operations belong to the failure on real threads.
  scenario.stored_plan = nullptr;
  for (Failure& other : bundle.failure.others) {
    if (!other.folder.empty()) continue;
    Bundle inner{bundle.target,    scenario,         bundle.seed,
                 std::move(other), bundle.free_form, bundle.invocation};
    const absl::StatusOr<std::filesystem::path> written =
        WriteBundle(inner, folder / kOthersFolder);
    other = std::move(inner.failure);
    ASSIGN_OR_RETURN(other.folder, written);
  }
  return absl::OkStatus();
}

absl::Status ReadOtherBundles(const std::filesystem::path& folder,
                              Bundle& bundle) {
  bundle.failure.others.clear();
  for (const std::filesystem::path& inner :
       FindBundles(folder / kOthersFolder)
           .value_or(std::vector<std::filesystem::path>())) {
    ASSIGN_OR_RETURN(Bundle other, ReadBundle(inner));
    other.failure.folder = inner;
    bundle.failure.others.push_back(std::move(other.failure));
  }
  return absl::OkStatus();
}

void DescribeCauses(const Failure& failure, Json& manifest) {
  manifest["cause"] = CauseOf(failure);
  if (!failure.label.empty()) manifest["label"] = failure.label;
  manifest.erase("more_failures");
  for (const Failure& other : failure.others) {
    Json entry = {{"kind", Name(other.kind)}, {"summary", other.summary}};
    DescribeCauses(other, entry);
    if (!other.folder.empty())
      entry["bundle"] = (kOthersFolder / other.folder.filename()).string();
    manifest["more_failures"].push_back(std::move(entry));
  }
}

}  // namespace linstress
