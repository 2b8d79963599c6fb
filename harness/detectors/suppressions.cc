#include "harness/detectors/suppressions.h"

#include <dlfcn.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "checker/formats/text_source.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

extern "C" __attribute__((weak)) const char* DefaultSuppressions() asm(
    "__tsan_default_suppressions");

using Names = std::vector<std::string>;

constexpr absl::string_view kRaceAtSite = "race_at:";

}  // namespace

absl::StatusOr<std::vector<std::string>> ParseSuppressions(
    absl::string_view text) {
  const Names kinds = {"race",   "race_top", "thread",         "mutex",
                       "signal", "deadlock", "called_from_lib"};
  Names lines;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    const std::string where = absl::StrCat("line ", ++number);
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line[0] == '#') continue;
    const size_t colon = line.find(':');
    const absl::string_view pattern =
        colon == line.npos ? ""
                           : absl::StripAsciiWhitespace(line.substr(colon + 1));
    if (pattern.empty())
      return At(where,
                Invalid("must be like \"race:name\", not ", Quoted(line)));
    const std::string kind = absl::AsciiStrToLower(
        absl::StripAsciiWhitespace(line.substr(0, colon)));
    if (std::count(kinds.begin(), kinds.end(), kind) == 0)
      return At(where, Unknown("kind of suppression", kind, kinds));
    if (kind.starts_with("race"))
      lines.push_back(absl::StrCat(kind, ":", pattern));
  }
  return lines;
}

absl::StatusOr<std::vector<std::string>> LoadSuppressions(
    const std::string& path) {
  if (path.empty()) return Names();
  ASSIGN_OR_RETURN(const std::string text, At(path, ReadTextFile(path)));
  return At(path, ParseSuppressions(text));
}

absl::StatusOr<std::vector<std::string>> OwnSuppressions() {
  const char* text =
      DefaultSuppressions != nullptr ? DefaultSuppressions() : nullptr;
  return At("__tsan_default_suppressions()",
            ParseSuppressions(text != nullptr ? text : ""));
}

std::string SuppressionOfSite(const std::string& site) {
  return absl::StrCat(kRaceAtSite, site);
}

bool MatchesPattern(absl::string_view pattern, absl::string_view name) {
  if (name.empty()) return false;
  const bool from_start = absl::ConsumePrefix(&pattern, "^");
  const bool to_end = absl::ConsumeSuffix(&pattern, "$");
  const std::vector<absl::string_view> parts = absl::StrSplit(pattern, '*');
  for (size_t i = 0; i < parts.size(); ++i) {
    const bool at_start = i == 0 && from_start;
    const bool at_end = i + 1 == parts.size() && to_end;
    const size_t at = at_end ? name.rfind(parts[i]) : name.find(parts[i]);
    if (at == name.npos || (at_start && at != 0)) return false;
    name.remove_prefix(at + parts[i].size());
  }
  return !to_end || name.empty();
}

Suppressions::Suppressions(std::vector<std::string> lines,
                           SuppressionMemo* memo)
    : lines_(std::move(lines)), memo_(memo) {
  for (const std::string& line : OwnSuppressions().value_or(Names()))
    lines_.push_back(line);
}

// `names_of` gives the names of each frame, innermost first.
template <typename NamesOf>
SuppressionMemo::Entry Suppressions::Judge(const void* address,
                                           NamesOf names_of) const {
  SuppressionMemo::Entry entry{address, false, false};
  if (lines_.empty()) return entry;
  SuppressionMemo::Entry* kept = nullptr;
  if (memo_ != nullptr) {
    const size_t hash =
        reinterpret_cast<uintptr_t>(address) * 0x9E3779B97F4A7C15 >> 32;
    for (size_t i = 0; i < 8 && (kept == nullptr || kept->code != nullptr);
         ++i) {
      kept = &memo_->entries[(hash + i) % memo_->entries.size()];
      if (kept->code == address) return *kept;
    }
  }
  const std::vector<Names> frames = names_of();
  for (absl::string_view line : lines_) {
    if (absl::ConsumePrefix(&line, kRaceAtSite)) {
      for (const SourceFrame& frame : FramesAt(address))
        entry.anywhere |= frame.Site() == line;
      continue;
    }
    const bool top_only = absl::ConsumePrefix(&line, "race_top:");
    if (!top_only) absl::ConsumePrefix(&line, "race:");
    for (size_t i = 0; i < (top_only ? 1 : frames.size()); ++i) {
      for (const std::string& name : frames[i])
        (top_only ? entry.on_top : entry.anywhere) |=
            MatchesPattern(line, name);
    }
  }
  if (kept != nullptr) *kept = entry;
  return entry;
}

bool Suppressions::Cover(std::span<const Code> stack) const {
  for (size_t i = 0; i < stack.size(); ++i) {
    const SuppressionMemo::Entry entry = Judge(stack[i], [&] {
      std::vector<Names> frames;
      for (const SourceFrame& frame : FramesAt(stack[i]))
        frames.push_back({frame.function, frame.QualifiedFunction(), frame.file,
                          frame.module});
      return frames;
    });
    if (entry.anywhere || (i == 0 && entry.on_top)) return true;
  }
  return false;
}

bool Suppressions::CoverVariable(const void* address) const {
  Dl_info info{};
  return !lines_.empty() && dladdr(address, &info) != 0 &&
         Judge(address, [&] {
           return std::vector<Names>{{SymbolAt(address)}};
         }).anywhere;
}

}  // namespace linstress
