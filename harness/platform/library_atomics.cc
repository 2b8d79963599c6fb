#include "harness/platform/library_atomics.h"

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "harness/platform/modules.h"
#include "harness/platform/symbols.h"
#include "harness/util/cache_misses.h"

namespace linstress {

bool LoadsBothSharedCounts(Code code) {
  static auto& known = *new absl::flat_hash_map<Code, bool>;
  const auto [entry, added] = known.try_emplace(code);
  if (added) {
    NoteCacheMiss([](const void* at) { LoadsBothSharedCounts(at); }, code);
    entry->second = FramesAt(code)[0].QualifiedFunction() ==
                    "std::_Sp_counted_base::_M_release";
  }
  return entry->second;
}

bool IsInTableOfWaiters(const void* address) {
  static auto& known = *new absl::flat_hash_map<const void*, bool>;
  const auto [entry, added] = known.try_emplace(address);
  if (added) {
    NoteCacheMiss([](const void* at) { IsInTableOfWaiters(at); }, address);
    entry->second =
        LoadedModuleAt(address) != nullptr &&
        absl::StrContains(LookUpSymbol(address), "__waiter_pool_base6_S_for");
  }
  return entry->second;
}

}  // namespace linstress
