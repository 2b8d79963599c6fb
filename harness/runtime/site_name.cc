#include "harness/runtime/site_name.h"

#include "absl/strings/str_cat.h"
#include "harness/platform/symbols.h"

namespace linstress {

std::string SiteName(const Site& site) {
  if (site.line == 0) return site.name;
  return absl::StrCat(BaseName(site.name), ":", site.line);
}

}  // namespace linstress
