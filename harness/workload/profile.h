// A yield profile: where threads are paused, how often and how.

#ifndef LINSTRESS_HARNESS_WORKLOAD_PROFILE_H_
#define LINSTRESS_HARNESS_WORKLOAD_PROFILE_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "harness/util/json.h"

namespace linstress {

inline constexpr const char* kUsualProfile = "adaptive";

struct Pause {
  enum class Action : uint8_t { kYield, kSpin, kSleep };

  double probability = 0;
  Action action = Action::kYield;
  // The mean length of a spin or a sleep.
  double microseconds = 20;
};

struct Profile {
  const Pause& At(const std::string& site) const {
    const auto found = sites.find(site);
    return found == sites.end() ? others : found->second;
  }

  std::string name = "off";
  std::string description = {};
  // For the sites that are not listed.
  Pause others = {};
  std::map<std::string, Pause> sites = {};
  // If above 0, in place of `others`: pauses for each access, on average, which
  // the sites that are not listed share evenly.
  double budget = 0;
};

// "off", "uniform:RATE[:ACTION[:MICROSECONDS]]", a built-in name, or a file
// relative to `folder`.
absl::StatusOr<Profile> LoadProfile(const std::string& name,
                                    const std::filesystem::path& folder = {});
absl::StatusOr<Profile> ProfileFromJson(const Json& json);
Json ToJson(const Profile& profile);

// "5% yield", "20% sleep 100us", "never".
std::string Describe(const Pause& pause);
// What the sites that are not listed get.
std::string DescribeOthers(const Profile& profile);

// A warning for each site of the profile that is not among `known`, or one for
// them all.
std::vector<std::string> UnknownSites(const Profile& profile,
                                      const std::vector<std::string>& known);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_PROFILE_H_
