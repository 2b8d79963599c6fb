#include "checker/formats/entry.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

// Up to eight letters as one word, in lower case.
constexpr uint64_t Word(absl::string_view name) {
  uint64_t word = 0;
  for (const char letter : name) {
    word = word << 8 | static_cast<uint8_t>(letter | 0x20);
  }
  return word;
}

}  // namespace

Datum Datum::Text(absl::string_view text, History& strings) {
  // "007" and "-0" stay strings: as numbers they would equal other strings.
  const size_t sign = !text.empty() && text[0] == '-' ? 1 : 0;
  if (text == "0" ||
      (text.size() > sign && text[sign] >= '1' && text[sign] <= '9')) {
    int64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error == std::errc() && end == text.end()) {
      return {.value = Value::Int(number), .quoted = true};
    }
  }
  return {strings.Intern(text)};
}

Datum Datum::Real(double number, History& strings) {
  constexpr double kLargestExact = 0x1p53;
  if (std::abs(number) < kLargestExact && number == std::floor(number)) {
    return {Value::Int(static_cast<int64_t>(number))};
  }
  std::array<char, 32> text{};
  std::to_chars(text.begin(), text.end() - 1, number,
                std::chars_format::scientific);
  return {strings.Intern(text.data())};
}

std::optional<Field> FieldNamed(absl::string_view name) {
  if (name.size() > sizeof(uint64_t) || (!name.empty() && name[0] <= ':') ||
      (!name.empty() && name.back() <= ' ')) {
    name = absl::StripAsciiWhitespace(name);
    if (!name.empty() && name[0] == ':') name.remove_prefix(1);
    if (name.size() > sizeof(uint64_t)) return std::nullopt;
  }
  switch (Word(name)) {
    case Word("thread"):
      return Field::kThread;
    case Word("op"):
      return Field::kOp;
    case Word("key"):
      return Field::kKey;
    case Word("value"):
      return Field::kValue;
    case Word("result"):
      return Field::kResult;
    case Word("call"):
      return Field::kCall;
    case Word("return"):
      return Field::kReturn;
    case Word("process"):
      return Field::kProcess;
    case Word("type"):
      return Field::kType;
    case Word("f"):
      return Field::kF;
    case Word("format"):
      return Field::kFormat;
    case Word("version"):
      return Field::kVersion;
    case Word("model"):
      return Field::kModel;
    case Word("initial"):
      return Field::kInitial;
    default:
      return std::nullopt;
  }
}

absl::Status RepeatedField(absl::string_view name) {
  return Invalid("the field ", Quoted(name), " is given twice");
}

}  // namespace linstress
