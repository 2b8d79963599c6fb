#include "harness/target/free_form.h"

#include <memory>
#include <utility>

#include "linstress/test.h"

namespace linstress {
namespace {

// Every history of this model is linearizable.
class TestModel final : public Model {
 public:
  // Each round starts a worker, so it runs a short test several times.
  TestModel()
      : Model("test", /*keyed=*/false,
              {{"run", 0, OperationSpec::Returns::kNothing}},
              {.round_operations = 4}) {}

  std::unique_ptr<StateMachine> Start(
      const Partition& /*partition*/) const override {
    return std::make_unique<Machine>();
  }

 private:
  class Machine final : public StateMachine {
   public:
    State Initial() override { return Value::Int(0); }
    bool Step(const Operation& /*op*/, State& /*state*/) override {
      return true;
    }
    bool IsReadOnly(const Operation& /*op*/) const override { return true; }
    std::string Describe(State /*state*/) const override { return "any"; }
  };
};

}  // namespace

const std::shared_ptr<const Model>& FreeFormModel() {
  static const auto& model =
      *new std::shared_ptr<const Model>(std::make_shared<TestModel>());
  return model;
}

Target MakeFreeFormTarget(std::string name, FreeFormTest test) {
  Target target;
  target.name = std::move(name);
  target.description = test.invocation ? "a whole program" : "a test";
  if (!test.body) target.error = "its function is empty";
  target.model = FreeFormModel();
  target.operations = {0};
  target.one_thread = {{0}};
  target.test = std::make_shared<FreeFormTest>(std::move(test));
  return target;
}

Target TestTarget(std::string name, std::function<void()> body) {
  return MakeFreeFormTarget(std::move(name), {std::move(body)});
}

}  // namespace linstress
