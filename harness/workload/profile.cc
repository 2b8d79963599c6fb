#include "harness/workload/profile.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "checker/util/text.h"
#include "harness/workload/built_in.h"

namespace linstress {
namespace {

constexpr double kMaxMicroseconds = 100'000;

std::vector<std::string> ActionNames() { return {"yield", "spin", "sleep"}; }

absl::StatusOr<Pause> PauseFromJson(const Json& json) {
  Pause pause;
  Fields fields(json);
  fields.Require({"probability"});
  fields.Get("probability", pause.probability, 0, 1);
  fields.Get("action", pause.action, ActionNames());
  fields.Get("microseconds", pause.microseconds, 0, kMaxMicroseconds);
  RETURN_IF_ERROR(fields.Finish());
  return pause;
}

absl::StatusOr<Profile> Uniform(const std::string& name) {
  std::vector<std::string> parts =
      absl::StrSplit(name, absl::MaxSplits(':', 3));
  Json json = {{"probability", parts[1]}};
  if (parts.size() > 2) json["action"] = parts[2];
  if (parts.size() > 3) json["microseconds"] = parts[3];
  ASSIGN_OR_RETURN(const Pause pause, PauseFromJson(json));
  return Profile{.name = name, .others = pause};
}

Json ToJson(const Pause& pause) {
  Json json = {{"probability", pause.probability}};
  if (pause.probability == 0) return json;
  json["action"] = ActionNames()[static_cast<size_t>(pause.action)];
  if (pause.action != Pause::Action::kYield)
    json["microseconds"] = pause.microseconds;
  return json;
}

}  // namespace

absl::StatusOr<Profile> LoadProfile(const std::string& name,
                                    const std::filesystem::path& folder) {
  if (name == "off") return Profile();
  if (name.starts_with("uniform:")) return At(Quoted(name), Uniform(name));
  ASSIGN_OR_RETURN(const Json json, LoadJson("profile", name, folder));
  ASSIGN_OR_RETURN(Profile profile, At(name, ProfileFromJson(json)));
  if (profile.name == "custom")
    profile.name = std::filesystem::path(name).stem();
  return profile;
}

absl::StatusOr<Profile> ProfileFromJson(const Json& json) {
  Profile profile{.name = "custom"};
  Fields fields(json);
  fields.Format("profile", /*newest=*/2);
  fields.Get("name", profile.name);
  fields.Get("description", profile.description);
  if (const Json* others = fields.Find("default")) {
    fields.Take("default", PauseFromJson(*others), profile.others);
  }
  fields.Get("budget", profile.budget, 0, 1);
  if (profile.budget > 0 && profile.others.probability > 0)
    fields.Check("budget", Invalid("takes the place of \"default\"; give one"));
  if (const Json* sites = fields.Find("sites");
      sites != nullptr && sites->is_object()) {
    for (const auto& [site, pause] : sites->items()) {
      fields.Take("sites", At(Quoted(site), PauseFromJson(pause)),
                  profile.sites[site]);
    }
  } else if (sites != nullptr) {
    fields.Check("sites", Fields(*sites).status());
  }
  RETURN_IF_ERROR(fields.Finish());
  return profile;
}

Json ToJson(const Profile& profile) {
  Json json = Versioned("profile", profile.budget > 0 ? 2 : 1);
  json["name"] = profile.name;
  if (!profile.description.empty()) json["description"] = profile.description;
  if (profile.budget > 0)
    json["budget"] = profile.budget;
  else
    json["default"] = ToJson(profile.others);
  for (const auto& [site, pause] : profile.sites)
    json["sites"][site] = ToJson(pause);
  return json;
}

std::string Describe(const Pause& pause) {
  if (pause.probability == 0) return "never";
  return absl::StrFormat("%.3g%% %s%s", 100 * pause.probability,
                         ActionNames()[static_cast<size_t>(pause.action)],
                         pause.action == Pause::Action::kYield
                             ? ""
                             : absl::StrFormat(" %gus", pause.microseconds));
}

std::string DescribeOthers(const Profile& profile) {
  return profile.budget > 0
             ? absl::StrFormat("a budget of %.3g%%", 100 * profile.budget)
             : Describe(profile.others);
}

std::vector<std::string> UnknownSites(const Profile& profile,
                                      const std::vector<std::string>& known) {
  std::vector<std::string> warnings;
  for (const auto& [site, pause] : profile.sites) {
    if (std::count(known.begin(), known.end(), site) > 0) continue;
    warnings.push_back(absl::StrCat(
        "profile ", Quoted(profile.name), ": ",
        known.empty() ? "the target has no site " + Quoted(site)
                      : Printable(Unknown("site", site, known).message())));
  }
  if (warnings.size() > 1 && warnings.size() == profile.sites.size()) {
    return {absl::StrCat(
        "profile ", Quoted(profile.name), ": the target has none of its ",
        Count(warnings.size(), "site"), ", so only its default rate applies")};
  }
  return warnings;
}

}  // namespace linstress
