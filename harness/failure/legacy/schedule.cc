#include "harness/failure/legacy/schedule.h"

#include <nlohmann/json.hpp>

namespace linstress {

Json UpgradeSchedule(Json json) {
  const Json version =
      json.is_object() ? json.value("version", Json()) : Json();
  if (version != 1 && version != 2 && version != 3 && version != 4) return json;
  // In versions 1 and 2, only TestSync's accesses were steps.
  if (version < 3) json["policy_only"] = true;
  // Up to version 3, the background thread was called Sys.
  if (const auto steps = json.find("steps");
      steps != json.end() && steps->is_array()) {
    for (Json& turn : *steps) {
      if (turn.contains("by") && turn["by"] == "Sys") turn["by"] = "background";
    }
  }
  // Up to version 4, events came only from the compiler's hooks and from POSIX
  // threads, and any timeout could end at any step.
  json["extended"] = false;
  json["spurious"] = false;
  json["timeouts"] = "any";
  json["leaks"] = "off";
  json["version"] = 5;
  return json;
}

}  // namespace linstress
