#include "harness/target/itself.h"

#include <map>
#include <nlohmann/json.hpp>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "checker/models/extended_model.h"
#include "checker/report/describe.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/target/class_model.h"
#include "harness/target/repeatability.h"
#include "harness/util/json.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// Orders never merge, so there are as many states as orders.
constexpr int kItselfRoundOperations = 4;
// A result that varies once in n histories may be what the first violation
// shows after n of them. So that history is repeated this many times n.
constexpr uint64_t kRepeatsForEachHistory = 100;
// A new process does not know n, and takes it to be this.
constexpr uint64_t kHistoriesAssumed = 100;
constexpr absl::Duration kTimeForRepeats = absl::Milliseconds(250);
constexpr absl::Duration kGraceForAStep = absl::Seconds(5);

struct Unrepeatable {
  std::string sentence;
};

class ItselfModel : public Model {
 public:
  ItselfModel(const Target& target, std::vector<OperationSpec> operations)
      : Model(
            target.name + "-model", /*keyed=*/false, std::move(operations),
            {.round_operations = kItselfRoundOperations, .list_values = true}),
        target_(target) {}

  std::unique_ptr<StateMachine> Start(
      const Partition& partition) const override;

  const Target& target() const { return target_; }

  // The checks of one process add to this. They run on one thread.
  struct Experience {
    uint64_t histories_since_violation = 0;
    // Once a result has varied, no history can accuse the structure.
    std::optional<std::string> variation;
  };
  Experience& experience() const { return experience_; }

 private:
  // This copy has the target's functions, but no model.
  const Target target_;
  mutable Experience experience_;
};

class ItselfMachine : public StateMachine {
 public:
  ItselfMachine(const ItselfModel& model, const History& history)
      : model_(model), history_(history) {}

  State Initial() override { return Value::Int(0); }

  bool Step(const Operation& op, State& state) override {
    const auto [entry, added] =
        numbers_.try_emplace({state.bits, op.kind, op.argument(0),
                              op.argument(1), op.argument(2), op.argument(3)},
                             steps_.size());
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
    const std::vector<int64_t> path = PathTo(state.bits);
    std::vector<Operation> calls;
    for (const int64_t step :
         std::span(path).last(std::min(kCallsThatDescribe, path.size())))
      calls.push_back(steps_[step].op);
    return DescribeByCalls(history_, calls, calls.size() < path.size());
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

    instance_ = model_.target().make({});
    for (const int64_t step : PathTo(state)) {
      if (Ask(*instance_, steps_[step].op) != steps_[step].answer)
        throw Unrepeatable{DescribeVariation(history_, steps_[step].op)};
    }
  }

  const ItselfModel& model_;
  const History& history_;
  // By the state that each leads to.
  std::vector<Taken> steps_{1};
  std::map<std::tuple<int64_t, uint16_t, Value, Value, Value, Value>, int64_t>
      numbers_;
  std::unique_ptr<Instance> instance_;
  int64_t at_ = -1;
};

std::unique_ptr<StateMachine> ItselfModel::Start(
    const Partition& partition) const {
  return std::make_unique<ItselfMachine>(*this, partition.history);
}

const ItselfModel* AsItself(const Model& model) {
  return dynamic_cast<const ItselfModel*>(&BaseOf(model));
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

bool IsItself(const Model& model) { return AsItself(model) != nullptr; }

absl::StatusOr<CheckResult> CheckOnTrust(const History& history,
                                         const CheckOptions& options) {
  const auto* model = AsItself(history.model());
  if (model == nullptr) return Check(history, options);
  CheckOptions on_this_thread = options;
  on_this_thread.threads = 1;
  std::optional<std::string>& variation = model->experience().variation;
  ++model->experience().histories_since_violation;
  try {
    ASSIGN_OR_RETURN(CheckResult result, Check(history, on_this_thread));
    if (result.verdict != Verdict::kViolation || !variation) return result;
  } catch (const Unrepeatable& unrepeatable) {
    if (!variation) variation = unrepeatable.sentence;
  }
  return Undecided(*variation);
}

std::optional<std::string> DoubtAboutViolation(const History& history) {
  const auto* model = AsItself(history.model());
  if (model == nullptr) return std::nullopt;
  auto& [histories, variation] = model->experience();
  if (!variation) {
    variation = FindVariation(
        model->target(), history,
        kRepeatsForEachHistory * std::exchange(histories, 0), kTimeForRepeats);
  }
  return variation;
}

absl::StatusOr<CheckResult> CheckHere(const History& history,
                                      const CheckOptions& options) {
  ASSIGN_OR_RETURN(CheckResult result, CheckOnTrust(history, options));
  if (result.verdict != Verdict::kViolation) return result;
  const std::optional<std::string> doubt = DoubtAboutViolation(history);
  return doubt ? Undecided(*doubt) : result;
}

absl::StatusOr<CheckResult> CheckApart(const History& history,
                                       const CheckOptions& options) {
  const auto* model = AsItself(history.model());
  if (model == nullptr) return Check(history, options);
  ASSIGN_OR_RETURN(
      const std::unique_ptr<Child> child, Child::Start([&] {
        if (model->target().set_up_thread) model->target().set_up_thread();
        model->experience().histories_since_violation = kHistoriesAssumed;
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
