// A short cut for the JSON that loggers write: one map on a line, of integers,
// plain ASCII strings, true, false and null. Starting a general parser for each
// such line takes longer than reading it. All else, errors too, is left to
// that.

#ifndef LINSTRESS_CHECKER_FORMATS_FLAT_JSON_H_
#define LINSTRESS_CHECKER_FORMATS_FLAT_JSON_H_

#include <array>
#include <cstddef>

#include "absl/strings/string_view.h"
#include "checker/formats/entry.h"

namespace linstress {

class FlatJson {
 public:
  explicit FlatJson(History& strings) : strings_(strings) {}

  // Reads the map that starts `text`, and returns its size. If that is 0 it was
  // not so simple, and `entry` may have some of its fields.
  size_t Read(absl::string_view text, Entry& entry);

 private:
  bool ReadField(const char*& at, Entry& entry);
  void SetText(absl::string_view text, Datum& datum);

  struct Recent {
    absl::string_view text;
    Value value;
  };

  History& strings_;
  // The names of operations, mostly.
  std::array<Recent, 16> recent_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_FLAT_JSON_H_
