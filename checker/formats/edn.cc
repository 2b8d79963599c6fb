#include "checker/formats/edn.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "checker/formats/syntax.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

bool IsBlank(char c) { return c == ',' || absl::ascii_isspace(c); }

bool EndsToken(char c) {
  return IsBlank(c) || absl::StrContains("()[]{}\";", c);
}

void AppendUtf8(uint32_t code, std::string& out) {
  const int extra = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  out += static_cast<char>(extra == 0 ? code
                                      : 0xFF80U >> extra | code >> 6 * extra);
  for (int i = extra - 1; i >= 0; --i) {
    out += static_cast<char>(0x80 | (code >> 6 * i & 0x3F));
  }
}

bool TakeHex(absl::string_view& text, uint32_t& code) {
  constexpr size_t kDigits = 4;
  if (text.size() < kDigits) return false;
  const char* end = text.data() + kDigits;
  if (std::from_chars(text.data(), end, code, 16).ptr != end) return false;
  text.remove_prefix(kDigits);
  return true;
}

// `text` is just after "\u".
bool TakeUnicodeEscape(absl::string_view& text, std::string& out) {
  uint32_t code = 0;
  if (!TakeHex(text, code)) return false;
  if (uint32_t low = 0; code >> 10 == 0x36) {
    if (!absl::ConsumePrefix(&text, "\\u") || !TakeHex(text, low)) return false;
    code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
  }
  AppendUtf8(code, out);
  return true;
}

// One spelling for each character, however its literal is written.
std::string CharacterSpelling(absl::string_view token) {
  for (const auto& [name, character] : {std::pair("\\newline", "\\\n"),
                                        {"\\return", "\\\r"},
                                        {"\\space", "\\ "},
                                        {"\\tab", "\\\t"}}) {
    if (token == name) return character;
  }
  std::string text = "\\";
  absl::string_view code = token;
  return absl::ConsumePrefix(&code, "\\u") && TakeUnicodeEscape(code, text) &&
                 code.empty()
             ? text
             : std::string(token);
}

// As in Clojure, 0x10, 020 and 2r10000 are all 16. One that 64 bits do not hold
// becomes its decimal text.
std::optional<Value> Integer(absl::string_view token, History& strings) {
  const bool negative = absl::ConsumePrefix(&token, "-");
  if (!negative) absl::ConsumePrefix(&token, "+");
  if (token.empty() || !absl::ascii_isdigit(token[0])) return std::nullopt;
  int base = 10;
  if (const size_t mark = std::min(token.find('r'), token.find('R'));
      mark <= 2 && absl::SimpleAtoi(token.substr(0, mark), &base)) {
    token.remove_prefix(mark + 1);
  } else {
    const bool decimal = absl::ConsumeSuffix(&token, "M") || token[0] != '0';
    absl::ConsumeSuffix(&token, "N");
    const bool hexadecimal =
        absl::ConsumePrefix(&token, "0x") || absl::ConsumePrefix(&token, "0X");
    base = decimal ? 10 : hexadecimal ? 16 : 8;
  }
  if (base < 2 || base > 36) return std::nullopt;
  uint64_t magnitude = 0;
  const auto [end, error] =
      std::from_chars(token.begin(), token.end(), magnitude, base);
  if (token.empty() || end != token.end() ||
      (error != std::errc() && base != 10))
    return std::nullopt;
  const char* sign = negative ? "-" : "";
  if (error != std::errc()) return strings.Intern(absl::StrCat(sign, token));
  if (magnitude > uint64_t{INT64_MAX} + (negative ? 1 : 0))
    return strings.Intern(absl::StrCat(sign, magnitude));
  return Value::Int(static_cast<int64_t>(negative ? -magnitude : magnitude));
}

absl::Status Fill(Datum& map, const History& strings, Entry& entry) {
  for (size_t i = 0; i < map.items.size(); i += 2) {
    if (map.items[i].value.type != Value::Type::kString) continue;
    const std::string& name = strings.String(map.items[i].value);
    const std::optional<Field> field = FieldNamed(name);
    if (!field) {
      entry.AddUnknown({name, map.items[i + 1].value});
      continue;
    }
    Datum* datum = entry.Add(*field);
    if (datum == nullptr) return RepeatedField(name);
    *datum = std::move(map.items[i + 1]);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status EdnParser::SkipBlanks(size_t depth) {
  while (!rest_.empty()) {
    if (IsBlank(rest_[0])) {
      rest_.remove_prefix(1);
    } else if (rest_[0] == ';') {
      rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
    } else if (absl::ConsumePrefix(&rest_, "#_")) {
      RETURN_IF_ERROR(Form(depth + 1).status());
    } else {
      break;
    }
  }
  return absl::OkStatus();
}

absl::string_view EdnParser::TakeToken() {
  // A character literal may be a bracket or a quote.
  const size_t first = rest_[0] == '\\' ? std::min<size_t>(2, rest_.size()) : 1;
  const absl::string_view token = rest_.substr(
      0, std::find_if(rest_.begin() + first, rest_.end(), EndsToken) -
             rest_.begin());
  rest_.remove_prefix(token.size());
  return token;
}

absl::StatusOr<Datum> EdnParser::Form(size_t depth) {
  if (depth > kMaxNesting) {
    return Invalid("nested deeper than the limit of ", kMaxNesting);
  }
  RETURN_IF_ERROR(SkipBlanks(depth));
  if (rest_.empty()) return Invalid("cut off: a value is missing");
  if (absl::ConsumePrefix(&rest_, "\"")) return String();
  if (absl::ConsumePrefix(&rest_, "["))
    return Collection(Datum::Shape::kList, ']', depth);
  if (absl::ConsumePrefix(&rest_, "("))
    return Collection(Datum::Shape::kList, ')', depth);
  if (absl::ConsumePrefix(&rest_, "{"))
    return Collection(Datum::Shape::kMap, '}', depth);
  if (absl::ConsumePrefix(&rest_, "#{"))
    return Collection(Datum::Shape::kSet, '}', depth);
  if (EndsToken(rest_[0])) {
    return Invalid("not valid EDN: unexpected ", Quoted(rest_.substr(0, 1)));
  }
  const absl::string_view token = TakeToken();
  if (token[0] == '#' && !absl::StartsWith(token, "##"))
    return Tagged(token, depth + 1);
  return Atom(token);
}

absl::StatusOr<Datum> EdnParser::Collection(Datum::Shape shape, char closer,
                                            size_t depth) {
  Datum collection{.value = {}, .shape = shape};
  while (true) {
    RETURN_IF_ERROR(SkipBlanks(depth));
    if (absl::ConsumePrefix(&rest_, {&closer, 1})) break;
    ASSIGN_OR_RETURN(Datum item, Form(depth + 1));
    collection.items.push_back(std::move(item));
  }
  if (shape == Datum::Shape::kMap && collection.items.size() % 2 != 0) {
    return Invalid("not valid EDN: a map has a key with no value");
  }
  return collection;
}

absl::StatusOr<Datum> EdnParser::String() {
  constexpr absl::string_view kEscapes = "ntrbf";
  constexpr absl::string_view kMeanings = "\n\t\r\b\f";
  std::string text;
  while (true) {
    const size_t stop = rest_.find_first_of("\"\\");
    if (stop == absl::string_view::npos || rest_.substr(stop) == "\\") {
      rest_ = {};
      return Invalid("cut off inside a string");
    }
    text.append(rest_.data(), stop);
    rest_.remove_prefix(stop);
    if (absl::ConsumePrefix(&rest_, "\"")) return Datum::Text(text, strings_);
    const char escape = rest_[1];
    rest_.remove_prefix(2);
    if (escape != 'u') {
      const size_t known = kEscapes.find(escape);
      text += known == absl::string_view::npos ? escape : kMeanings[known];
    } else if (!TakeUnicodeEscape(rest_, text)) {
      if (!absl::StrContains(rest_, '"')) rest_ = {};
      return Invalid("not valid EDN: a broken \\u escape");
    }
  }
}

// The two tags that EDN defines have several spellings for one value.
absl::StatusOr<Datum> EdnParser::Tagged(absl::string_view tag, size_t depth) {
  ASSIGN_OR_RETURN(Datum datum, Form(depth));
  if (datum.value.type != Value::Type::kString) return datum;
  const std::string& text = strings_.String(datum.value);
  if (tag == "#uuid")
    return Datum{strings_.Intern(absl::AsciiStrToLower(text))};
  if (absl::Time time; tag == "#inst" && absl::ParseTime(absl::RFC3339_full,
                                                         text, &time, nullptr))
    return Datum{strings_.Intern(absl::FormatTime(time, absl::UTCTimeZone()))};
  return datum;
}

Datum EdnParser::Atom(absl::string_view token) {
  if (absl::ConsumePrefix(&token, ":")) {
    Datum keyword = Datum::Text(token, strings_);
    keyword.keyword = true;
    return keyword;
  }
  if (absl::EqualsIgnoreCase(token, "nil")) return {Value::Null()};
  if (absl::EqualsIgnoreCase(token, "true")) return {Value::Bool(true)};
  if (absl::EqualsIgnoreCase(token, "false")) return {Value::Bool(false)};
  if (token[0] == '\\') return {strings_.Intern(CharacterSpelling(token))};
  if (const std::optional<Value> integer = Integer(token, strings_))
    return {*integer};
  const absl::string_view digits = absl::StripSuffix(token, "M");
  if (double real = 0; digits.find_first_of(".eE") != absl::string_view::npos &&
                       absl::SimpleAtod(digits, &real) && std::isfinite(real)) {
    return Datum::Real(real, strings_);
  }
  // Clojure refuses "09", where the only sense is decimal.
  if (int64_t integer = 0; absl::SimpleAtoi(token, &integer))
    return {Value::Int(integer)};
  return {strings_.Intern(token)};
}

absl::Status ReadEdn(TextSource& source, History& strings,
                     const EntrySink& sink) {
  MapSplitter splitter(source, Syntax::kEdn);
  Entry entry;
  while (true) {
    ASSIGN_OR_RETURN(const bool found, splitter.Next());
    if (!found) return absl::OkStatus();
    entry.Reset(source.line());
    ASSIGN_OR_RETURN(const size_t size, splitter.Measure());
    absl::StatusOr<Datum> map =
        EdnParser(source.view().substr(0, size), strings).Next();
    RETURN_IF_ERROR(AtPosition(entry.position(), map.status()));
    source.Consume(size);
    RETURN_IF_ERROR(AtPosition(entry.position(), Fill(*map, strings, entry)));
    RETURN_IF_ERROR(sink(entry));
  }
}

}  // namespace linstress
