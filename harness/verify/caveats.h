// Sums what the processes of a search did not see or did not try, and says what
// that makes of a pass.

#ifndef LINSTRESS_HARNESS_VERIFY_CAVEATS_H_
#define LINSTRESS_HARNESS_VERIFY_CAVEATS_H_

#include <set>
#include <string>

#include "harness/explore/tally.h"
#include "harness/verify/walker.h"

namespace linstress {

// Returns whether the target's own code calls the compiler's hooks.
bool IsInstrumented(const Target& target);

class Caveats {
 public:
  void Add(const TrialCounts& trials, const WalkCounts& walk,
           const BodySequence& bodies);

  // Returns a pass with warnings, or else an inconclusive result. The search
  // `isolates` if each execution has a process of its own.
  Result Judge(const ExploreJob& job, bool isolates) const;

 private:
  Tally tally_;
  // Real time alone ruled out failures of these kinds.
  std::set<std::string> excused_;
  std::set<std::string> passed_over_;
  bool has_first_use_ = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_CAVEATS_H_
