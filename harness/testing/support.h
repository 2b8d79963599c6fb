// What the harness's tests share.

#ifndef LINSTRESS_HARNESS_TESTING_SUPPORT_H_
#define LINSTRESS_HARNESS_TESTING_SUPPORT_H_

#include <gmock/gmock.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "harness/subjects/subjects.h"
#include "harness/target/registry.h"
#include "harness/testing/paths.h"

namespace linstress {

// Tests on real threads stop at the first failure, long before this.
inline constexpr absl::Duration kGenerous = absl::Minutes(5);

inline const Target& Named(const std::string& name) {
  RegisterBuiltInTargets();
  return *FindTarget(name).value();
}

// Enough of a target to draw operations for.
inline Target WithEveryOperation(const std::string& model) {
  Target target;
  target.model = FindModel(model);
  for (size_t kind = 0; kind < target.model->operations().size(); ++kind)
    target.operations.push_back(kind);
  return target;
}

// A test for each of some targets, by name.
class TargetTest : public testing::TestWithParam<std::string> {
 protected:
  static const Target& target() { return Named(GetParam()); }
};

inline std::string TestName(const testing::TestParamInfo<std::string>& info) {
  std::string name = info.param;
  std::replace_if(
      name.begin(), name.end(), [](char c) { return c == '-' || c == ':'; },
      '_');
  return name;
}

class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::string pattern = testing::TempDir() + "/linstress-XXXXXX";
    path_ = std::filesystem::canonical(mkdtemp(pattern.data()));
  }
  ~TemporaryFolder() { std::filesystem::remove_all(path_); }

  const std::filesystem::path& path() const { return path_; }
  std::string Write(const std::string& name, const std::string& text) const {
    std::ofstream(path_ / name) << text;
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

inline std::string Slurp(const std::filesystem::path& file) {
  std::ostringstream text;
  text << std::ifstream(file).rdbuf();
  return text.str();
}

template <typename T>
std::string ErrorOf(const absl::StatusOr<T>& result) {
  return std::string(result.status().message());
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_SUPPORT_H_
