#include "harness/target/itself.h"

#include <map>
#include <nlohmann/json.hpp>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/util/json.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// Orders never merge, so there are as many states as orders.
constexpr int kItselfRoundOperations = 4;
// A result that is one of two at random survives this once in a million.
constexpr int kRepeatsOfAViolation = 20;
constexpr absl::Duration kGraceForAStep = absl::Seconds(5);

struct Unrepeatable {
  std::string call;
};

class ItselfModel : public Model {
 public:
  ItselfModel(const Target& target, std::vector<OperationSpec> operations)
      : Model(target.name + "-model", /*keyed=*/false, std::move(operations),
              {.round_operations = kItselfRoundOperations}),
        make_(target.make),
        set_up_thread_(target.set_up_thread) {}

  std::unique_ptr<StateMachine> Start(
      const Partition& partition) const override;

  std::unique_ptr<Instance> Make() const { return make_({}); }
  void SetUpThread() const {
    if (set_up_thread_) set_up_thread_();
  }

 private:
  const decltype(Target::make) make_;
  const std::function<void()> set_up_thread_;
};

// What an operation gave on one thread. Unset if it threw.
using Answer = std::optional<std::pair<Value, std::string>>;

Answer Ask(Instance& instance, const Operation& op) {
  try {
    std::string text;
    const Value value = instance.Apply(op, text);
    return std::pair(value, std::move(text));
  } catch (const std::bad_alloc&) {
    throw;
  } catch (...) {
    return std::nullopt;
  }
}

class ItselfMachine : public StateMachine {
 public:
  ItselfMachine(const ItselfModel& model, const History& history)
      : model_(model), history_(history) {}

  State Initial() override { return Value::Int(0); }

  bool Step(const Operation& op, State& state) override {
    const auto [entry, added] = numbers_.try_emplace(
        {state.bits, op.kind, op.argument(0), op.argument(1)}, steps_.size());
    if (added) {
      GoTo(state.bits);
      steps_.push_back({op, state.bits, Ask(*instance_, op)});
      at_ = entry->second;
    }
    state.bits = entry->second;
    const Answer& answer = steps_[state.bits].answer;
    return answer &&
           (op.pending || internal::IsResult(answer->first, answer->second,
                                             op.result(), history_));
  }

  // A const function may still change a mutable member.
  bool IsReadOnly(const Operation& /*op*/) const override { return false; }

  std::string Describe(State state) const override {
    constexpr size_t kShown = 6;
    const std::vector<int64_t> path = PathTo(state.bits);
    if (path.empty()) return "as constructed";
    std::string text = path.size() > kShown ? "in the state after ..., "
                                            : "in the state after ";
    for (const int64_t step :
         std::span(path).last(std::min(kShown, path.size()))) {
      absl::StrAppend(&text, DescribeCall(history_, steps_[step].op),
                      step == path.back() ? "" : ", ");
    }
    return text;
  }

  size_t MemoryBytes() const override {
    return 2 * steps_.capacity() * sizeof(Taken);
  }

 private:
  struct Taken {
    Operation op;
    int64_t from = 0;
    Answer answer;
  };

  std::vector<int64_t> PathTo(int64_t state) const {
    std::vector<int64_t> path;
    for (; state != 0; state = steps_[state].from) path.push_back(state);
    return {path.rbegin(), path.rend()};
  }

  void GoTo(int64_t state) {
    if (at_ == state) return;

    instance_ = model_.Make();
    for (const int64_t step : PathTo(state)) {
      if (Ask(*instance_, steps_[step].op) != steps_[step].answer)
        throw Unrepeatable{DescribeCall(history_, steps_[step].op)};
    }
  }

  const ItselfModel& model_;
  const History& history_;
  // By the state that each leads to.
  std::vector<Taken> steps_{1};
  std::map<std::tuple<int64_t, uint16_t, Value, Value>, int64_t> numbers_;
  std::unique_ptr<Instance> instance_;
  int64_t at_ = -1;
};

std::unique_ptr<StateMachine> ItselfModel::Start(
    const Partition& partition) const {
  return std::make_unique<ItselfMachine>(*this, partition.history);
}

// Throws unless the history's operations give the same results every time.
void RepeatOnOneThread(const ItselfModel& model, const History& history) {
  std::vector<Answer> first;
  for (int repeat = 0; repeat <= kRepeatsOfAViolation; ++repeat) {
    const std::unique_ptr<Instance> instance = model.Make();
    for (size_t i = 0; i < history.operations().size(); ++i) {
      const Operation& op = history.operations()[i];
      const Answer answer = Ask(*instance, op);
      if (repeat == 0) first.push_back(answer);
      if (answer != first[i]) throw Unrepeatable{DescribeCall(history, op)};
      if (!answer) break;
    }
  }
}

CheckResult Undecided(std::string reason) {
  CheckResult result;
  result.verdict = Verdict::kInconclusive;
  result.reason = std::move(reason);
  return result;
}

// The fields of a result, to send them from a child in this order.
auto FieldsOf(CheckResult& result) {
  Witness& witness = result.witness;
  return std::tie(result.verdict, result.partitions, result.key.bits,
                  result.key.type, result.reason, result.order,
                  witness.operations, witness.optional, witness.blocked,
                  witness.start, witness.explanation);
}

}  // namespace

std::shared_ptr<const Model> MakeItselfModel(
    const Target& target, std::vector<OperationSpec> operations) {
  return std::make_shared<ItselfModel>(target, std::move(operations));
}

bool IsItself(const Model& model) {
  return dynamic_cast<const ItselfModel*>(&model) != nullptr;
}

absl::StatusOr<CheckResult> CheckHere(const History& history,
                                      const CheckOptions& options) {
  const auto* model = dynamic_cast<const ItselfModel*>(&history.model());
  if (model == nullptr) return Check(history, options);
  CheckOptions on_this_thread = options;
  on_this_thread.threads = 1;
  try {
    ASSIGN_OR_RETURN(CheckResult result, Check(history, on_this_thread));
    if (result.verdict == Verdict::kViolation)
      RepeatOnOneThread(*model, history);
    return result;
  } catch (const Unrepeatable& unrepeatable) {
    return Undecided(
        absl::StrCat("on one thread, ", unrepeatable.call,
                     " gave different results after the same calls, so the "
                     "structure cannot be its own model"));
  }
}

absl::StatusOr<CheckResult> CheckApart(const History& history,
                                       const CheckOptions& options) {
  const auto* model = dynamic_cast<const ItselfModel*>(&history.model());
  if (model == nullptr) return Check(history, options);
  ASSIGN_OR_RETURN(
      const std::unique_ptr<Child> child, Child::Start([&] {
        model->SetUpThread();
        absl::StatusOr<CheckResult> result = CheckHere(history, options);
        return Compact(result.ok()
                           ? Json(FieldsOf(*result))
                           : Json(std::string(result.status().message())));
      }));
  // The search has the timeout, and so has the witness.
  const Stopwatch stopwatch;
  while (!child->WaitFor(absl::Milliseconds(10))) {
    if (options.interrupt != nullptr && *options.interrupt)
      return Undecided("interrupted");
    if (stopwatch.Elapsed() > 2 * options.timeout + kGraceForAStep)
      return Undecided("as its own model, the structure did not return");
  }
  if (!child->succeeded())
    return Undecided("as its own model, the structure's process " +
                     child->Ending());
  ASSIGN_OR_RETURN(const Json json, ParseJson(child->output()));
  if (json.is_string()) return Invalid(json.get<std::string>());
  CheckResult result;
  size_t next = 0;
  std::apply([&](auto&... field) { (json[next++].get_to(field), ...); },
             FieldsOf(result));
  return result;
}

}  // namespace linstress
