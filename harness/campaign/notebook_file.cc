// A notebook as a file, in the format linstress-notebook.

#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "harness/campaign/notebook.h"
#include "harness/util/files.h"
#include "harness/util/json.h"

namespace linstress {
namespace {

Json NightToJson(const Notebook::Night& night) {
  Json json = {{"tested", night.tested}};
  for (const auto& [group, causes] : night.failures)
    json["failures"].push_back({{"group", group}, {"causes", causes}});
  for (const auto& [site, counts] : night.experience.sites) {
    json["sites"].push_back({{"site", site},
                             {"reached", counts.reached},
                             {"injected", counts.injected},
                             {"contested", counts.contested}});
  }
  for (const auto& [pair, count] : night.experience.pairs) {
    json["pairs"].push_back(
        {{"paused", pair.first}, {"by", pair.second}, {"count", count}});
  }
  return json;
}

// Calls `read` with the fields of each object in the list `name`.
template <typename Read>
void ReadEach(Fields& fields, const std::string& name, const Read& read) {
  for (const Json* element : fields.List(name)) {
    Fields its(*element);
    read(its);
    fields.Check(name, its.Finish());
  }
}

absl::Status ReadNight(const Json& json, Notebook::Night& night) {
  Fields fields(json);
  fields.Get("tested", night.tested);
  ReadEach(fields, "failures", [&](Fields& failure) {
    std::string group;
    std::vector<std::string> causes;
    failure.Require({"group"});
    failure.Get("group", group);
    failure.Get("causes", causes);
    night.failures[group].insert(causes.begin(), causes.end());
  });
  ReadEach(fields, "sites", [&](Fields& site) {
    std::string name;
    site.Require({"site"});
    site.Get("site", name);
    SiteCounts& counts = night.experience.sites[name];
    site.Get("reached", counts.reached);
    site.Get("injected", counts.injected);
    site.Get("contested", counts.contested);
  });
  ReadEach(fields, "pairs", [&](Fields& pair) {
    SitePair sites;
    pair.Require({"paused", "by"});
    pair.Get("paused", sites.first);
    pair.Get("by", sites.second);
    pair.Get("count", night.experience.pairs[sites]);
  });
  return fields.Finish();
}

absl::StatusOr<Notebook> NotebookFromJson(const Json& json) {
  Notebook notebook;
  Fields fields(json);
  fields.Require({"format", "version"});
  fields.Format("notebook");
  fields.Get("seed", notebook.seed);
  fields.Get("complete", notebook.complete);
  ReadEach(fields, "targets", [&](Fields& target) {
    std::string name;
    target.Require({"target"});
    target.Get("target", name);
    Notebook::Page& page = notebook.pages[name];
    if (const Json* night = target.Find("earlier"))
      target.Check("earlier", ReadNight(*night, page.earlier));
    if (const Json* night = target.Find("tonight"))
      target.Check("tonight", ReadNight(*night, page.tonight));
  });
  RETURN_IF_ERROR(fields.Finish());
  return notebook;
}

}  // namespace

absl::StatusOr<Notebook> ReadNotebook(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const Json json, At(path.string(), ReadJsonFile(path)));
  return At(path.string(), NotebookFromJson(json));
}

absl::Status WriteNotebook(const Notebook& notebook,
                           const std::filesystem::path& path) {
  Json json = Versioned("notebook");
  json.update({{"seed", notebook.seed},
               {"complete", notebook.complete},
               {"targets", Json::array()}});
  for (const auto& [target, page] : notebook.pages) {
    json["targets"].push_back({{"target", target},
                               {"earlier", NightToJson(page.earlier)},
                               {"tonight", NightToJson(page.tonight)}});
  }
  return WriteFile(path, Pretty(json));
}

}  // namespace linstress
