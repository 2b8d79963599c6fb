#include "harness/util/json.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "checker/formats/text_source.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"

namespace linstress {
namespace {

// A string's contents, or anything else as JSON.
std::string Text(const Json& json) {
  return json.is_string() ? json.get<std::string>() : Compact(json);
}

absl::Status MustBe(absl::string_view expected, const Json& found) {
  return Invalid("must be ", expected, ", not ", Printable(Compact(found), 40));
}

std::string Pretty(const Json& json, const std::string& indent) {
  constexpr size_t kLineWidth = 64;
  if (!json.is_structured() || json.empty()) return Compact(json);
  std::vector<std::string> items;
  for (const auto& [name, value] : json.items()) {
    items.push_back((json.is_object() ? Compact(name) + ": " : "") +
                    Pretty(value, indent + "  "));
  }
  std::string body = absl::StrJoin(items, ", ");
  const bool words = json.is_array() && json[0].is_primitive();
  if (indent.empty() || (body.size() > kLineWidth && !words)) {
    body = absl::StrCat("\n  ", indent, absl::StrJoin(items, ",\n  " + indent),
                        "\n", indent);
  }
  return json.is_object() ? "{" + body + "}" : "[" + body + "]";
}

}  // namespace

std::string CanonicalField(absl::string_view name) {
  std::string canonical =
      absl::AsciiStrToLower(absl::StripAsciiWhitespace(name));
  std::replace(canonical.begin(), canonical.end(), '-', '_');
  return canonical;
}

absl::StatusOr<Json> ParseJson(const std::string& text) {
  struct Refused {
    absl::Status status;
  };
  std::vector<std::set<std::string>> open;
  const auto watch = [&](int depth, Json::parse_event_t event, Json& parsed) {
    if (static_cast<size_t>(depth) > kMaxNesting) {
      throw Refused{Invalid("nested deeper than the limit of ", kMaxNesting)};
    }
    if (event == Json::parse_event_t::object_start) open.emplace_back();
    if (event == Json::parse_event_t::object_end) open.pop_back();
    if (event == Json::parse_event_t::key &&
        !open.back().insert(Text(parsed)).second) {
      throw Refused{
          Invalid("the field ", Quoted(Text(parsed)), " is given twice")};
    }
    return true;
  };
  try {
    return Json::parse(text, watch, /*allow_exceptions=*/true,
                       /*ignore_comments=*/true);
  } catch (const Json::exception& error) {
    const absl::string_view what = error.what();
    return Invalid("not valid JSON: ",
                   Printable(what.substr(what.find("] ") + 2), 300));
  } catch (const Refused& refused) {
    return refused.status;
  }
}

absl::StatusOr<Json> ReadJsonFile(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  return ParseJson(text);
}

std::string Compact(const Json& json) {
  return json.dump(-1, ' ', /*ensure_ascii=*/false,
                   Json::error_handler_t::replace);
}

std::string Pretty(const Json& json) { return Pretty(json, "") + "\n"; }

Json Versioned(const std::string& format, int version) {
  return {{"format", "linstress-" + format}, {"version", version}};
}

absl::StatusOr<absl::Duration> ParsePositiveDuration(const std::string& text) {
  absl::Duration duration;
  const std::string trimmed = CanonicalField(text);
  if ((absl::ParseDuration(trimmed, &duration) ||
       absl::ParseDuration(trimmed + "s", &duration)) &&
      duration > absl::ZeroDuration()) {
    return duration;
  }
  return Invalid("must be a positive time such as 500ms, 10s, 5m or 1h, not ",
                 Quoted(text));
}

Fields::Fields(const Json& object) : object_(object) {
  if (!object.is_object()) status_ = MustBe("an object in braces", object);
}

const Json* Fields::Find(const std::string& name) {
  if (!object_.is_object()) return nullptr;
  if (std::count(known_.begin(), known_.end(), name) == 0)
    known_.push_back(name);
  const Json* found = nullptr;
  for (const auto& [written, value] : object_.items()) {
    if (value.is_null() || CanonicalField(written) != CanonicalField(name))
      continue;
    if (found != nullptr) Check(name, Invalid("is given twice"));
    found = &value;
  }
  return found;
}

void Fields::Require(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (Find(name) == nullptr) Check(name, Invalid("is missing"));
  }
}

void Fields::Format(const std::string& format, int newest) {
  const std::string expected = "linstress-" + format;
  std::string found = expected;
  Get("format", found);
  if (CanonicalField(found) != CanonicalField(expected) && status_.ok()) {
    status_ = absl::FailedPreconditionError(absl::StrCat(
        "its format is ", Quoted(found), ", not ", Quoted(expected)));
  }
  int version = newest;
  Get("version", version, 1, INT32_MAX);
  if (version > newest) {
    Check("version", Invalid(version, " is newer than this linstress reads (",
                             newest, ")"));
  }
}

void Fields::Get(const std::string& name, std::string& out) {
  const Json* json = Find(name);
  if (json == nullptr) return;
  if (!json->is_string()) return Check(name, MustBe("a string", *json));
  out = Text(*json);
}

void Fields::Get(const std::string& name, bool& out) {
  const Json* json = Find(name);
  if (json != nullptr && !absl::SimpleAtob(Text(*json), &out)) {
    Check(name, MustBe("true or false", *json));
  }
}

void Fields::Get(const std::string& name, absl::Duration& out) {
  if (const Json* json = Find(name))
    Take(name, ParsePositiveDuration(Text(*json)), out);
}

void Fields::Get(const std::string& name, uint64_t& out) {
  const Json* json = Find(name);
  if (json != nullptr && !absl::SimpleAtoi(Text(*json), &out)) {
    Check(name, MustBe("a whole number that is not negative", *json));
  }
}

void Fields::Get(const std::string& name, std::vector<std::string>& out) {
  const Json* json = Find(name);
  if (json == nullptr) return;
  out.clear();
  for (const Json* item : json->is_array() ? List(name) : std::vector{json}) {
    if (!item->is_string())
      return Check(name, MustBe("a list of strings", *json));
    out.push_back(Text(*item));
  }
}

void Fields::Get(const std::string& name, double& out, double min, double max) {
  const Json* json = Find(name);
  if (json == nullptr) return;
  double number = 0;
  if (absl::SimpleAtod(Text(*json), &number) && number >= min &&
      number <= max) {
    out = number;
  } else if (max == std::numeric_limits<double>::max()) {
    Check(name, MustBe(absl::StrCat("a number of at least ", min), *json));
  } else {
    Check(name,
          MustBe(absl::StrCat("a number from ", min, " to ", max), *json));
  }
}

void Fields::Get(const std::string& name, int& out, int min, int max) {
  const Json* json = Find(name);
  if (json == nullptr) return;
  double number = 0;
  if (absl::SimpleAtod(Text(*json), &number) && number >= min &&
      number <= max && number == std::floor(number)) {
    out = static_cast<int>(number);
  } else {
    Check(name, MustBe(absl::StrCat("a whole number from ", min, " to ", max),
                       *json));
  }
}

std::optional<size_t> Fields::Choice(const std::string& name,
                                     const std::vector<std::string>& names) {
  const Json* json = Find(name);
  if (json == nullptr) return std::nullopt;
  for (size_t i = 0; i < names.size(); ++i) {
    if (CanonicalField(Text(*json)) == CanonicalField(names[i])) return i;
  }
  Check(name, Unknown("value", Text(*json), names));
  return std::nullopt;
}

std::vector<const Json*> Fields::List(const std::string& name) {
  const Json* json = Find(name);
  std::vector<const Json*> items;
  if (json != nullptr && json->is_array()) {
    for (const Json& item : *json) items.push_back(&item);
  } else if (json != nullptr) {
    Check(name, MustBe("a list", *json));
  }
  return items;
}

void Fields::Check(const std::string& name, const absl::Status& status) {
  if (status_.ok() && !status.ok())
    status_ = Invalid(Quoted(name), ": ", status.message());
}

absl::Status Fields::Finish() const {
  if (!object_.is_object() || absl::IsFailedPrecondition(status_))
    return status_;
  // A newer version explains an unknown field, and a misspelling a missing one.
  if (!status_.ok() && !absl::EndsWith(status_.message(), "is missing"))
    return status_;
  for (const auto& field : object_.items()) {
    if (std::none_of(
            known_.begin(), known_.end(), [&](const std::string& name) {
              return CanonicalField(name) == CanonicalField(field.key());
            })) {
      return Unknown("field", field.key(), known_);
    }
  }
  return status_;
}

}  // namespace linstress
