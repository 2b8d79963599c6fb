// Fields that the format does not have are ignored, unless one stands in for a
// field that is optional: with "ret" for "return", all would be pending and
// pass.

#ifndef LINSTRESS_CHECKER_FORMATS_UNKNOWN_FIELDS_H_
#define LINSTRESS_CHECKER_FORMATS_UNKNOWN_FIELDS_H_

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "checker/formats/entry.h"

namespace linstress {

class UnknownFields {
 public:
  static absl::Status CheckHeader(const Entry& header);

  void Add(const Entry& operation) {
    any_returned_ = any_returned_ || !operation[Field::kReturn].missing();
    for (const Entry::UnknownField& field : operation.unknown())
      Note(field, operation);
  }
  // Call after the last entry.
  absl::Status Check() const;

  // Adds to an error the fields that were first seen where it arose.
  absl::Status Annotate(const absl::Status& error, uint32_t line) const;

 private:
  struct Use {
    Position first;
    // Where it first looked like each of these fields, and whether it was ever
    // beside that field, which clears it.
    Position as_return = {};
    Position as_key = {};
    bool with_return = false;
    bool with_key = false;
    // Where it first could have been a return time, with nothing else for that.
    Position as_time = {};
    bool named_like_return = false;
    bool named_like_key = false;
  };

  void Note(const Entry::UnknownField& field, const Entry& operation);

  absl::flat_hash_map<std::string, Use> uses_;
  bool any_returned_ = false;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_UNKNOWN_FIELDS_H_
