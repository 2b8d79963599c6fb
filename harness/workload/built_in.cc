#include "harness/workload/built_in.h"

#include <nlohmann/json.hpp>

#include "absl/strings/match.h"
#include "checker/util/embedded.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "harness/util/files.h"

namespace linstress {

// Generated from scenarios/.
std::span<const EmbeddedFile> ScenarioFiles();

namespace {

bool HasFormat(const EmbeddedFile& file, const std::string& format) {
  return absl::StrContains(file.text, "\"linstress-" + format + "\"");
}

std::string Stem(const EmbeddedFile& file) {
  return std::filesystem::path(file.name).stem().string();
}

}  // namespace

std::vector<std::string> BuiltInNames(const std::string& format) {
  std::vector<std::string> names;
  for (const EmbeddedFile& file : ScenarioFiles()) {
    if (HasFormat(file, format)) names.push_back(Stem(file));
  }
  return names;
}

absl::StatusOr<Json> LoadJson(const std::string& format,
                              const std::string& name,
                              const std::filesystem::path& folder) {
  for (const EmbeddedFile& file : ScenarioFiles()) {
    if (HasFormat(file, format) && Stem(file) == name)
      return ParseJson(file.text);
  }
  const std::filesystem::path path = folder / name;
  if (Exists(path) || name == "-" ||
      name.find_first_of("/.") != std::string::npos) {
    return At(path.string(), ReadJsonFile(path));
  }
  return Unknown(format, name, BuiltInNames(format));
}

}  // namespace linstress
