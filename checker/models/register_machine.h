// What registers and maps share. The state is the value held, null at first.

#ifndef LINSTRESS_CHECKER_MODELS_REGISTER_MACHINE_H_
#define LINSTRESS_CHECKER_MODELS_REGISTER_MACHINE_H_

#include <set>
#include <string>
#include <vector>

#include "checker/models/models.h"
#include "checker/models/monitored_register.h"
#include "checker/report/describe.h"

namespace linstress {

// In the order of MonitoredRegister::PlainKind.
inline std::vector<OperationSpec> RegisterOperations() {
  return {{.name = "read", .returns = Returns::kValue, .role = Role::kRead},
          {.name = "write", .arguments = 1, .role = Role::kWrite}};
}

class RegisterMachine : public MonitoredRegister {
 public:
  static constexpr uint16_t kCas = 2;

  using MonitoredRegister::MonitoredRegister;

  State Initial() override { return InitialOr(partition(), Value::Null()); }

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
    return DescribeValue(partition().history, state);
  }

  std::vector<State> AllStates() override {
    constexpr size_t kFew = 32;
    std::set<State> states = {Initial(), Value::Null()};
    for (const Interval& interval : partition().intervals) {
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
  Access AccessOf(const Operation& op) override {
    if (op.kind == kRead) return {Access::Kind::kRead, op.result()};
    if (op.kind != kWrite && Refused(op)) return {};
    // The last argument, or null for a map's erase.
    return {Access::Kind::kWrite, !op.argument(1).absent() ? op.argument(1)
                                  : op.argument().absent() ? Value::Null()
                                                           : op.argument()};
  }

  static bool Swap(const Operation& op, bool applies, Value next,
                   State& state) {
    if (!Returned(op, Value::Bool(applies))) return false;
    if (applies) state = next;
    return true;
  }
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_REGISTER_MACHINE_H_
