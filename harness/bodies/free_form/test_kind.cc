// A function and a whole program, as kinds of test body.

#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/bodies/free_form/test_runner.h"
#include "harness/bodies/test_body.h"

namespace linstress {
namespace {

class TestSequence final : public BodySequence {
 public:
  explicit TestSequence(const ExploreShape& shape)
      : has_sizes_(shape.keys || shape.threads || shape.operations ||
                   shape.background_steps) {}

  Body Draw(uint64_t /*number*/) const override { return FreeFormBody::Get(); }
  uint64_t size() const override { return 1; }
  Body Get(uint64_t /*number*/) const override { return FreeFormBody::Get(); }
  std::string Describe() const override { return "the test"; }

  std::vector<std::string> Warnings(const BodyCounts& counts) const override {
    std::vector<std::string> warnings;
    if (has_sizes_) {
      warnings.emplace_back(
          "a test starts its own threads, so the numbers of threads, keys and "
          "operations that were given had no effect");
    }
    if (counts.skipped) warnings.emplace_back("GoogleTest skipped a test");
    if (counts.forked) {
      warnings.emplace_back(
          "the test forked, and what ran in the new process was not explored");
    }
    if (counts.drew_entropy) {
      warnings.emplace_back(
          "the test asked the system for random numbers, and got them from the "
          "seed, so only some of their values were tried");
    }
    if (counts.crowded_heap) {
      warnings.push_back(absl::StrCat(
          "once a thread had allocated ", Heap::kCrowdedBytes >> 20,
          " MiB, freed memory was handed out again, so a later use of it may "
          "have been missed"));
    }
    if (counts.outlived_deadline) {
      warnings.emplace_back(
          "a timeout of a second or more did not end although the clock passed "
          "its deadline, since other threads could run; --timeouts any lets it "
          "end");
    }
    if (counts.overdue) {
      warnings.push_back(absl::StrCat(
          "after ", Count(Fairness::kMostLoggedSteps, "step"), ", or ",
          WithCommas(Fairness::kStepsUntilOverdue),
          " that changed nothing, the threads only took turns; a shorter test "
          "would be explored to its end"));
    }
    return warnings;
  }

 private:
  const bool has_sizes_;
};

class TestKind final : public BodyKind {
 public:
  explicit constexpr TestKind(bool whole_program)
      : whole_program_(whole_program) {}

  bool is_free_form() const override { return true; }
  bool needs_own_process() const override { return whole_program_; }
  std::string NameOf(const Target& /*target*/, int thread) const override {
    return FreeFormThreadName(thread);
  }

  absl::StatusOr<Body> Parse(const ProgramText& text,
                             const Target& target) const override {
    if (text.tree.empty() && text.setup.empty() && text.threads.empty())
      return FreeFormBody::Get();
    return Invalid(Quoted(target.name), " is a test, and has no operations");
  }

  absl::StatusOr<std::unique_ptr<BodySequence>> Plan(
      const Job& job, const SequenceOptions& /*options*/) const override {
    const ExploreShape& shape = job.scenario.explore;
    if (shape.program)
      RETURN_IF_ERROR(Parse(*shape.program, *job.target).status());
    return std::make_unique<TestSequence>(shape);
  }

  std::unique_ptr<BodyRunner> MakeRunner(const Target& target,
                                         const Conditions& /*conditions*/,
                                         Execution& execution,
                                         Detectors& /*detectors*/,
                                         BodyCounts& counts) const override {
    return std::make_unique<TestRunner>(target, execution, counts);
  }

 private:
  const bool whole_program_;
};

}  // namespace

const BodyKind& FunctionKind() {
  static constexpr TestKind kFunctions(/*whole_program=*/false);
  return kFunctions;
}

const BodyKind& WholeProgramKind() {
  static constexpr TestKind kWholePrograms(/*whole_program=*/true);
  return kWholePrograms;
}

}  // namespace linstress
