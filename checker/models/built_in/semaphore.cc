// A counting semaphore. The state is its permits, of which it starts with none.

#include "checker/models/models.h"

namespace linstress {
namespace {

class SemaphoreMachine : public StateMachine {
 public:
  enum Kind : uint16_t { kAcquire, kRelease, kTryAcquire };

  explicit SemaphoreMachine(const Partition& partition)
      : initial_(InitialOr(partition, Value::Int(0))) {}

  State Initial() override { return initial_; }

  bool Step(const Operation& op, State& state) override {
    if (IsReadOnly(op)) return state.bits <= 0;
    if (op.kind == kRelease)
      return !__builtin_add_overflow(state.bits, 1, &state.bits);
    if (state.bits <= 0) return false;
    --state.bits;
    return true;
  }

  bool IsReadOnly(const Operation& op) const override {
    return op.kind == kTryAcquire && Refused(op);
  }

  std::string Describe(State state) const override {
    return "at " + std::to_string(state.bits);
  }

 private:
  State initial_;
};

}  // namespace

ModelPointer SemaphoreModel() {
  return MakeModel<SemaphoreMachine>(
      "semaphore", /*keyed=*/false,
      {{.name = "acquire", .role = Role::kAcquire},
       {.name = "release", .role = Role::kRelease},
       {.name = "try-acquire",
        .returns = Returns::kBool,
        .role = Role::kTryAcquire}},
      {.holds = Holds::kInteger, .round_operations = 100});
}

}  // namespace linstress
