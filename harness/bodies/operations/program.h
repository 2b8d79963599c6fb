// A program has a set-up, a few operations on each thread, a few steps of the
// background task, and then a read of every key.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/target/roles.h"
#include "harness/workload/scenario.h"
#include "linstress/target.h"

namespace linstress {

struct Program {
  // Counts the operations of the workers, and the background steps.
  size_t ConcurrentOperations() const;
  // Returns those of the set-up, and then those of the workers.
  std::vector<Operation> AllOperations() const;

  std::vector<Operation> setup;
  std::vector<std::vector<Operation>> threads;
  int background_steps = 0;
  // If this worker has operations, it runs the set-up too. So what a structure
  // keeps for each thread is as the set-up left it.
  std::optional<int> setup_thread = {};
  // The set-up was drawn to leave a batch nearly full. This is not stored.
  bool churns = false;
  // The set-up is all churn, and the runner is to measure it.
  bool probes = false;
};

// Returns why the target's declarations do not allow the program, or null.
const char* FlawOf(const Program& program, const Roles& roles);

struct ProgramBounds {
  int keys;
  int threads;
  // Each thread has at most this many.
  int operations;
  int background_steps;
  // If not 0, the set-up puts in about this many more.
  int fill = 0;
  // Its keys and the program's are then any up to this, so that a resize moves
  // them.
  int largest_key = 0;
  // In a program with keys, the first thread reads one key again and again, and
  // the others change things.
  bool watched = false;
  // The set-up begins with this many rounds of churn.
  int churn = 0;
  // In a space of programs, each call of a worker has a value of its own.
  bool fresh_values = false;
};

inline constexpr int kLengthOfEveryBulkPut = 2;

// Returns the target's operations, with every key and argument from 1 to
// `largest`. A bulk put has two elements.
std::vector<Operation> EveryOperation(const Target& target, int largest);

// A program with a flaw is kFailedPrecondition: another target might run it.
absl::StatusOr<Program> ParseProgram(const ProgramText& text,
                                     const Target& target);
ProgramText ToText(const Program& program, const Target& target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_H_
