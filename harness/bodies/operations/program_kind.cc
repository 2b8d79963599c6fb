// Programs of operations as a kind of test body, and the programs that an
// exploration goes through.

#include <utility>

#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/bodies/operations/churn.h"
#include "harness/bodies/operations/program_runner.h"
#include "harness/bodies/operations/programs.h"
#include "harness/bodies/operations/sizes.h"

namespace linstress {
namespace {

constexpr ProgramBounds kSampledBounds{
    .keys = 4, .threads = 3, .operations = 2, .background_steps = 2};
constexpr ProgramBounds kExhaustiveBounds{
    .keys = 3, .threads = 2, .operations = 1, .background_steps = 1};

class ProgramSequence final : public BodySequence {
 public:
  ProgramSequence(const Job& job, Workload workload,
                  std::vector<Operation> guide)
      : target_(*job.target),
        seed_(job.seed),
        balanced_(target_.has_background &&
                  job.scenario.maintenance == Scenario::Maintenance::kBalance),
        workload_(std::move(workload)),
        guide_(std::move(guide)) {}

  absl::Status Plan(const ExploreShape& shape, const SequenceOptions& options) {
    const bool exhaustive = options.strategy == ExploreStrategy::kExhaustive;
    const ProgramBounds& usual =
        exhaustive ? kExhaustiveBounds : kSampledBounds;
    // In one more step, what the others retired can be freed.
    const int steps = usual.background_steps + (balanced_ ? 1 : 0);
    bounds_ = {
        shape.keys.value_or(usual.keys), shape.threads.value_or(usual.threads),
        shape.operations.value_or(usual.operations),
        target_.has_background ? shape.background_steps.value_or(steps) : 0};
    bounds_.fresh_values = options.prefers_fresh_values &&
                           shape.keys.value_or(1) == 1 &&
                           PutsFreshValues(target_);
    may_add_steps_ = !exhaustive && !shape.background_steps;
    if (shape.program) {
      ASSIGN_OR_RETURN(fixed_, At("\"explore\": \"program\"",
                                  ParseProgram(*shape.program, target_)));
    } else if (exhaustive) {
      ASSIGN_OR_RETURN(space_, ProgramSpace::Make(target_, bounds_));
    } else if (options.strategy == ExploreStrategy::kMixed) {
      mix_.emplace(target_, shape, bounds_, options.checks_invariants);
    }
    if (!options.checks_invariants) return absl::OkStatus();
    return At("\"explore\"", PartsOf(target_).CheckerFits(
                                 bounds_, fixed_ ? &*fixed_ : nullptr));
  }

  Body Draw(uint64_t number) const override {
    if (fixed_) return ProgramBody::Make(target_, *fixed_);
    Random random(SubSeed(seed_, 2 * number));
    ProgramBounds bounds = mix_ ? mix_->Draw(random) : bounds_;
    // It has its own choices, so the other programs do not depend on a probe.
    Random churning(SubSeed(SubSeed(seed_, 2 * number), 0));
    if (const int rounds = churn_.Draw(churning))
      bounds = mix_->Churned(rounds);
    if (number % 2 == 1) bounds.background_steps += more_steps_;
    return ProgramBody::Make(target_,
                             RandomProgram(random, workload_, bounds, guide_));
  }

  Body DrawForFirstUse(uint64_t number) const override {
    constexpr int kTries = 50;
    if (fixed_) return Draw(number);
    const Roles roles(target_);
    Random random(SubSeed(~seed_, number));
    for (int i = 0; i < kTries; ++i) {
      Program program = RandomProgram(random, workload_, bounds_, guide_);
      program.setup.clear();
      if (FlawOf(program, roles) == nullptr)
        return ProgramBody::Make(target_, std::move(program));
    }
    return Draw(number);
  }

  uint64_t size() const override { return space_ ? space_->size() : 1; }

  Body Get(uint64_t number) const override {
    std::optional<Program> program = space_ ? space_->Get(number) : fixed_;
    return program ? ProgramBody::Make(target_, *std::move(program)) : nullptr;
  }

  std::string Describe() const override {
    return absl::StrCat(
        space_ ? space_->Describe(PartsOf(target_).NameOf(kBackgroundThread))
               : "the given program",
        balanced_ ? ", maintenance balance" : "");
  }

  std::vector<Body> LargeBodies() const override {
    std::vector<Body> bodies;
    for (const ProgramBounds& bounds :
         mix_ ? mix_->Fills() : std::vector<ProgramBounds>()) {
      Random random(bodies.size());
      bodies.push_back(
          ProgramBody::Make(target_, RandomProgram(random, workload_, bounds)));
    }
    return bodies;
  }

  void DropLargest(size_t count) override {
    if (mix_) mix_->DropFillsFrom(mix_->Fills().size() - count);
  }

  Probe NextProbe(const BodyCounts& counts) const override {
    const std::optional<ChurnMix::Probe> probe =
        mix_ && mix_->may_churn() ? ChurnMix::NextProbe(counts.churn)
                                  : std::nullopt;
    if (!probe) return {};
    return {ProgramBody::Make(target_, ChurnProbe(workload_, probe->rounds)),
            probe->judged};
  }

  // An extra step runs only when the other threads are stuck, so few of their
  // steps can come beside it. Only a program's own steps can come at any point.
  void Heed(const BodyCounts& first_few) override {
    churn_ = ChurnMix(first_few.churn);
    if (may_add_steps_) {
      more_steps_ = std::min(2 * first_few.most_extra_steps,
                             kMaxProgramOperations - bounds_.background_steps);
    }
  }

  std::vector<std::string> Warnings(const BodyCounts& counts) const override {
    std::vector<std::string> warnings;
    if (mix_) warnings = mix_->Warnings();
    if (const std::optional<std::string> warning = churn_.Warning())
      warnings.push_back(*warning);
    // A set-up fills any container whose capacity is at most kLongestFill.
    if (const std::optional<std::string> unfilled = WarnOfUnfilled(target_, 0);
        unfilled && !fixed_ && target_.terms.capacity > kLongestFill)
      warnings.push_back(*unfilled);
    const int steps =
        space_ || fixed_ ? 0 : bounds_.background_steps + more_steps_;
    if (counts.most_extra_steps > steps) {
      warnings.push_back(absl::StrCat(
          "operations waited for more steps of the background task than their "
          "programs had; the extra steps ran only once the other threads were "
          "stuck, so a race with them may have been missed (--sys-operations "
          "gives a program up to ",
          kMaxProgramOperations, ")"));
    }
    return warnings;
  }

 private:
  const Target& target_;
  const uint64_t seed_;
  const bool balanced_;
  const Workload workload_;
  const std::vector<Operation> guide_;
  ProgramBounds bounds_{};
  // Every other program may have this many more background steps.
  int more_steps_ = 0;
  bool may_add_steps_ = false;
  std::optional<SizeMix> mix_;
  ChurnMix churn_;
  std::optional<Program> fixed_;
  std::optional<ProgramSpace> space_;
};

class ProgramKind final : public BodyKind {
 public:
  std::string NameOf(const Target& target, int thread) const override {
    return PartsOf(target).NameOf(thread);
  }

  absl::StatusOr<Body> Parse(const ProgramText& text,
                             const Target& target) const override {
    ASSIGN_OR_RETURN(Program program, ParseProgram(text, target));
    return ProgramBody::Make(target, std::move(program));
  }

  absl::StatusOr<std::unique_ptr<BodySequence>> Plan(
      const Job& job, const SequenceOptions& options) const override {
    ASSIGN_OR_RETURN(Workload workload,
                     Workload::Make(job.scenario, *job.target));
    auto sequence = std::make_unique<ProgramSequence>(job, std::move(workload),
                                                      options.guide);
    RETURN_IF_ERROR(At("scenario " + Quoted(job.scenario.name),
                       sequence->Plan(job.scenario.explore, options)));
    return sequence;
  }

  std::unique_ptr<BodyRunner> MakeRunner(const Target& target,
                                         const Conditions& conditions,
                                         Execution& execution,
                                         Detectors& detectors,
                                         BodyCounts& counts) const override {
    return std::make_unique<ProgramRunner>(target, conditions, execution,
                                           detectors, counts);
  }
};

}  // namespace

const BodyKind& OperationsKind() {
  static constexpr ProgramKind kPrograms;
  return kPrograms;
}

}  // namespace linstress
