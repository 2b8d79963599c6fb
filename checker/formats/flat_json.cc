#include "checker/formats/flat_json.h"

#include <cstdint>

#include "absl/strings/ascii.h"

namespace linstress {
namespace {

// Each of these stops at the end of the line, and so needs no other bound.

bool Take(const char*& at, char wanted) {
  if (*at != wanted) return false;
  for (++at; *at == ' ';) ++at;
  return true;
}

bool TakeWord(const char*& at, absl::string_view word) {
  const char* end = at;
  for (const char letter : word) {
    if (*end++ != letter) return false;
  }
  at = end;
  return true;
}

bool TakePlainString(const char*& at, absl::string_view& text) {
  if (*at != '"') return false;
  const char* start = ++at;
  while (static_cast<signed char>(*at) >= ' ' && *at != '"' && *at != '\\')
    ++at;
  text = {start, static_cast<size_t>(at - start)};
  return Take(at, '"');
}

bool TakeLiteral(const char*& at, Value& value) {
  constexpr ptrdiff_t kMaxDigits = 19;
  const bool negative = *at == '-';
  const char* start = at += negative ? 1 : 0;
  uint64_t number = 0;
  for (; absl::ascii_isdigit(*at); ++at) number = number * 10 + (*at - '0');
  if (at == start) {
    value = TakeWord(at, "null")    ? Value::Null()
            : TakeWord(at, "true")  ? Value::Bool(true)
            : TakeWord(at, "false") ? Value::Bool(false)
                                    : Value();
    return !negative && !value.absent();
  }
  if (at - start > kMaxDigits || number > INT64_MAX ||
      (*start == '0' && at - start > 1))
    return false;
  value = Value::Int(negative ? -static_cast<int64_t>(number)
                              : static_cast<int64_t>(number));
  return true;
}

}  // namespace

[[gnu::flatten]] size_t FlatJson::Read(absl::string_view text, Entry& entry) {
  constexpr size_t kShortLine = 1024;
  if (text.substr(0, kShortLine).find('\n') == absl::string_view::npos)
    return 0;
  const char* at = text.data();
  Take(at, '{');
  do {
    if (!ReadField(at, entry)) return 0;
  } while (Take(at, ','));
  return *at == '}' ? at + 1 - text.data() : 0;
}

bool FlatJson::ReadField(const char*& at, Entry& entry) {
  absl::string_view name;
  if (!TakePlainString(at, name) || !Take(at, ':')) return false;
  const bool quoted = *at == '"';
  absl::string_view text;
  Value value{0, Value::Type::kString};
  if (!(quoted ? TakePlainString(at, text) : TakeLiteral(at, value)))
    return false;
  const std::optional<Field> field = FieldNamed(name);
  if (!field) {
    entry.AddUnknown({name, value});
    return true;
  }
  Datum* datum = entry.Add(*field);
  if (datum == nullptr) return false;
  datum->SetTo(value);
  if (quoted) SetText(text, *datum);
  return true;
}

void FlatJson::SetText(absl::string_view text, Datum& datum) {
  Recent& recent =
      recent_[text.empty()
                  ? 0
                  : (text.size() + text[0] + 5 * text[text.size() / 2]) %
                        recent_.size()];
  if (!recent.value.absent() && recent.text == text) {
    datum.value = recent.value;
    return;
  }
  datum = Datum::Text(text, strings_);
  if (!datum.quoted) recent = {strings_.String(datum.value), datum.value};
}

}  // namespace linstress
