// Searches the bodies of an exploration, by number. It runs in the children,
// which take numbers from memory that they share.

#ifndef LINSTRESS_HARNESS_EXPLORE_SEARCH_H_
#define LINSTRESS_HARNESS_EXPLORE_SEARCH_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

#include "harness/explore/explorer.h"
#include "harness/trials/trials.h"

namespace linstress {

// All of it is valid when zero.
struct SearchProgress {
  static constexpr int kMaxProcesses = 64;
  static constexpr size_t kMostListed = 2048;

  // This is for one child, and the fresh ones that take its place.
  struct Process {
    // It has claimed these bodies, and not begun them.
    uint64_t next;
    uint64_t end;
    // The present child has begun these, as far as there is room to list them.
    size_t begun;
    std::array<uint64_t, kMostListed> numbers;
    bool has_more;

    // If a body failed, these are its number and 1, and how many of its
    // schedules ran.
    uint64_t failed;
    uint64_t schedules;
  };

  std::atomic<uint64_t> next_body;
  // This is the least `failed` of the processes that have one.
  std::atomic<uint64_t> first_failed;
  std::atomic<uint64_t> finished_bodies;
  std::atomic<bool> stop;
  std::atomic<bool> cut_short;
  std::atomic<bool> unrepeatable;
  // An exhaustive search came to an event that could have a spurious outcome.
  std::atomic<bool> met_spurious_chance = false;
  std::array<Process, kMaxProcesses> processes;
  CoverageTable coverage;
};

// Says what a few executions in a fresh process were like.
struct Survey {
  uint64_t digest;
  // This is in some instrumented function that ran, if any did.
  Code instrumented;
  // A child runs this many bodies, so the same ones share a process however
  // many children there are. 0 is no limit.
  uint64_t bodies_in_a_process;
  // This many of the large sizes would take too long. Of a list, most do.
  size_t sizes_too_slow;
  // The failure that it reports was in a test, and not in the warm-up or the
  // tear-down.
  bool test_failed;
  // The target does something only the first time, in a process or a thread.
  bool has_first_use;
};

// The functions that take a Trials return the outline of a failure.
class Search {
 public:
  // An execution of an exhaustive search has at most this many.
  static constexpr int kMostSpuriousEvents = 1;

  Search(const ExploreJob& job, BodySequence& bodies)
      : job_(job), bodies_(bodies) {}

  bool exhaustive() const {
    return job_.strategy == ExploreStrategy::kExhaustive;
  }

  // A survey that is only compared with another needs no probes.
  std::optional<Recorded> TakeSurvey(Trials& trials, Survey& survey,
                                     bool probes = true) const;
  void Heed(const Survey& survey);
  std::optional<Recorded> Run(Trials& trials, SearchProgress& progress,
                              int process) const;
  // Does again all that a process's last child did.
  std::optional<Recorded> RunAgain(
      Trials& trials, const SearchProgress::Process& process) const;

 private:
  std::optional<Finding> RunProbes(Trials& trials) const;
  uint64_t BodyCount() const;
  Body GetBody(uint64_t number) const;
  std::optional<Recorded> RunBodies(Trials& trials, SearchProgress& progress,
                                    SearchProgress::Process& mine) const;
  std::optional<Recorded> Try(Trials& trials, uint64_t number,
                              SearchProgress& progress) const;
  std::optional<Finding> SampleFreeForm(Trials& trials, Strategy& strategy,
                                        SearchProgress& progress) const;
  std::optional<Recorded> Exhaust(Trials& trials,
                                  SearchProgress& progress) const;

  const ExploreJob& job_;
  BodySequence& bodies_;
  uint64_t bodies_in_a_process_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_SEARCH_H_
