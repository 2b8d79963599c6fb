#include "checker/util/text.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

struct Character {
  uint32_t code;
  absl::string_view bytes;
  bool valid;
};

Character TakeCharacter(absl::string_view& text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  const size_t size = lead >= 0xF0   ? 4
                      : lead >= 0xE0 ? 3
                      : lead >= 0xC0 ? 2
                                     : 1;
  bool valid = size <= text.size() && lead < 0xF5 && (size > 1 || lead < 0x80);
  uint32_t code = size == 1 ? lead : lead & (0xFFU >> (size + 1));
  for (size_t i = 1; valid && i < size; ++i) {
    valid = (text[i] & 0xC0) == 0x80;
    code = code << 6 | (text[i] & 0x3F);
  }
  const uint32_t smallest = size == 4   ? 0x10000
                            : size == 3 ? 0x800
                            : size == 2 ? 0x80
                                        : 0;
  valid = valid && code >= smallest && code <= 0x10FFFF &&
          (code < 0xD800 || code > 0xDFFF);
  const Character taken{valid ? code : lead, text.substr(0, valid ? size : 1),
                        valid};
  text.remove_prefix(taken.bytes.size());
  return taken;
}

bool NeedsEscape(const Character& c) {
  return !c.valid || c.code < 0x20 || (c.code >= 0x7F && c.code < 0xA0) ||
         (c.code >= 0x2028 && c.code <= 0x202E) ||
         (c.code >= 0x2066 && c.code <= 0x2069);
}

size_t Width(const std::string& text) {
  return std::count_if(text.begin(), text.end(),
                       [](char byte) { return (byte & 0xC0) != 0x80; });
}

size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t replace = diagonal + (letter == b[j] ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replace, row[j] + 1, diagonal + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string Printable(absl::string_view text, size_t max_characters) {
  size_t characters = 0;
  for (absl::string_view rest = text; !rest.empty(); ++characters) {
    TakeCharacter(rest);
  }
  const size_t head =
      characters > max_characters ? max_characters / 3 : characters;
  const size_t tail = characters - std::min(characters, max_characters - head);
  std::string out;
  for (size_t i = 0; !text.empty(); ++i) {
    const Character c = TakeCharacter(text);
    if (i >= head && i < tail) {
      if (i == head) out += "...";
    } else if (NeedsEscape(c)) {
      absl::StrAppendFormat(&out, "\\u%04x", c.code);
    } else {
      absl::StrAppend(&out, c.bytes);
    }
  }
  return out;
}

std::string Quoted(absl::string_view text, size_t max_characters) {
  const std::string escaped =
      absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"\"", "\\\""}});
  return absl::StrCat("\"", Printable(escaped, max_characters), "\"");
}

std::string JsonString(absl::string_view text) {
  std::string out = "\"";
  while (!text.empty()) {
    const Character c = TakeCharacter(text);
    if (NeedsEscape(c) || c.code == '<') {
      absl::StrAppendFormat(&out, "\\u%04x", c.code);
    } else {
      absl::StrAppend(&out, c.code == '"' || c.code == '\\' ? "\\" : "",
                      c.bytes);
    }
  }
  return out + "\"";
}

std::string WithCommas(uint64_t number) {
  std::string digits = std::to_string(number);
  for (size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, ",");
  return digits;
}

std::string Count(uint64_t number, absl::string_view noun) {
  const char* plural = absl::EndsWith(noun, "ch") ? "es" : "s";
  return absl::StrCat(WithCommas(number), " ", noun, number == 1 ? "" : plural);
}

std::string JoinFew(std::vector<std::string> items,
                    absl::string_view separator) {
  constexpr size_t kShown = 4;
  if (const size_t count = items.size(); count > kShown + 1) {
    items.resize(kShown);
    items.push_back(absl::StrCat(count - kShown, " more"));
  }
  return absl::StrJoin(items, separator);
}

absl::Status Unknown(absl::string_view what, absl::string_view name,
                     const std::vector<std::string>& known) {
  const std::string typed = absl::AsciiStrToLower(name.substr(0, 200));
  const std::string* nearest = nullptr;
  size_t best = 2 + typed.size() / 3;
  for (const std::string& candidate : known) {
    size_t distance = EditDistance(typed, absl::AsciiStrToLower(candidate));
    if (typed.size() > 3 && absl::StrContains(candidate, typed)) {
      distance = std::min<size_t>(distance, 2);
    }
    if (distance < best || (distance == best && nearest == nullptr)) {
      best = distance;
      nearest = &candidate;
    }
  }
  if (nearest != nullptr) {
    return Invalid("unknown ", what, " ", Quoted(name), "; did you mean ",
                   Quoted(*nearest), "?");
  }
  return Invalid("unknown ", what, " ", Quoted(name), "; expected one of ",
                 absl::StrJoin(known, ", "));
}

std::string FormatTable(const std::vector<std::vector<std::string>>& rows,
                        absl::string_view indent) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], Width(row[i]));
    }
  }
  std::string out;
  for (const auto& row : rows) {
    std::string line(indent);
    for (size_t i = 0; i < row.size(); ++i) {
      line += row[i];
      line.append(widths[i] - Width(row[i]) + 3, ' ');
    }
    absl::StrAppend(&out, absl::StripTrailingAsciiWhitespace(line), "\n");
  }
  return out;
}

}  // namespace linstress
