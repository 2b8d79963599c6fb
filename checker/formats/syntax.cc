#include "checker/formats/syntax.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "checker/formats/edn.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

absl::Status TooDeep() {
  return Invalid("nested deeper than the limit of ", kMaxNesting);
}

// The size of the bracketed form that starts `text`, or 0 if it goes on.
absl::StatusOr<size_t> FormSize(absl::string_view text, bool edn) {
  size_t depth = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') {
      for (++i; i < text.size() && text[i] != '"'; ++i) {
        if (text[i] == '\\')
          ++i;
        else if (text[i] == '\n' && !edn)
          return Invalid("cut off inside a string");
      }
    } else if (edn && c == '\\') {
      ++i;
    } else if (edn && c == ';') {
      i = std::min(text.find('\n', i), text.size());
    } else if (c == '{' || c == '[' || c == '(') {
      if (++depth > kMaxNesting) return TooDeep();
    } else if ((c == '}' || c == ']' || c == ')') && --depth == 0) {
      return i + 1;
    }
  }
  return 0;
}

}  // namespace

absl::StatusOr<Syntax> DetectSyntax(TextSource& source) {
  for (bool more = true;;) {
    absl::string_view text = absl::StripLeadingAsciiWhitespace(source.view());
    source.Consume(source.view().size() - text.size());
    const size_t first = text.find_first_not_of(" \t\n[{");
    if (first != absl::string_view::npos) {
      const char c = text[first];
      if (c == ';' || c == '#' || c == '(') return Syntax::kEdn;
      const bool in_map =
          text.substr(0, first).find('{') != absl::string_view::npos;
      if (in_map && c == ':') return Syntax::kEdn;
      return in_map || c == ']' ? Syntax::kJson : Syntax::kLog;
    }
    if (!more || text.size() > 100 * kMaxNesting) return Syntax::kJson;
    ASSIGN_OR_RETURN(more, source.More());
  }
}

absl::StatusOr<bool> MapSplitter::Next() {
  while (true) {
    if (source_.view().empty()) {
      ASSIGN_OR_RETURN(const bool more, source_.More());
      if (more) continue;
      if (closer_ == 0) return false;
      return AtLine(source_.line(),
                    Invalid("cut off: the file ends before the closing ",
                            absl::string_view(&closer_, 1)));
    }
    const absl::string_view text = source_.view();
    const char c = text[0];
    if (c == '{') return true;
    if (edn_ && c == ';') {
      RETURN_IF_ERROR(SkipUntil("\n"));
      continue;
    }
    if (edn_ && c == '#') {
      if (text.size() == 1) RETURN_IF_ERROR(source_.More().status());
      if (absl::StartsWith(source_.view(), "#_")) {
        RETURN_IF_ERROR(SkipDiscarded());
        continue;
      }
      if (source_.view().size() > 1 && absl::ascii_isalpha(source_.view()[1])) {
        // A record's tag, such as #jepsen.history.Op.
        RETURN_IF_ERROR(SkipUntil(" \t\n,;{[("));
        continue;
      }
    }
    if (closer_ == 0 && (c == '[' || (edn_ && c == '('))) {
      closer_ = c == '[' ? ']' : ')';
    } else if (closer_ != 0 && c == closer_) {
      closer_ = 0;
    } else if (c != ',' && !absl::ascii_isspace(c)) {
      const absl::string_view rest = source_.view().substr(0, 40);
      return AtLine(source_.line(),
                    Invalid("expected an entry in braces, but found ",
                            Quoted(rest.substr(0, rest.find('\n')))));
    }
    source_.Consume(1, c == '\n' ? 1 : 0);
  }
}

absl::StatusOr<size_t> MapSplitter::Measure() {
  while (true) {
    const absl::StatusOr<size_t> size = FormSize(source_.view(), edn_);
    if (!size.ok()) return AtLine(source_.line(), size.status());
    RETURN_IF_ERROR(source_.CheckLength(*size));
    if (*size > 0) return *size;
    ASSIGN_OR_RETURN(const bool more, source_.More());
    if (!more) {
      return AtLine(source_.line(),
                    Invalid("cut off: the entry is never closed"));
    }
  }
}

absl::Status MapSplitter::SkipDiscarded() {
  source_.Consume(2, 0);
  History unused;
  for (bool more = true;;) {
    EdnParser parser(source_.view(), unused);
    const absl::Status status = parser.Next().status();
    // What reaches the end of the view may go on past it.
    if (!more || !parser.rest().empty()) {
      const size_t size = source_.view().size() - parser.rest().size();
      RETURN_IF_ERROR(AtLine(source_.line(), status));
      RETURN_IF_ERROR(source_.CheckLength(size));
      source_.Consume(size);
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(more, source_.More());
  }
}

absl::Status MapSplitter::SkipUntil(absl::string_view ends) {
  for (bool more = true; more;) {
    const size_t end = source_.view().find_first_of(ends);
    source_.Consume(std::min(end, source_.view().size()));
    if (end != absl::string_view::npos) break;
    ASSIGN_OR_RETURN(more, source_.More());
  }
  return absl::OkStatus();
}

}  // namespace linstress
