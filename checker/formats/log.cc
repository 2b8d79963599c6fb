// Jepsen's text log: "INFO  jepsen.util - 3  :ok  :read  1", among other lines.

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "checker/formats/edn.h"
#include "checker/formats/syntax.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

constexpr absl::string_view kLogger = "jepsen.util";

// What the logger wrote on this line, if anything.
std::optional<absl::string_view> Message(absl::string_view line) {
  const size_t at = absl::AsciiStrToLower(line).find(kLogger.data());
  if (at == std::string::npos) return std::nullopt;
  line.remove_prefix(at + kLogger.size());
  line.remove_prefix(std::min(line.find_first_not_of(" \t-"), line.size()));
  if (absl::StartsWith(line, ": ")) line.remove_prefix(2);
  return line;
}

absl::Status ReadOperation(absl::string_view message, History& strings,
                           Entry& entry, const EntrySink& sink) {
  EdnParser parser(message, strings);
  for (const Field field :
       {Field::kProcess, Field::kType, Field::kF, Field::kValue}) {
    ASSIGN_OR_RETURN(*entry.Add(field), parser.Next());
  }
  return sink(entry);
}

}  // namespace

absl::Status ReadLog(TextSource& source, History& strings,
                     const EntrySink& sink) {
  Entry entry;
  bool recognized = false;
  for (bool more = true; more || !source.view().empty();) {
    const size_t end = source.view().find('\n');
    if (end == absl::string_view::npos && more) {
      ASSIGN_OR_RETURN(more, source.More());
      continue;
    }
    const absl::string_view line = source.view().substr(0, end);
    const absl::string_view message = Message(line).value_or("");
    entry.Reset(source.line());
    if (const absl::string_view process = absl::StripPrefix(message, "\"");
        !process.empty() && absl::ascii_isdigit(process[0])) {
      recognized = true;
      RETURN_IF_ERROR(
          AtLine(entry.line(), ReadOperation(message, strings, entry, sink)));
    } else if (absl::StartsWith(message, "\x1b")) {
      // Passing over it could lose a response, and with it a violation.
      return AtLine(entry.line(),
                    Invalid("the log has terminal colour codes; remove them"));
    } else if (recognized && end == absl::string_view::npos &&
               message.empty() && !absl::StripAsciiWhitespace(line).empty()) {
      return AtLine(entry.line(),
                    Invalid("cut off: the last line is not whole"));
    }
    source.Consume(std::min(line.size() + 1, source.view().size()), 1);
  }
  if (recognized) return absl::OkStatus();
  return AtLine(1, Invalid("not a history: expected JSON, EDN, or a Jepsen log "
                           "with \"jepsen.util\" lines"));
}

}  // namespace linstress
