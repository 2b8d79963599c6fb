// The command line, parsed. A flag that was not given is unset or empty.

#ifndef LINSTRESS_HARNESS_CLI_FLAGS_H_
#define LINSTRESS_HARNESS_CLI_FLAGS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "harness/engine/semantics.h"
#include "harness/tune/objective.h"
#include "harness/workload/scenario.h"
#include "linstress/explore.h"

namespace linstress {

struct Flags {
  Overrides overrides() const {
    return {threads, keys, yield, prefill, round_operations};
  }

  // Empty if there is only `help` to print.
  std::string command;
  std::string help;
  // All of argv, the program first.
  std::vector<std::string> arguments;
  // Each of these says that a flag's value was replaced by a later one.
  std::vector<std::string> warnings;

  std::vector<std::string> inputs;
  // These are the words after "--": a whole program, and its arguments.
  std::vector<std::string> program;
  bool each_test = false;
  bool isolate = false;
  bool json = false;
  std::string junit;
  std::string sarif;
  std::string out;
  std::vector<std::string> targets;
  bool all = false;
  std::optional<uint64_t> seed;
  std::optional<absl::Duration> duration;
  std::optional<int> threads;
  std::optional<int> keys;
  std::string yield;
  std::optional<double> prefill;
  std::optional<int> round_operations;
  std::optional<Scenario::Maintenance> maintenance;
  std::optional<uint64_t> rounds;
  bool no_pin = false;
  bool keep_going = false;

  std::string model;
  CheckOptions check;
  std::string report;
  std::string order;

  ExploreStrategy strategy = ExploreStrategy::kMixed;
  MemoryModel memory = MemoryModel::kWeak;
  Semantics semantics;
  bool races = true;
  absl::Duration second_look = kUsualSecondLook;
  std::vector<std::string> suppress;
  std::optional<Invariants> invariants;
  std::optional<uint64_t> schedules;
  std::optional<int> operations;
  std::optional<int> background_steps;
  std::optional<int> preemptions;
  std::optional<int> stale_reads;

  std::string break_at;
  bool real_threads = false;

  std::optional<Objective> objective;
  std::string bundle;
  std::string save;
  std::vector<std::string> compare;
  std::optional<int> trials;
  std::optional<absl::Duration> limit;

  std::string notebook;
  bool has_shard = false;
  int shard = 1;
  int shards = 1;
};

absl::StatusOr<Flags> ParseFlags(std::vector<std::string> arguments);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_FLAGS_H_
