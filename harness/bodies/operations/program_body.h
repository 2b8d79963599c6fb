// A program of operations, as a test body.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_BODY_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_BODY_H_

#include <memory>
#include <utility>

#include "harness/bodies/operations/program.h"
#include "harness/bodies/test_body.h"

namespace linstress {

class ProgramBody final : public TestBody {
 public:
  static Body Make(const Target& target, Program program,
                   Phase phase = Phase::kTest) {
    return std::make_shared<ProgramBody>(target, std::move(program), phase);
  }
  // `body` must be of this kind.
  static const ProgramBody& Of(const TestBody& body) {
    return static_cast<const ProgramBody&>(body);
  }

  ProgramBody(const Target& target, Program program, Phase phase)
      : target_(target), program_(std::move(program)), phase_(phase) {}

  ProgramText Store() const override { return ToText(program_, target_); }
  std::vector<Operation> Guide() const override {
    return program_.AllOperations();
  }
  bool IsLopsided() const override { return program_.churns; }
  // This is in smaller_programs.cc.
  Counterexample Shrink(Reducer& reducer,
                        const Scenario& scenario) const override;

  const Program& program() const { return program_; }
  Phase phase() const { return phase_; }

 private:
  const Target& target_;
  const Program program_;
  const Phase phase_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_BODY_H_
