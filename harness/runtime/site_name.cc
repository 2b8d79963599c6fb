#include "harness/runtime/site_name.h"

#include "absl/strings/str_cat.h"

namespace linstress {

std::string SiteName(const Site& site) {
  if (site.line == 0) return site.name;
  const absl::string_view file = site.name;
  return absl::StrCat(file.substr(file.rfind('/') + 1), ":", site.line);
}

}  // namespace linstress
