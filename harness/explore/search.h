// The programs of an exploration, by number, and the search of each. It runs in
// the children, which take programs from memory that they share.

#ifndef LINSTRESS_HARNESS_EXPLORE_SEARCH_H_
#define LINSTRESS_HARNESS_EXPLORE_SEARCH_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <string>

#include "harness/bodies/operations/programs.h"
#include "harness/bodies/operations/sizes.h"
#include "harness/explore/explorer.h"
#include "harness/trials/trials.h"

namespace linstress {

// All of it is valid when zero.
struct SearchProgress {
  static constexpr int kMaxProcesses = 64;

  // One child, and the fresh ones that take its place.
  struct Process {
    // The programs that it has claimed and not begun.
    uint64_t next;
    uint64_t end;
    // Those that the present child has begun, as far as there is room.
    size_t begun;
    std::array<uint64_t, 2048> numbers;
    bool has_more;

    // Where it failed: the program's number, and the schedules of it that ran.
    uint64_t program;
    uint64_t schedule;
  };

  std::atomic<uint64_t> next_program;
  // 0 if none has; or else its number, and 1.
  std::atomic<uint64_t> first_failed;
  std::atomic<uint64_t> finished_programs;
  std::atomic<bool> stop;
  std::atomic<bool> cut_short;
  std::atomic<bool> unrepeatable;
  std::array<Process, kMaxProcesses> processes;
};

// What a few executions in a fresh process were like.
struct Survey {
  uint64_t digest;
  // In some instrumented function that ran, if any did.
  Code instrumented;
  // For one child. The same programs then share a process, however many
  // children there are. 0 is no limit.
  uint64_t programs_in_a_process;
  // How many of the large set-ups would take too long. Of a list, it is most.
  size_t fills_too_slow;
};

class Search {
 public:
  static absl::StatusOr<Search> Plan(const ExploreJob& job,
                                     Invariants invariants,
                                     const Workload& workload);

  bool exhaustive() const {
    return job_->strategy == ExploreStrategy::kExhaustive;
  }
  std::string DescribeSpace(bool with_stale_reads) const;

  Survey TakeSurvey(Trials& trials) const;
  void Heed(const Survey& survey);
  // These return the outline of a failure.
  std::optional<Trials::Recorded> Run(Trials& trials, SearchProgress& progress,
                                      int process) const;
  // The programs of a process's last child, remembering each execution.
  std::optional<Trials::Recorded> RunAgain(
      Trials& trials, const SearchProgress::Process& process) const;

 private:
  Search(const ExploreJob& job, const Workload& workload)
      : job_(&job), workload_(&workload) {}

  bool balanced() const;
  uint64_t ProgramCount() const;
  Program DrawProgram(uint64_t number) const;
  std::optional<Program> GetProgram(uint64_t number) const;
  std::optional<Finding> Try(Trials& trials, uint64_t number,
                             SearchProgress& progress) const;
  std::optional<Finding> Wanted(std::optional<Finding> finding) const;
  std::optional<Finding> Exhaust(Trials& trials, SearchProgress& progress,
                                 Setting setting) const;

  const ExploreJob* job_;
  const Workload* workload_;
  uint64_t programs_in_a_process_ = 0;
  ProgramBounds bounds_{};
  std::optional<SizeMix> mix_;
  std::optional<Program> fixed_;
  std::optional<ProgramSpace> space_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_SEARCH_H_
