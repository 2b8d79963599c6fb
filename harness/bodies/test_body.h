// A test body is what an execution runs: a program of operations, a function or
// a whole program. Each kind also says how its bodies are run and judged, and
// where they come from.

#ifndef LINSTRESS_HARNESS_BODIES_TEST_BODY_H_
#define LINSTRESS_HARNESS_BODIES_TEST_BODY_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/bodies/parallel_history.h"
#include "harness/bodies/spectator.h"
#include "harness/detectors/detectors.h"
#include "harness/failure/failure.h"
#include "harness/target/free_form.h"
#include "harness/workload/job.h"
#include "harness/workload/site_use.h"

namespace linstress {

// A summary ends so if the body itself was over.
inline constexpr const char* kAsThreadsEnd =
    "; this came as the threads ended, after the structure was destroyed";

class TestBody;
using Body = std::shared_ptr<const TestBody>;

struct Counterexample {
  Body body;
  ChoiceLog log;
};

// Keeps the smallest counterexample so far, while a body offers smaller ones.
class Reducer {
 public:
  virtual const Counterexample& best() const = 0;
  // Adopts the candidate if its own log fails, or one of `searches` others.
  virtual bool Try(const Counterexample& candidate, int searches) = 0;

 protected:
  ~Reducer() = default;
};

class TestBody {
 public:
  virtual ~TestBody() = default;

  virtual ProgramText Store() const = 0;
  // Returns the operations that bodies like it would have.
  virtual std::vector<Operation> Guide() const { return {}; }
  // Returns whether one operation may take far more steps than all the rest, as
  // one does that frees a batch.
  virtual bool IsLopsided() const { return false; }
  // Offers smaller versions of the reducer's best, which is of this kind.
  // Returns the last that it adopted, perhaps with its threads renumbered.
  virtual Counterexample Shrink(Reducer& reducer,
                                const Scenario& /*scenario*/) const {
    return reducer.best();
  }
};

// Says what the probes that put and take for long have shown.
struct ChurnCounts {
  static constexpr size_t kMostBatches = 4;

  // These are of the longest probe that began, and the longest that passed.
  int rounds_tried;
  int rounds_passed;
  // In these rounds, counted from 1, the target did a batch of work.
  std::array<int, kMostBatches> batches;
  int batch_count;
  bool frees_in_batches;
  // Most of what it allocated was not freed.
  bool piles_up;
};

// A runner's counts. They are valid when all zero, so they can be in shared
// memory.
struct BodyCounts {
  // If the checker could not decide some execution, this says why.
  FixedText<400> undecided_reason;
  // This many executions outgrew the invariant checker.
  std::atomic<uint64_t> unchecked;
  // One wait of an operation took this many background steps that its body did
  // not have.
  int most_extra_steps;
  // These say which calls took a step, and which either did or had all of their
  // accesses checked for races.
  SiteUse stepped;
  SiteUse checked;
  ChurnCounts churn;
  // A free-form body forked, ran for longer than its steps were chosen, or
  // asked the system for random numbers.
  bool forked;
  bool overdue;
  bool outlived_deadline;
  bool drew_entropy;
  // It allocated so much that freed memory had to be used again.
  bool crowded_heap;
  // GoogleTest skipped some test.
  bool skipped;
};

// Runs and judges the bodies of one target, in one process.
class BodyRunner : public Runnable {
 public:
  using ClaimFilter = std::function<bool(const std::string& claim)>;

  // Returns the bodies that must run before `body` and have not been returned
  // yet, or with null, those that must run before any. They make what is made
  // on first use, alike in every process.
  virtual std::vector<Body> WarmUpsFor(const TestBody* body) = 0;
  // Returns what is to run last in the process, or null.
  virtual Body TearDown() = 0;
  // It checks every invariant until this is called.
  virtual void SelectClaims(const ClaimFilter& wanted) = 0;

  // The body must outlive its executions.
  virtual void Load(const TestBody& body) = 0;
  // Call these around each execution. `spectator` may be null. Judge is given
  // what ended the execution early, and returns its failure if it has one.
  virtual void Prepare(Spectator* spectator) = 0;
  virtual std::optional<Finding> Judge(std::optional<Finding> ended) = 0;
  // Returns whether the finding holds up to the checks that are too dear for
  // one that will be passed over. If not, the execution is undecided.
  virtual bool Stands(const Finding& finding) = 0;

  // These are for an execution whose spectator `explains`. Explain moves the
  // evidence into the failure, and completes the summary if it `failed`.
  virtual Narrator& narrator() = 0;
  virtual void Explain(Failure& failure, bool failed) = 0;

  // Returns the symptom of a failure of the last execution, with what the
  // runner knows of it. That execution need not have had a spectator.
  virtual Symptom SymptomOfLast(Failure failure) = 0;

  // Returns how many operations the last execution called.
  virtual size_t operations() const = 0;
  // Judge leaves the history of a directed execution to the caller, who gets it
  // here. It is null if the body has no operations.
  virtual ParallelHistory* parallel_history() { return nullptr; }
};

// The bodies of one exploration, by number.
class BodySequence {
 public:
  virtual ~BodySequence() = default;

  // Returns a random body, which depends only on the seed and the number.
  virtual Body Draw(uint64_t number) const = 0;

  // Returns one that does as little as it can before its threads start.
  virtual Body DrawForFirstUse(uint64_t number) const { return Draw(number); }

  // These three are for the exhaustive strategy. Get returns null for a number
  // that has no body of its own.
  virtual uint64_t size() const = 0;
  virtual Body Get(uint64_t number) const = 0;
  virtual std::string Describe() const = 0;

  // Returns a body of each large size that Draw gives, from the smallest.
  virtual std::vector<Body> LargeBodies() const { return {}; }
  // Draw is to give none of the last `count` sizes.
  virtual void DropLargest(size_t /*count*/) {}

  // A probe is a body that is run once, for what its runner counts.
  struct Probe {
    Body body;
    // If this is false, a failure only ends the probing.
    bool judged = true;
  };
  // Returns the one that follows those which the counts tell of, if any.
  virtual Probe NextProbe(const BodyCounts& /*counts*/) const { return {}; }

  // Draw is to allow for what the first few bodies needed.
  virtual void Heed(const BodyCounts& /*first_few*/) {}
  // Returns a sentence for each thing that the bodies left out.
  virtual std::vector<std::string> Warnings(
      const BodyCounts& /*counts*/) const {
    return {};
  }
};

struct SequenceOptions {
  ExploreStrategy strategy;
  bool checks_invariants;
  // Bodies are to be like these operations.
  std::vector<Operation> guide;
  // An exhaustive sequence gives each call a value of its own, where that shows
  // as much as all choices of values would.
  bool prefers_fresh_values = false;
};

class BodyKind {
 public:
  // A free-form kind has one body for each target, which gets every execution.
  virtual bool is_free_form() const { return false; }
  // Each execution ends its process. It may also use files and ports, so only
  // one runs at a time.
  virtual bool needs_own_process() const { return false; }
  // Returns a thread's name, as far as that does not depend on an execution.
  virtual std::string NameOf(const Target& target, int thread) const = 0;

  virtual absl::StatusOr<Body> Parse(const ProgramText& text,
                                     const Target& target) const = 0;
  virtual absl::StatusOr<std::unique_ptr<BodySequence>> Plan(
      const Job& job, const SequenceOptions& options) const = 0;
  virtual std::unique_ptr<BodyRunner> MakeRunner(const Target& target,
                                                 const Conditions& conditions,
                                                 Execution& execution,
                                                 Detectors& detectors,
                                                 BodyCounts& counts) const = 0;

 protected:
  ~BodyKind() = default;
};

// Each of these three is in the folder of its kind.
const BodyKind& OperationsKind();
const BodyKind& FunctionKind();
const BodyKind& WholeProgramKind();

inline const BodyKind& BodyKindOf(const Target& target) {
  return InvocationOf(target) != nullptr ? WholeProgramKind()
         : IsFreeForm(target)            ? FunctionKind()
                                         : OperationsKind();
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_TEST_BODY_H_
