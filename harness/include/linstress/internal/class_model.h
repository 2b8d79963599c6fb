// Turns a user's sequential class into a model.

#ifndef LINSTRESS_INTERNAL_CLASS_MODEL_H_
#define LINSTRESS_INTERNAL_CLASS_MODEL_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "linstress/internal/adapters.h"
#include "linstress/model.h"

namespace linstress::internal {

// Whether a call's `result` and `text` are what the history has recorded. A
// history file does not tell 12 from "12".
inline bool IsResult(Value result, const std::string& text, Value recorded,
                     const History& history) {
  if (result.type != Value::Type::kString) return result == recorded;
  return recorded.type == Value::Type::kString
             ? text == history.String(recorded)
             : recorded.type == Value::Type::kInt &&
                   text == std::to_string(recorded.bits);
}

template <typename Sequential>
struct ClassStep {
  Call<Sequential> call;
  bool read_only;
};

// Each distinct value of the class is a numbered state.
template <typename Sequential>
class ClassModel : public Model {
 public:
  ClassModel(std::string name, std::vector<OperationSpec> operations,
             std::vector<ClassStep<Sequential>> steps)
      : Model(std::move(name), /*keyed=*/false, std::move(operations)),
        steps_(std::move(steps)) {}

  std::unique_ptr<StateMachine> Start(
      const Partition& partition) const override {
    return std::make_unique<Machine>(steps_, partition.history);
  }

 private:
  class Machine : public StateMachine {
   public:
    Machine(const std::vector<ClassStep<Sequential>>& steps,
            const History& history)
        : steps_(steps), history_(history) {}

    State Initial() override { return Number(Sequential()); }

    bool Step(const Operation& op, State& state) override {
      Sequential next = *states_[state.bits];
      std::string text;
      const Value result = steps_[op.kind].call(next, op, text);
      if (!op.pending && !IsResult(result, text, op.result(), history_))
        return false;
      state = Number(std::move(next));
      return true;
    }

    bool IsReadOnly(const Operation& op) const override {
      return steps_[op.kind].read_only;
    }

    std::string Describe(State state) const override {
      if constexpr (requires(const Sequential& s) { s.ToString(); }) {
        return states_[state.bits]->ToString();
      } else {
        return state.bits == 0 ? "as constructed"
                               : "in state " + std::to_string(state.bits);
      }
    }

    // What a state holds on the heap can only be guessed.
    size_t MemoryBytes() const override {
      return states_.size() * (sizeof(Sequential) + 512);
    }

   private:
    State Number(Sequential object) {
      const auto [entry, added] =
          numbers_.try_emplace(std::move(object), states_.size());
      if (added) states_.push_back(&entry->first);
      return Value::Int(entry->second);
    }

    const std::vector<ClassStep<Sequential>>& steps_;
    const History& history_;
    std::map<Sequential, int64_t> numbers_;
    std::vector<const Sequential*> states_;
  };

  std::vector<ClassStep<Sequential>> steps_;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_CLASS_MODEL_H_
