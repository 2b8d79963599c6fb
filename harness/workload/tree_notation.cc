#include "harness/workload/tree_notation.h"

#include <cstdint>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

constexpr size_t kMaxDepth = 255;

// Inserting each node before its children builds the tree as written.
class TreeParser {
 public:
  explicit TreeParser(absl::string_view text) : rest_(text) {}

  absl::StatusOr<std::vector<std::string>> Parse() {
    if (!Subtree(0) || !absl::StripAsciiWhitespace(rest_).empty()) {
      return Invalid(
          "\"tree\" must be a search tree such as \"(. 1d (. 2 .))\"");
    }
    inserts_.insert(inserts_.end(), deletes_.begin(), deletes_.end());
    return inserts_;
  }

 private:
  bool Take(absl::string_view token) {
    rest_ = absl::StripLeadingAsciiWhitespace(rest_);
    return absl::ConsumePrefix(&rest_, token);
  }

  bool Subtree(size_t depth) {
    if (Take(".")) return true;
    const size_t place = inserts_.size();
    inserts_.emplace_back();
    if (depth > kMaxDepth || !Take("(") || !Subtree(depth + 1)) return false;
    Take("");
    const absl::string_view digits =
        rest_.substr(0, rest_.find_first_not_of("-0123456789"));
    int64_t key = 0;
    if (!absl::SimpleAtoi(digits, &key) || (last_key_ && key <= *last_key_))
      return false;
    rest_.remove_prefix(digits.size());
    last_key_ = key;
    inserts_[place] = absl::StrCat("insert ", key);
    if (Take("d")) deletes_.push_back(absl::StrCat("delete ", key));
    return Subtree(depth + 1) && Take(")");
  }

  absl::string_view rest_;
  std::optional<int64_t> last_key_;
  std::vector<std::string> inserts_;
  std::vector<std::string> deletes_;
};

}  // namespace

absl::StatusOr<std::vector<std::string>> ExpandTreeNotation(
    const std::string& text) {
  return TreeParser(text).Parse();
}

}  // namespace linstress
