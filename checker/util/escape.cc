#include "checker/util/escape.h"

#include <algorithm>
#include <cstdint>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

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

}  // namespace linstress
