// Stresses a target on real threads, and checks every history.
//
//   absl::StatusOr<linstress::TestResult> result =
//       linstress::Stress(linstress::SetTarget<MySet>("my-set"));
//
// The target runs in a forked child, which has none of this process's other
// threads. Start those that the target needs in its constructor.

#ifndef LINSTRESS_STRESS_H_
#define LINSTRESS_STRESS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "linstress/check.h"
#include "linstress/target.h"

namespace linstress {

struct StressOptions {
  // A built-in name or a file. The other options override it. Empty is "mixed",
  // whose rounds have many sizes.
  std::string scenario = {};
  // Unset: LINSTRESS_SEED from the environment, or else a fresh one.
  std::optional<uint64_t> seed = {};
  absl::Duration duration = absl::Seconds(2);
  std::optional<int> threads = {};
  std::optional<int> keys = {};
  // "off", a built-in profile or a file.
  std::string yield = {};
  // A failure's bundle is written in this folder. Empty: LINSTRESS_OUT from the
  // environment, or else none is written.
  std::string out = {};
  // The share of the keys that is put in first, and each thread's operations in
  // a round.
  std::optional<double> prefill = {};
  std::optional<int> round_operations = {};
  // Whether it runs for the whole duration even after a failure. Each different
  // one is then in the result's `more_failures`.
  bool keep_going = false;
  // If this is set, that bundle is replayed, and no other option counts. Empty:
  // LINSTRESS_REPLAY from the environment, if its bundle is of this target.
  std::string replay = {};
};

// A failure with another cause than the one that a result is about.
struct FurtherFailure {
  FailureKind kind;
  // A line that is the same whenever this failure is met.
  std::string cause;
  // For people: how it was found, and its witness or its trace.
  std::string message;
  // Where its bundle is, if one was written.
  std::string bundle;
};

struct TestResult {
  Verdict verdict = Verdict::kPass;
  // For kViolation.
  std::optional<FailureKind> kind;
  uint64_t seed = 0;
  uint64_t operations = 0;
  // For people: the witness or the reason, any warnings, and the seed.
  std::string message;
  // Where the bundle is, if one was written.
  std::string bundle;
  // Why the verdict says less than it seems to. They are in `message` too.
  std::vector<std::string> warnings = {};
  // `message` tells of these too.
  std::vector<FurtherFailure> more_failures = {};
  // This counts the executions under the controlled scheduler.
  uint64_t schedules = 0;
};

namespace internal {

// Returns a line on how to run a GoogleTest test's failure again.
std::string HowToReplay(const TestResult& result, const std::string& test);

}  // namespace internal

// An error is a mistake in the target's declaration or in the options.
absl::StatusOr<TestResult> Stress(const Target& target,
                                  const StressOptions& options = {});

}  // namespace linstress

#endif  // LINSTRESS_STRESS_H_
