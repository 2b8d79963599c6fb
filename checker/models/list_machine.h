// A container whose state is a whole list of its elements. A step copies the
// list, which is fine for the short histories that the monitors leave to the
// search.

#ifndef LINSTRESS_CHECKER_MODELS_LIST_MACHINE_H_
#define LINSTRESS_CHECKER_MODELS_LIST_MACHINE_H_

#include <string>
#include <vector>

#include "checker/models/container_machine.h"
#include "checker/models/list_states.h"

namespace linstress {

class ListMachine : public ContainerMachine {
 public:
  using ContainerMachine::ContainerMachine;

  State Initial() override;
  bool Step(const Operation& op, State& state) override {
    return StepOneWay(op, 0, state);
  }
  uint32_t Ways(const Operation& op, State state) override;
  bool StepOneWay(const Operation& op, uint32_t way, State& state) override;
  std::string Describe(State state) const override;
  size_t MemoryBytes() const override { return states_.bytes(); }

 protected:
  // An element's tag is whatever else its place depends on.
  struct Item {
    Value value;
    int64_t tag = 0;
  };
  using Items = std::vector<Item>;

  // Adds `value` where it belongs: by default, in ascending order. `put` is
  // null for an initial element.
  virtual void Insert(const Operation* put, Value value, Items& items) const;
  // Whether `take` may give the item at that index.
  virtual bool IsNext(const Operation& take, const Items& items,
                      size_t index) const = 0;

 private:
  Items Unpack(State state) const;
  State Pack(const Items& items);
  // The indexes that a take may give, with its result.
  std::vector<size_t> Choices(const Operation& take, const Items& items) const;

  ListStates states_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_LIST_MACHINE_H_
