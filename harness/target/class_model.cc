// The parts of a class's model that do not depend on the class.

#include "harness/target/class_model.h"

#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "linstress/internal/class_model.h"

namespace linstress {
namespace {

// Returns the results to try for a pending call that has many right ones.
std::vector<Value> LikelyResults(const History& history) {
  constexpr int64_t kLargestGuess = 32;
  std::set<Value> results = {Value::Null()};
  for (int64_t number = -1; number <= kLargestGuess; ++number)
    results.insert(Value::Int(number));
  for (const Operation& op : history.operations())
    results.insert({op.argument(), op.pending ? Value() : op.result()});
  results.erase(Value());
  return {results.begin(), results.end()};
}

class ClassMachine : public StateMachine {
 public:
  ClassMachine(const Model& model, const History& history,
               std::unique_ptr<internal::ClassStates> states)
      : model_(model), history_(history), states_(std::move(states)) {}

  State Initial() override { return Reach(states_->Initial(), {}, 0); }

  bool Step(const Operation& op, State& state) override {
    return StepOneWay(op, 0, state);
  }

  uint32_t Ways(const Operation& op, State /*state*/) override {
    return Guesses(op) ? static_cast<uint32_t>(Likely().size()) : 1;
  }

  bool StepOneWay(const Operation& op, uint32_t way, State& state) override {
    const Value result = Guesses(op)  ? Likely()[way]
                         : op.pending ? Value()
                                      : op.result();
    const std::optional<int64_t> next =
        states_->After(state.bits, op, result, history_);
    if (next) state = Reach(*next, op, state.bits);
    return next.has_value();
  }

  bool IsReadOnly(const Operation& op) const override {
    return states_->IsReadOnly(op);
  }

  std::string Describe(State state) const override {
    if (std::optional<std::string> own = states_->Describe(state.bits))
      return *std::move(own);
    std::vector<Operation> calls;
    int64_t at = state.bits;
    for (; at != 0 && calls.size() < kCallsThatDescribe; at = reached_[at].from)
      calls.insert(calls.begin(), reached_[at].op);
    return DescribeByCalls(history_, calls, at != 0);
  }

  // What a state holds on the heap can only be guessed.
  size_t MemoryBytes() const override {
    return reached_.size() * (states_->BytesOfOne() + sizeof(Reached) + 512);
  }

 private:
  // A state remembers the first step that reached it.
  struct Reached {
    Operation op;
    int64_t from;
  };

  bool Guesses(const Operation& op) const {
    return op.pending && model_.operations()[op.kind].many_results;
  }

  const std::vector<Value>& Likely() {
    if (likely_.empty()) likely_ = LikelyResults(history_);
    return likely_;
  }

  State Reach(int64_t state, const Operation& op, int64_t from) {
    if (state == std::ssize(reached_)) reached_.push_back({op, from});
    return Value::Int(state);
  }

  const Model& model_;
  const History& history_;
  const std::unique_ptr<internal::ClassStates> states_;
  std::vector<Reached> reached_;
  std::vector<Value> likely_;
};

class ClassModel : public Model {
 public:
  using MakeStates = std::function<std::unique_ptr<internal::ClassStates>()>;

  ClassModel(std::string name, std::vector<OperationSpec> operations,
             MakeStates make_states)
      : Model(std::move(name), /*keyed=*/false, std::move(operations),
              {.list_values = true}),
        make_states_(std::move(make_states)) {}

  std::unique_ptr<StateMachine> Start(
      const Partition& partition) const override {
    return std::make_unique<ClassMachine>(*this, partition.history,
                                          make_states_());
  }

 private:
  const MakeStates make_states_;
};

}  // namespace

std::shared_ptr<const Model> internal::MakeClassModel(
    std::string name, std::vector<OperationSpec> operations,
    ClassModel::MakeStates make_states) {
  return std::make_shared<ClassModel>(std::move(name), std::move(operations),
                                      std::move(make_states));
}

std::string DescribeByCalls(const History& history,
                            const std::vector<Operation>& calls, bool more) {
  if (calls.empty()) return "as constructed";
  std::string text = more ? "in the state after ..., " : "in the state after ";
  for (const Operation& op : calls) {
    // Where several results are right, the call alone does not tell the state.
    const bool with_result =
        history.model().operations()[op.kind].many_results && !op.pending;
    absl::StrAppend(&text, &op == calls.data() ? "" : ", ",
                    with_result ? DescribeOperation(history, op)
                                : DescribeCall(history, op));
  }
  return text;
}

}  // namespace linstress
