// Jepsen's text: "3  :ok  :read  1" on each line of history.txt, and the same
// in its log after "INFO  jepsen.print - ", among other lines.

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "checker/formats/edn.h"
#include "checker/formats/syntax.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

// What Jepsen's logger wrote on this line, if anything.
std::optional<absl::string_view> Logged(absl::string_view line) {
  const std::string lower = absl::AsciiStrToLower(line);
  const size_t at =
      std::min(lower.find("jepsen.util"), lower.find("jepsen.print"));
  if (at == std::string::npos) return std::nullopt;
  line.remove_prefix(std::min(line.find_first_of(" \t:", at), line.size()));
  line.remove_prefix(std::min(line.find_first_not_of(" \t-"), line.size()));
  if (absl::StartsWith(line, ": ")) line.remove_prefix(2);
  return line;
}

// The process, if `text` starts with one and then a type. Jepsen prints a name
// without quotes, and a tab after it.
std::optional<absl::string_view> ProcessOf(absl::string_view text) {
  for (const char* separators : {"\t", " \t"}) {
    const size_t end = std::min(text.find_first_of(separators), text.size());
    const absl::string_view rest =
        absl::StripLeadingAsciiWhitespace(text.substr(end));
    const absl::string_view word = rest.substr(0, rest.find_first_of(" \t"));
    for (const char* type : {":invoke", ":ok", ":fail", ":info"}) {
      if (absl::EqualsIgnoreCase(word, type))
        return absl::StripTrailingAsciiWhitespace(text.substr(0, end));
    }
  }
  return std::nullopt;
}

bool StartsWithNumber(absl::string_view text) {
  absl::ConsumePrefix(&text, "\"");
  return !text.empty() && absl::ascii_isdigit(text[0]);
}

class LogReader {
 public:
  LogReader(History& strings, const EntrySink& sink)
      : strings_(strings), sink_(sink) {}

  absl::Status Add(absl::string_view line, uint32_t number, bool terminated) {
    entry_.Reset(number);
    if (!terminated) entry_.set_unterminated();
    line = absl::StripAsciiWhitespace(line);
    if (line.empty()) return absl::OkStatus();
    if (!bare_) bare_ = !Logged(line) && ProcessOf(line);
    const absl::string_view message = *bare_ ? line : Logged(line).value_or("");
    const std::optional<absl::string_view> process = ProcessOf(message);
    // Passing over a damaged line could lose a response, and with it a
    // violation.
    if (absl::StartsWith(message, "\x1b"))
      return AtLine(number,
                    Invalid("the log has terminal colour codes; remove them"));
    if (process || (StartsWithNumber(message) &&
                    (!*bare_ || absl::StrContains(message, '\t')))) {
      recognized_ = true;
      RETURN_IF_ERROR(AtLine(
          number, Parse(message, process.value_or(message.substr(
                                     0, message.find_first_of(" \t"))))));
      return sink_(entry_);
    }
    if (recognized_ && !terminated && (*bare_ || message.empty()))
      return AtLine(number, Invalid("cut off: the last line is not whole"));
    ++strings_.notes().skipped;
    return absl::OkStatus();
  }

  bool recognized() const { return recognized_; }

 private:
  // What follows the value is the text of an error. A nemesis may print
  // anything.
  absl::Status Parse(absl::string_view message, absl::string_view process) {
    const absl::string_view name = absl::StripSuffix(
        absl::StripPrefix(absl::StripPrefix(process, ":"), "\""), "\"");
    *entry_.Add(Field::kProcess) = Datum::Text(name, strings_);
    if (absl::EqualsIgnoreCase(name, "nemesis")) return absl::OkStatus();
    EdnParser parser(message.substr(process.size()), strings_);
    for (const Field field : {Field::kType, Field::kF, Field::kValue}) {
      ASSIGN_OR_RETURN(*entry_.Add(field), parser.Next());
    }
    return absl::OkStatus();
  }

  History& strings_;
  const EntrySink& sink_;
  Entry entry_;
  bool recognized_ = false;
  // Whether operations have no logger before them, as the first line shows.
  std::optional<bool> bare_;
};

}  // namespace

absl::Status ReadLog(TextSource& source, History& strings,
                     const EntrySink& sink) {
  LogReader reader(strings, sink);
  for (bool more = true; more || !source.view().empty();) {
    const size_t end = source.view().find('\n');
    if (end == absl::string_view::npos && more) {
      ASSIGN_OR_RETURN(more, source.More());
      continue;
    }
    const absl::string_view line = source.view().substr(0, end);
    RETURN_IF_ERROR(source.CheckLength(line.size()));
    RETURN_IF_ERROR(
        reader.Add(line, source.line(), end != absl::string_view::npos));
    source.Consume(std::min(line.size() + 1, source.view().size()), 1);
  }
  if (reader.recognized()) return absl::OkStatus();
  return AtLine(
      1,
      Invalid(
          "not a history: expected JSON, EDN, or Jepsen's log or history.txt"));
}

}  // namespace linstress
