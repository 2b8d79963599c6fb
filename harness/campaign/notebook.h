// A notebook is what campaigns hand on from one night to the next. For each
// target it has the experience of its runs on real threads, and its failures.
//
// It keeps tonight apart from the nights before. So the notebooks of shards
// that began from the same one can be joined, and nothing is counted twice.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_NOTEBOOK_H_
#define LINSTRESS_HARNESS_CAMPAIGN_NOTEBOOK_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
#include <string>

#include "absl/status/statusor.h"
#include "harness/stress/experience.h"

namespace linstress {

inline constexpr const char* kNotebookFile = "notebook.json";

// These are the causes in each group of failures, by the group's name.
using CausesByGroup = std::map<std::string, std::set<std::string>>;

struct Notebook {
  struct Night {
    // This is false if the target had no slice.
    bool tested = false;
    Experience experience = {};
    CausesByGroup failures = {};
  };
  struct Page {
    // This has the fading experience of all the nights before, and the failures
    // of the last one that tested the target.
    Night earlier;
    Night tonight;
  };

  // Returns all that is known of the target, for its next run.
  Experience Recall(const std::string& target) const;
  void Learn(const std::string& target, const Experience& gained);

  // Makes tonight one of the earlier nights.
  void BeginNight();
  void ForgetTonight();
  // Adds the notebook of another shard of the same night.
  void Join(const Notebook& other);

  // These are tonight's seed, and whether its campaign ran to its end.
  uint64_t seed = 0;
  bool complete = false;
  // The key is a target's name.
  std::map<std::string, Page> pages;
};

absl::StatusOr<Notebook> ReadNotebook(const std::filesystem::path& path);
absl::Status WriteNotebook(const Notebook& notebook,
                           const std::filesystem::path& path);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_NOTEBOOK_H_
