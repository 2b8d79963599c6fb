// What registers and maps share. The state is the value held, null at first.

#ifndef LINSTRESS_CHECKER_MODELS_REGISTER_MACHINE_H_
#define LINSTRESS_CHECKER_MODELS_REGISTER_MACHINE_H_

#include <set>
#include <string>
#include <vector>

#include "checker/models/models.h"
#include "checker/report/describe.h"

namespace linstress {

// In the order of RegisterMachine::Kind.
inline std::vector<OperationSpec> RegisterOperations() {
  return {{.name = "read", .returns = Returns::kValue, .role = Role::kRead},
          {.name = "write", .arguments = 1, .role = Role::kWrite}};
}

class RegisterMachine : public StateMachine {
 public:
  enum Kind : uint16_t { kRead, kWrite, kCas };

  explicit RegisterMachine(const Partition& partition)
      : partition_(partition) {}

  State Initial() override { return InitialOr(partition_, Value::Null()); }

  bool Step(const Operation& op, State& state) override {
    if (op.kind == kRead) return Returned(op, state);
    if (op.kind == kCas) {
      return Swap(op, state == op.argument(0), op.argument(1), state);
    }
    state = op.argument();
    return true;
  }

  bool IsReadOnly(const Operation& op) const override {
    return op.kind == kRead || (op.kind != kWrite && Refused(op)) ||
           (op.kind == kCas && op.argument(0) == op.argument(1));
  }

  std::string Describe(State state) const override {
    return DescribeValue(partition_.history, state);
  }

  std::vector<State> AllStates() override {
    constexpr size_t kFew = 32;
    std::set<State> states = {Initial(), Value::Null()};
    for (const Interval& interval : partition_.intervals) {
      const Operation& op = *interval.operation;
      states.insert({op.argument(0), op.argument(1),
                     op.kind == kRead ? op.result() : Value()});
      if (states.size() > kFew) return {};
    }
    states.erase(Value());
    // All the values that no operation names behave as this one does.
    State unnamed = Value::Int(0);
    while (!states.insert(unnamed).second) ++unnamed.bits;
    return {states.begin(), states.end()};
  }

 protected:
  static bool Swap(const Operation& op, bool applies, Value next,
                   State& state) {
    if (!Returned(op, Value::Bool(applies))) return false;
    if (applies) state = next;
    return true;
  }

 private:
  const Partition& partition_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_REGISTER_MACHINE_H_
