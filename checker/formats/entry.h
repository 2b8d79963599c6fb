// One map of a history file, whichever syntax it came in.

#ifndef LINSTRESS_CHECKER_FORMATS_ENTRY_H_
#define LINSTRESS_CHECKER_FORMATS_ENTRY_H_

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "linstress/history.h"

namespace linstress {

struct Datum {
  enum class Shape : uint8_t { kScalar, kList, kSet, kMap };

  // An integer in quotes becomes that integer, and `quoted`.
  static Datum Text(absl::string_view text, History& strings);
  // A whole number becomes an integer, and any other its text.
  static Datum Real(double number, History& strings);

  bool scalar() const { return shape == Shape::kScalar; }
  bool absent() const { return scalar() && value.absent(); }
  bool missing() const { return scalar() && value.type <= Value::Type::kNull; }
  bool pair() const { return shape == Shape::kList && items.size() == 2; }

  Value value;
  Shape shape = Shape::kScalar;
  bool quoted = false;
  // A map's keys and values alternate.
  std::vector<Datum> items = {};
};

enum class Field : uint8_t {
  kThread,
  kOp,
  kKey,
  kValue,
  kResult,
  kCall,
  kReturn,
  kProcess,
  kType,
  kF,
  kFormat,
  kVersion,
  kModel,
  kInitial,
};

// In any letter case. Nothing for a field that is ignored.
std::optional<Field> FieldNamed(absl::string_view name);

class Entry {
 public:
  void Reset(uint32_t line) {
    line_ = line;
    present_ = 0;
  }

  // Where to put a field's datum; null if it was given already.
  Datum* Add(Field field) {
    if (Has(field)) return nullptr;
    present_ |= Bit(field);
    return &fields_[static_cast<size_t>(field)];
  }

  bool Has(Field field) const { return (present_ & Bit(field)) != 0; }
  const Datum& operator[](Field field) const {
    return Has(field) ? fields_[static_cast<size_t>(field)] : absent_;
  }
  uint32_t line() const { return line_; }

 private:
  static uint32_t Bit(Field field) {
    return 1U << static_cast<uint32_t>(field);
  }

  std::array<Datum, static_cast<size_t>(Field::kInitial) + 1> fields_;
  Datum absent_;
  uint32_t present_ = 0;
  uint32_t line_ = 0;
};

// Takes each entry of a file. An error ends the reading.
using EntrySink = std::function<absl::Status(const Entry&)>;

absl::Status RepeatedField(absl::string_view name);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_ENTRY_H_
