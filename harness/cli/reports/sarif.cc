#include "harness/cli/reports/sarif.h"

#include <nlohmann/json.hpp>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "checker/util/escape.h"
#include "harness/failure/bundle.h"

namespace linstress {
namespace {

// In a message, braces make a placeholder, and brackets before a parenthesis
// make a link (sections 3.11.5 and 3.11.6 of the standard).
Json SarifMessage(const std::string& text) {
  std::string plain =
      absl::StrReplaceAll(Printable(text, 4000), {{"{", "{{"}, {"}", "}}"}});
  if (absl::StrContains(plain, "]("))
    absl::StrReplaceAll({{"\\", "\\\\"}, {"[", "\\["}, {"]", "\\]"}}, &plain);
  return {{"text", plain}};
}

Json SarifLocation(const SourceLine& line) {
  const bool is_absolute = line.file.starts_with('/');
  std::string uri = is_absolute ? "file://" : "";
  for (const char c : line.file) {
    if (absl::ascii_isalnum(c) || absl::StrContains("/-._~", c)) {
      uri += c;
    } else {
      absl::StrAppendFormat(&uri, "%%%02X", static_cast<uint8_t>(c));
    }
  }
  Json artifact = {{"uri", uri}};
  if (!is_absolute) artifact["uriBaseId"] = "%SRCROOT%";
  return {{"physicalLocation",
           {{"artifactLocation", artifact},
            {"region", {{"startLine", line.line}}}}},
          {"message", SarifMessage(line.what)}};
}

Json SarifResult(const ReportedCheck& check) {
  const bool failed = check.ending == ReportedCheck::Ending::kFailure;
  Json result = {
      {"ruleId", check.kind},
      {"level", failed ? "error" : "warning"},
      {"message",
       SarifMessage(absl::StrCat(
           check.name, ": ", failed ? "" : "inconclusive: ",
           absl::StripSuffix(check.message, "."), ".",
           check.replay.empty() ? "" : " To replay: " + check.replay))},
      {"partialFingerprints", {{"cause/v1", check.name + ": " + check.cause}}}};
  for (size_t i = 0; i < check.lines.size(); ++i) {
    Json location = SarifLocation(check.lines[i]);
    // The related ones must all differ.
    location["id"] = i;
    result[i == 0 ? "locations" : "relatedLocations"].push_back(location);
  }
  return result;
}

}  // namespace

std::string SarifOf(const std::vector<ReportedCheck>& checks) {
  using enum ReportedCheck::Ending;
  Json results = Json::array();
  Json rules = Json::array();
  Json notifications = Json::array();
  std::set<std::string> kinds;
  bool has_every_verdict = true;
  for (const ReportedCheck& check : checks) {
    const auto notify = [&](const char* level, const std::string& text) {
      notifications.push_back(
          {{"level", level},
           {"message", SarifMessage(check.name + ": " + text)}});
    };
    for (const std::string& warning : check.warnings)
      notify("warning", warning);
    if (!check.space.empty()) notify("note", "covered: " + check.space);
    if (check.ending == kPass) continue;
    if (check.ending != kFailure) {
      has_every_verdict = false;
      notify("error", check.kind + ": " + check.message);
      // GitHub refuses the whole file if a result has no location.
      if (check.ending == kError || check.lines.empty()) continue;
    }
    results.push_back(SarifResult(check));
    if (kinds.insert(check.kind).second)
      rules.push_back(
          {{"id", check.kind}, {"shortDescription", SarifMessage(check.kind)}});
  }
  const Json invocation = {{"executionSuccessful", has_every_verdict},
                           {"toolExecutionNotifications", notifications}};
  const Json run = {
      {"tool",
       {{"driver",
         {{"name", "linstress"}, {"version", Version()}, {"rules", rules}}}}},
      {"invocations", Json::array({invocation})},
      {"results", results}};
  return Pretty(
      {{"$schema",
        "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/"
        "sarif-schema-2.1.0.json"},
       {"version", "2.1.0"},
       {"runs", Json::array({run})}});
}

}  // namespace linstress
