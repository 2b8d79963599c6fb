// A map, which is a register for each key.

#include "checker/models/models.h"
#include "checker/models/register_machine.h"

namespace linstress {
namespace {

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

ModelPointer MapModel() {
  return MakeModel<MapMachine>(
      "map", /*keyed=*/true,
      {{.name = "get", .returns = Returns::kValue, .role = Role::kRead},
       {.name = "put", .arguments = 1, .role = Role::kWrite},
       {.name = "insert-if-absent",
        .arguments = 1,
        .returns = Returns::kBool,
        .aliases = {"put-if-absent"},
        .role = Role::kInsert},
       {.name = "erase",
        .returns = Returns::kBool,
        .aliases = {"delete", "remove"},
        .role = Role::kRemove}},
      {.round_operations = 2000, .list_values = true});
}

}  // namespace linstress
