// Runs a function or a whole program on the main thread. Whatever ends an
// execution early is its failure, and there is nothing else to judge.

#ifndef LINSTRESS_HARNESS_BODIES_FREE_FORM_TEST_RUNNER_H_
#define LINSTRESS_HARNESS_BODIES_FREE_FORM_TEST_RUNNER_H_

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "harness/bodies/free_form/output.h"
#include "harness/bodies/test_body.h"

namespace linstress {

// The target says what runs, so the body has nothing to store.
class FreeFormBody final : public TestBody {
 public:
  // Every test has this one, so that an engine knows that it is the same.
  static const Body& Get();

  ProgramText Store() const override { return {}; }
};

// Returns "main", or "thread 1" for the first that the test starts.
std::string FreeFormThreadName(int thread);

class TestRunner final : public BodyRunner {
 public:
  TestRunner(const Target& target, Execution& execution, BodyCounts& counts);

  std::vector<Body> WarmUpsFor(const TestBody* body) override;
  Body TearDown() override { return nullptr; }
  void SelectClaims(const ClaimFilter& /*wanted*/) override {}
  void Load(const TestBody& body) override;
  void Prepare(Spectator* spectator) override;
  std::optional<Finding> Judge(std::optional<Finding> ended) override;
  bool Stands(const Finding& /*finding*/) override { return true; }
  Narrator& narrator() override { return *narrator_; }
  void Explain(Failure& failure, bool failed) override;
  Symptom SymptomOfLast(Failure failure) override { return SymptomOf(failure); }
  size_t operations() const override { return 0; }

  void RunThread(int thread) override;
  std::string NameOf(int thread) const override;
  bool is_free_form() const override { return true; }

 private:
  // Returns a sentence if the failure needs little or nothing of the scheduler.
  std::optional<std::string> HintAtSchedule(const Finding& finding) const;

  const FreeFormTest& test_;
  Execution& execution_;
  BodyCounts& counts_;
  TestOutput output_;
  // It differs from the usual body only in its address.
  const Body warm_up_ = std::make_shared<FreeFormBody>();
  bool has_given_warm_up_ = false;
  bool warms_up_ = false;
  // These are the threads of the steps of a warm-up that passed.
  std::optional<std::vector<int>> first_steps_;
  // These are the lines that have started threads, by code and stack.
  mutable std::map<std::pair<Code, uint32_t>, std::string> origins_;

  // These are of the running execution, or else of the last.
  Spectator* spectator_ = nullptr;
  EventObserver* observer_ = nullptr;
  std::unique_ptr<Narrator> narrator_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_FREE_FORM_TEST_RUNNER_H_
