// Registers, and a map, which is a register for each key. The state is the
// value held, null at first.

#include <set>

#include "checker/models/models.h"
#include "checker/report/describe.h"

namespace linstress {
namespace {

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
      states.insert(
          {interval.operation->argument(0), interval.operation->argument(1)});
      if (states.size() > kFew) return {};
    }
    states.erase(Value());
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

class MapMachine : public RegisterMachine {
 public:
  enum Kind : uint16_t { kGet, kPut, kInsertIfAbsent, kErase };

  using RegisterMachine::RegisterMachine;

  bool Step(const Operation& op, State& state) override {
    const bool absent = state == Value::Null();
    if (op.kind == kErase) return Swap(op, !absent, Value::Null(), state);
    if (op.kind == kInsertIfAbsent)
      return Swap(op, absent, op.argument(), state);
    return RegisterMachine::Step(op, state);
  }

  bool IsReadOnly(const Operation& op) const override {
    return op.kind == kGet || (op.kind != kPut && Refused(op));
  }

  std::string Describe(State state) const override {
    return state == Value::Null() ? "absent" : RegisterMachine::Describe(state);
  }
};

}  // namespace

ModelPointer RegisterModel() {
  return MakeModel<RegisterMachine>(
      "register", /*keyed=*/false,
      {{"read", 0, Returns::kValue}, {"write", 1, Returns::kNothing}});
}

ModelPointer CasRegisterModel() {
  std::vector<OperationSpec> operations = RegisterModel()->operations();
  operations.push_back({"cas", 2, Returns::kBool, {"compare-and-set"}});
  return MakeModel<RegisterMachine>("cas-register", /*keyed=*/false,
                                    operations);
}

ModelPointer MapModel() {
  return MakeModel<MapMachine>(
      "map", /*keyed=*/true,
      {{"get", 0, Returns::kValue},
       {"put", 1, Returns::kNothing},
       {"insert-if-absent", 1, Returns::kBool, {"put-if-absent"}},
       {"erase", 0, Returns::kBool, {"delete", "remove"}}});
}

}  // namespace linstress
