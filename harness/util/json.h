// Reading the JSON files that people write, with errors that name the field.

#ifndef LINSTRESS_HARNESS_UTIL_JSON_H_
#define LINSTRESS_HARNESS_UTIL_JSON_H_

#include <cstdint>
#include <limits>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace linstress {

using Json = nlohmann::ordered_json;

// In lower case, with '_' for '-'.
std::string CanonicalField(absl::string_view name);

// Comments are allowed; a repeated field is not.
absl::StatusOr<Json> ParseJson(const std::string& text);
absl::StatusOr<Json> ReadJsonFile(const std::string& path);

// On one line. Bytes that are not UTF-8 are replaced.
std::string Compact(const Json& json);
// For a file: what is short stays on one line.
std::string Pretty(const Json& json);

// {"format": "linstress-<format>", "version": <version>}.
Json Versioned(const std::string& format, int version = 1);

// "10s", "1h30m", or a bare number of seconds. It must be positive.
absl::StatusOr<absl::Duration> ParsePositiveDuration(const std::string& text);

// The fields of one object. Each getter leaves its output alone if the field is
// absent or null, and keeps the first error for Finish(). Names match in any
// letter case, with '-' for '_', and numbers may be in quotes.
class Fields {
 public:
  explicit Fields(const Json& object);

  const Json* Find(const std::string& name);
  // Makes it an error if any of them is absent.
  void Require(const std::vector<std::string>& names);
  // Checks "format" and "version", where they are given.
  void Format(const std::string& format, int newest = 1);

  void Get(const std::string& name, std::string& out);
  void Get(const std::string& name, bool& out);
  void Get(const std::string& name, absl::Duration& out);
  void Get(const std::string& name, uint64_t& out);
  void Get(const std::string& name, std::vector<std::string>& out);
  void Get(const std::string& name, double& out, double min = 0,
           double max = std::numeric_limits<double>::max());
  void Get(const std::string& name, int& out, int min, int max);

  template <typename T, typename... Limits>
  void Get(const std::string& name, std::optional<T>& out, Limits... limits) {
    if (Find(name) != nullptr) Get(name, out.emplace(), limits...);
  }

  // `names` are in the order of the enumerators.
  template <typename Enum>
  requires std::is_enum_v<Enum>
  void Get(const std::string& name, Enum& out,
           const std::vector<std::string>& names) {
    out = static_cast<Enum>(
        Choice(name, names).value_or(static_cast<size_t>(out)));
  }

  // The field's elements, if it is a list.
  std::vector<const Json*> List(const std::string& name);

  // Keeps an error from reading the field `name` by other means.
  void Check(const std::string& name, const absl::Status& status);
  template <typename T>
  void Take(const std::string& name, absl::StatusOr<T> value, T& out) {
    Check(name, value.status());
    if (value.ok()) out = *std::move(value);
  }

  // The first error. A field that nobody asked for is one.
  absl::Status Finish() const;
  // The first error, for files that later releases may add fields to.
  const absl::Status& status() const { return status_; }

 private:
  std::optional<size_t> Choice(const std::string& name,
                               const std::vector<std::string>& names);

  const Json& object_;
  std::vector<std::string> known_;
  absl::Status status_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_JSON_H_
