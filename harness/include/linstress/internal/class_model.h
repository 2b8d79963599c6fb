// Turns a user's sequential class into a model.

#ifndef LINSTRESS_INTERNAL_CLASS_MODEL_H_
#define LINSTRESS_INTERNAL_CLASS_MODEL_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "linstress/internal/adapters.h"
#include "linstress/model.h"

namespace linstress::internal {

template <typename Sequential>
struct ClassStep {
  // Applies the operation, and returns whether it may have that result. An
  // absent result stands for the class's own.
  std::function<bool(Sequential&, const Operation&, Value, const History&)>
      apply;
  bool read_only = false;
  // The operation waits until all of these return true.
  std::vector<Call<Sequential>> ready = {};
};

// Returns whether the function is declared to take a const model. A generic one
// is not tried, since its body might not compile.
template <typename Sequential, typename Function>
constexpr bool IsConstFunction() {
  if constexpr (std::is_same_v<decltype(DeclaredTypes<void, Function>()),
                               UnknownTypes>) {
    return false;
  } else {
    return Caller<const Sequential, Function,
                  decltype(ArgumentsFor(
                      ParameterTypes<Sequential, Function>()))>::Takes();
  }
}

template <typename Sequential, typename Function>
ClassStep<Sequential> StepThatGives(Function function) {
  return {[call = Adapt<Sequential>(std::move(function))](
              Sequential& object, const Operation& op, Value recorded,
              const History& history) {
            Numbers numbers(op);
            std::string text;
            const Value result = call(object, numbers, text);
            return recorded.absent() ||
                   IsResult(Decode(result, text, kKeepsLists), text, recorded,
                            history);
          },
          IsConstFunction<Sequential, Function>()};
}

// This is what linstress::Accepts returns.
template <typename Function>
struct Acceptor {
  Function function;
};

// Calls an acceptor, whose parameters after the model are `Ps`.
template <typename Sequential, typename Function, typename Ps>
struct AcceptorCaller {
  static constexpr bool Fits() { return false; }
};

template <typename Sequential, typename Function, typename P, typename... Ps>
struct AcceptorCaller<Sequential, Function, Types<P, Ps...>> {
  template <size_t kIndex>
  using Parameter = std::tuple_element_t<kIndex, std::tuple<P, Ps...>>;
  using Result = Bare<Parameter<sizeof...(Ps)>>;
  template <size_t... kIs>
  static auto Inputs(std::index_sequence<kIs...>)
      -> decltype(ArgumentsFor(Types<Parameter<kIs>...>()));
  using Arguments = decltype(Inputs(std::index_sequence_for<Ps...>()));

  template <typename... As>
  static constexpr bool FitsWith(Types<As...> /*arguments*/) {
    if constexpr (IsRestorable<Result>() && ((As::kFits && !As::kOut) && ...)) {
      return std::is_invocable_r_v<bool, const Function&, Sequential&,
                                   decltype(std::declval<As&>().Pass())...,
                                   Result>;
    } else {
      return false;
    }
  }
  static constexpr bool Fits() { return FitsWith(Arguments()); }

  template <typename... As>
  static constexpr Shape ShapeWith(Types<As...> /*arguments*/) {
    Shape shape;
    shape.inputs = (0 + ... + As::kInputs);
    shape.gives = std::is_same_v<Result, bool> ? Shape::Gives::kBool
                                               : Shape::Gives::kOtherValue;
    shape.may_be_null = kIsA<Result, std::optional>;
    return shape;
  }
  static constexpr Shape shape() { return ShapeWith(Arguments()); }

  template <typename... As>
  static ClassStep<Sequential> StepWith(Function function,
                                        Types<As...> /*arguments*/) {
    return {[function = std::move(function)](
                Sequential& object, const Operation& op, Value recorded,
                const History& history) {
      std::optional<Result> result = FromValue<Result>(recorded, history);
      [[maybe_unused]] Numbers numbers(op);
      std::tuple<As...> arguments{As(numbers)...};
      return result &&
             std::apply(
                 [&](As&... each) -> bool {
                   return std::invoke(function, object, each.Pass()...,
                                      *std::move(result));
                 },
                 arguments);
    }};
  }
  static ClassStep<Sequential> Step(Function function) {
    return StepWith(std::move(function), Arguments());
  }
};

template <typename Sequential, typename Function>
using AcceptorCallerOf =
    AcceptorCaller<Sequential, Function,
                   decltype(DeclaredTypes<Sequential, Function>())>;

// Numbers the distinct values of a class from 0, as they are reached.
class ClassStates {
 public:
  virtual ~ClassStates() = default;

  virtual int64_t Initial() = 0;
  // Returns nothing if the operation cannot have that result in that state.
  virtual std::optional<int64_t> After(int64_t state, const Operation& op,
                                       Value result,
                                       const History& history) = 0;
  virtual bool IsReadOnly(const Operation& op) const = 0;
  // Returns nothing if the class has no ToString.
  virtual std::optional<std::string> Describe(int64_t state) const = 0;
  virtual size_t BytesOfOne() const = 0;
};

std::shared_ptr<const Model> MakeClassModel(
    std::string name, std::vector<OperationSpec> operations,
    std::function<std::unique_ptr<ClassStates>()> make_states);

template <typename Sequential>
using ToStringProbe = decltype(SomeConst<Sequential>().ToString());

template <typename Sequential>
class StatesOf final : public ClassStates {
 public:
  // There is a step for each kind of operation. They outlive this object.
  explicit StatesOf(const std::vector<ClassStep<Sequential>>& steps)
      : steps_(steps) {}

  int64_t Initial() override { return Number(Sequential()); }

  std::optional<int64_t> After(int64_t state, const Operation& op, Value result,
                               const History& history) override {
    const ClassStep<Sequential>& step = steps_[op.kind];
    Sequential next = *objects_[state];
    for (const Call<Sequential>& ready : step.ready) {
      Numbers numbers(op);
      std::string text;
      if (ready(next, numbers, text) != Value::Bool(true)) return std::nullopt;
    }
    if (!step.apply(next, op, result, history)) return std::nullopt;
    return Number(std::move(next));
  }

  bool IsReadOnly(const Operation& op) const override {
    return steps_[op.kind].read_only;
  }

  std::optional<std::string> Describe(
      [[maybe_unused]] int64_t state) const override {
    if constexpr (kIsValid<ToStringProbe, Sequential>)
      return objects_[state]->ToString();
    else
      return std::nullopt;
  }

  size_t BytesOfOne() const override { return sizeof(Sequential); }

 private:
  int64_t Number(Sequential object) {
    const auto [entry, added] =
        numbers_.try_emplace(std::move(object), objects_.size());
    if (added) objects_.push_back(&entry->first);
    return entry->second;
  }

  const std::vector<ClassStep<Sequential>>& steps_;
  std::map<Sequential, int64_t> numbers_;
  std::vector<const Sequential*> objects_;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_CLASS_MODEL_H_
