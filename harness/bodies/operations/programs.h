// Where the programs of an exploration come from.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAMS_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAMS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "harness/bodies/operations/program.h"
#include "harness/bodies/operations/starting_states.h"
#include "harness/workload/workload.h"

namespace linstress {

// After a larger set-up, a program has no operation that needs a search over
// the whole structure.
inline constexpr int kMostFillForASearch = 65;

// Returns a random program within the bounds. With a `guide`, most of its
// operations are like those, on their keys and the keys next to them.
Program RandomProgram(Random& random, const Workload& workload,
                      const ProgramBounds& bounds,
                      const std::vector<Operation>& guide = {});

// Returns a program that only churns, for so many rounds.
Program ChurnProbe(const Workload& workload, int rounds);

// Returns one operation of each kind, but for those that would wait.
std::vector<Operation> OneOfEach(const Target& target);

// Returns whether the target only keeps its values, and has enough of them. A
// value of its own for each call then shows all that equal ones would.
bool PutsFreshValues(const Target& target);

// Numbers every program that fills the bounds exactly.
class ProgramSpace {
 public:
  // Fails if there are too many to number.
  static absl::StatusOr<ProgramSpace> Make(const Target& target,
                                           ProgramBounds bounds);

  uint64_t size() const { return size_; }
  // Returns nothing for a program that is another with its threads in another
  // order, or that the target does not allow.
  std::optional<Program> Get(uint64_t number) const;
  // `background` is the name of the background thread.
  std::string Describe(const std::string& background) const;

 private:
  ProgramSpace(const Target& target, const ProgramBounds& bounds)
      : roles_(target), ranges_(target), bounds_(bounds) {}

  Roles roles_;
  Ranges ranges_;
  ProgramBounds bounds_;
  StartingStates states_;
  std::vector<Operation> operations_;
  uint64_t size_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAMS_H_
