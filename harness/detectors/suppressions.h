// Races that the user accepts, in the syntax of ThreadSanitizer's suppressions.

#ifndef LINSTRESS_HARNESS_DETECTORS_SUPPRESSIONS_H_
#define LINSTRESS_HARNESS_DETECTORS_SUPPRESSIONS_H_

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "harness/platform/code.h"

namespace linstress {

// Returns the "race:" and "race_top:" lines, tidied. Those for
// ThreadSanitizer's other reports are passed over. An error names the line.
absl::StatusOr<std::vector<std::string>> ParseSuppressions(
    absl::string_view text);

// Does the same for a file. An empty path gives none.
absl::StatusOr<std::vector<std::string>> LoadSuppressions(
    const std::string& path);

// Does the same for the program's __tsan_default_suppressions(), if it has one.
absl::StatusOr<std::vector<std::string>> OwnSuppressions();

// Returns a line that accepts every race at a site such as "list.h:42". A
// user's file cannot have one, but a schedule can.
std::string SuppressionOfSite(const std::string& site);

// Returns whether it matches somewhere in `name`. '*' is any text, and '^' and
// '$' are its ends.
bool MatchesPattern(absl::string_view pattern, absl::string_view name);

// Keeps what is known of each address, since reading line tables is slow. It is
// valid when all zero, so it can be in shared memory and outlast a process.
struct SuppressionMemo {
  struct Entry {
    Code code;
    bool anywhere;
    bool on_top;
  };
  std::array<Entry, 1 << 12> entries;
};

class Suppressions {
 public:
  // It adds OwnSuppressions(). `memo` may be null.
  Suppressions(std::vector<std::string> lines, SuppressionMemo* memo);

  bool empty() const { return lines_.empty(); }
  // Returns whether a line names a function, a file or a module of any frame.
  bool Cover(std::span<const Code> stack) const;
  // Returns whether a line names the variable.
  bool CoverVariable(const void* address) const;

 private:
  template <typename NamesOf>
  SuppressionMemo::Entry Judge(const void* address, NamesOf names_of) const;

  std::vector<std::string> lines_;
  SuppressionMemo* memo_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_SUPPRESSIONS_H_
