#include "harness/engine/raced_sites.h"

#include <dlfcn.h>

#include <algorithm>
#include <map>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "harness/util/cache_misses.h"

namespace linstress {
namespace {

uint64_t OffsetInModule(Code code) {
  static auto* const known = new absl::flat_hash_map<Code, uint64_t>;
  const auto [entry, added] = known->try_emplace(code);
  if (added) NoteCacheMiss([](Code at) { OffsetInModule(at); }, code);
  if (Dl_info info{}; added && dladdr(code, &info) != 0)
    entry->second = static_cast<const char*>(code) -
                    static_cast<const char*>(info.dli_fbase);
  return entry->second;
}

}  // namespace

const RacedSites* RacedSites::Of(std::vector<uint64_t> offsets) {
  static auto* const sets = new std::map<std::vector<uint64_t>, RacedSites>;
  if (offsets.empty()) return nullptr;
  std::sort(offsets.begin(), offsets.end());
  auto& [key, sites] = *sets->try_emplace(std::move(offsets)).first;
  sites.offsets_ = &key;
  return &sites;
}

const RacedSites* RacedSites::With(const RacedSites* sites, Code code) {
  if (sites == nullptr) return Of({OffsetInModule(code)});
  if (sites->Has(code)) return sites;
  std::vector<uint64_t> offsets = sites->offsets();
  offsets.push_back(OffsetInModule(code));
  return Of(std::move(offsets));
}

bool RacedSites::Has(Code code) const {
  return std::binary_search(offsets_->begin(), offsets_->end(),
                            OffsetInModule(code));
}

}  // namespace linstress
