// Draws the sizes of program among which the mixed strategy shares its time.
// What the scenario fixes stays fixed.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_SIZES_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_SIZES_H_

#include <optional>
#include <string>
#include <vector>

#include "harness/bodies/operations/parts.h"
#include "harness/bodies/operations/program.h"
#include "harness/util/random.h"
#include "harness/workload/scenario.h"

namespace linstress {

class SizeMix {
 public:
  // `usual` is the size of the other strategies. It tries large keys on the
  // target, in a child process.
  SizeMix(const Target& target, const ExploreShape& shape,
          const ProgramBounds& usual, bool checks_invariants);

  ProgramBounds Draw(Random& random) const;

  bool may_churn() const { return may_churn_; }
  // Returns the bounds of a program whose set-up churns for so many rounds.
  ProgramBounds Churned(int rounds) const;

  // Returns the bounds with a set-up of each power of two, from the smallest.
  std::vector<ProgramBounds> Fills() const;
  void DropFillsFrom(size_t index);
  // Says which keys are left out.
  std::vector<std::string> Warnings() const;

 private:
  void FindLargestKey(const Target& target);
  int DrawFill(Random& random) const;
  ProgramBounds Filled(int fill) const;

  ProgramBounds usual_;
  // The first has fewer keys and more operations, and the second more of
  // everything.
  ProgramBounds narrow_;
  ProgramBounds wide_;
  // The target has keys, and a way to put one in and to read it.
  bool may_watch_;
  bool may_churn_ = false;
  // A set-up puts in at most 2 to this power, and a few.
  int fill_bits_ = 0;
  int largest_key_ = 0;
  // The target cannot take this key.
  std::optional<int64_t> out_of_range_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_SIZES_H_
