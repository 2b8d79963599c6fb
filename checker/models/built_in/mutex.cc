// A lock that anyone may release. The state is whether it is held.

#include "checker/models/models.h"

namespace linstress {
namespace {

class MutexMachine : public StateMachine {
 public:
  enum Kind : uint16_t { kAcquire, kRelease, kTryAcquire };

  explicit MutexMachine(const Partition& partition)
      : initial_(InitialOr(partition, Value::Bool(false))) {}

  State Initial() override { return initial_; }

  bool Step(const Operation& op, State& state) override {
    if (IsReadOnly(op)) return state.bits != 0;
    const State next = Value::Bool(op.kind != kRelease);
    return std::exchange(state, next) != next;
  }

  bool IsReadOnly(const Operation& op) const override {
    return op.kind == kTryAcquire && Refused(op);
  }

  std::string Describe(State state) const override {
    return state.bits != 0 ? "held" : "free";
  }

  std::vector<State> AllStates() override {
    return {Value::Bool(false), Value::Bool(true)};
  }

 private:
  State initial_;
};

}  // namespace

ModelPointer MutexModel() {
  return MakeModel<MutexMachine>(
      "mutex", /*keyed=*/false,
      {{.name = "acquire", .aliases = {"lock"}, .role = Role::kAcquire},
       {.name = "release", .aliases = {"unlock"}, .role = Role::kRelease},
       {.name = "try-acquire",
        .returns = Returns::kBool,
        .aliases = {"try-lock"},
        .role = Role::kTryAcquire}},
      {.holds = Holds::kFlag, .round_operations = 100});
}

}  // namespace linstress
