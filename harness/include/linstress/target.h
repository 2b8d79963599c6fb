// A target: a concurrent structure, and the model that it claims to follow.
//
// A set with `bool insert(int64_t)`, `erase` and `contains`:
//
//   LINSTRESS_REGISTER_SET("my-set", MySet);
//
// Any built-in model, with all of its operations or some. A function takes the
// structure, then the key if the model has keys, then the arguments:
//
//   LINSTRESS_REGISTER_TARGET(
//       linstress::TargetOf<MyQueue>("my-queue", "queue")
//           .On("enqueue", &MyQueue::Push)
//           .On("dequeue", &MyQueue::TryPop));
//
// A model of your own: a copyable sequential class that has `operator<`, and
// may have `std::string ToString() const`. Each operation names both sides:
//
//   linstress::TargetOf<Account, PlainAccount>("account")
//       .On("withdraw", &Account::Withdraw, &PlainAccount::Withdraw)
//
// Arguments are int64_t. A result is void, bool, an integer, std::string, or a
// std::optional of one. An exception from an operation is a failure.
//
// Each round makes a new structure, in a child process of the caller.

#ifndef LINSTRESS_TARGET_H_
#define LINSTRESS_TARGET_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "linstress/history.h"
#include "linstress/internal/adapters.h"
#include "linstress/internal/class_model.h"
#include "linstress/model.h"

namespace linstress {

enum class FailureKind : uint8_t {
  kNonLinearizable,
  kInvariant,
  kDeadlock,
  kHang,
  kCrash,
};

// One structure under test.
//
// Thread safety: Apply is called by many threads at once, and Background by
// one more.
class Instance {
 public:
  virtual ~Instance() = default;

  // Returns the result of `op`. A string goes in `text`, with Type::kString.
  virtual Value Apply(const Operation& op, std::string& text) = 0;
  // One step of the background task. Returns whether there was work.
  virtual bool Background() { return false; }
  // Called between the operations that prefill it, with no other thread about.
  virtual void Settle() {}
};

struct InstanceOptions {
  // The scenario's "maintenance" is "chaos", not "balance".
  bool chaos = false;
};

class TargetParts;

// TargetOf fills this in. Do so by hand to implement Instance yourself.
struct Target {
  // A figure for the summary: how often these sites were reached.
  struct Counter {
    std::string name;
    std::vector<std::string> sites;
  };

  std::string name;
  std::string description;
  std::shared_ptr<const Model> model;
  // The kinds of operation that it has.
  std::vector<uint16_t> operations;
  std::function<std::unique_ptr<Instance>(const InstanceOptions&)> make;

  bool has_background = false;
  // On each thread that will make or use the structure.
  std::function<void()> set_up_thread;
  std::function<void()> tear_down_thread;

  std::vector<Counter> counters;
  // All of its yield sites, if they are known in advance.
  std::vector<std::string> sites;
  // For a target that is broken on purpose.
  std::optional<FailureKind> known_fault;
  // A mistake in its declaration, reported when it is used.
  std::string error;

  // The rest is for built-in targets.
  // The name of the unchanged one among its kin.
  std::string subject = {};
  // A known fault that campaigns on its kin must find.
  bool canary = false;
  std::shared_ptr<const TargetParts> parts = {};
};

// Adds a target to the command line. The first is the default `--target`.
// Returns true, to initialize a variable with.
bool RegisterTarget(Target target);

namespace internal {
// Each notes a mistake in `target.error`.
void UseBuiltInModel(Target& target, const std::string& model);
uint16_t AddBuiltInOperation(Target& target, const std::string& name,
                             const OperationSpec& shape);
OperationSpec NamedOperation(Target& target, const std::string& name,
                             OperationSpec shape);
}  // namespace internal

template <typename Structure, typename Sequential = void>
class TargetOf {
 public:
  TargetOf(std::string name, const std::string& built_in_model) requires
      std::is_void_v<Sequential> {
    target_.name = std::move(name);
    internal::UseBuiltInModel(target_, built_in_model);
  }
  explicit TargetOf(std::string name) requires(!std::is_void_v<Sequential>) {
    target_.name = std::move(name);
  }

  template <typename Function>
  TargetOf& On(const std::string& operation, Function function) {
    static_assert(std::is_void_v<Sequential>, "also name the model's function");
    const uint16_t kind = internal::AddBuiltInOperation(
        target_, operation, internal::ShapeOf<Structure, Function>());
    if (kind >= parts_.calls.size()) parts_.calls.resize(kind + 1);
    parts_.calls[kind] = internal::Adapt<Structure>(std::move(function));
    return *this;
  }

  template <typename Function, typename ModelFunction>
  TargetOf& On(const std::string& operation, Function function,
               ModelFunction model_function) {
    const OperationSpec shape = internal::ShapeOf<Structure, Function>();
    const OperationSpec model_shape =
        internal::ShapeOf<Sequential, ModelFunction>();
    if (shape.arguments != model_shape.arguments ||
        shape.returns != model_shape.returns) {
      target_.error =
          operation + " differs from its model in arguments or result";
    }
    target_.operations.push_back(specs_.size());
    specs_.push_back(internal::NamedOperation(target_, operation, shape));
    parts_.calls.push_back(internal::Adapt<Structure>(std::move(function)));
    steps_.push_back({internal::Adapt<Sequential>(std::move(model_function)),
                      internal::Arity<const Sequential, ModelFunction>() >= 0});
    return *this;
  }

  // For a structure that is not default constructible.
  TargetOf& Factory(std::function<std::unique_ptr<Structure>()> factory) {
    parts_.factory = std::move(factory);
    return *this;
  }

  // Called again and again on a thread of its own while the workers run. It
  // does a little work and returns: void, or whether there was any.
  template <typename Function>
  TargetOf& Background(Function step) {
    target_.has_background = true;
    parts_.background = [step = std::move(step)](Structure& structure) {
      if constexpr (std::is_void_v<
                        std::invoke_result_t<Function, Structure&>>) {
        std::invoke(step, structure);
        return true;
      } else {
        return static_cast<bool>(std::invoke(step, structure));
      }
    };
    return *this;
  }

  TargetOf& EachThread(std::function<void()> set_up,
                       std::function<void()> tear_down = nullptr) {
    target_.set_up_thread = std::move(set_up);
    target_.tear_down_thread = std::move(tear_down);
    return *this;
  }

  TargetOf& Description(std::string text) {
    target_.description = std::move(text);
    return *this;
  }

  operator Target() const {  // NOLINT(*-explicit-constructor)
    Target target = target_;
    auto parts = std::make_shared<Parts>(parts_);
    if constexpr (std::is_default_constructible_v<Structure>) {
      if (!parts->factory)
        parts->factory = [] { return std::make_unique<Structure>(); };
    }
    if (!parts->factory)
      target.error = "it has no default constructor, so it needs a Factory";
    if constexpr (!std::is_void_v<Sequential>) {
      target.model = std::make_shared<internal::ClassModel<Sequential>>(
          target.name + "-model", specs_, steps_);
    }
    target.make = [parts](const InstanceOptions& /*options*/) {
      return std::make_unique<Made>(*parts);
    };
    return target;
  }

 private:
  struct Parts {
    std::function<std::unique_ptr<Structure>()> factory;
    std::vector<internal::Call<Structure>> calls;
    std::function<bool(Structure&)> background;
  };

  class Made : public Instance {
   public:
    explicit Made(const Parts& parts)
        : parts_(parts), structure_(parts.factory()) {}
    Value Apply(const Operation& op, std::string& text) override {
      return parts_.calls[op.kind](*structure_, op, text);
    }
    bool Background() override { return parts_.background(*structure_); }

   private:
    const Parts& parts_;
    std::unique_ptr<Structure> structure_;
  };

  Target target_;
  Parts parts_;
  std::vector<OperationSpec> specs_;
  std::vector<internal::ClassStep<
      std::conditional_t<std::is_void_v<Sequential>, int, Sequential>>>
      steps_;
};

// A set whose insert, erase and contains each return something like a bool.
template <typename Set>
TargetOf<Set> SetTarget(std::string name) {
  TargetOf<Set> target(std::move(name), "set");
  target
      .On("insert",
          [](Set& set, int64_t key) -> bool { return set.insert(key); })
      .On("delete",
          [](Set& set, int64_t key) -> bool { return set.erase(key); })
      .On("contains",
          [](Set& set, int64_t key) -> bool { return set.contains(key); });
  return target;
}

}  // namespace linstress

#define LINSTRESS_INTERNAL_JOIN(a, b) a##b
#define LINSTRESS_INTERNAL_NAME(counter) \
  LINSTRESS_INTERNAL_JOIN(linstress_registered_, counter)

// At namespace scope, in a program that links linstress::main.
#define LINSTRESS_REGISTER_TARGET(...)                                      \
  [[maybe_unused]] static const bool LINSTRESS_INTERNAL_NAME(__COUNTER__) = \
      ::linstress::RegisterTarget(__VA_ARGS__)

#define LINSTRESS_REGISTER_SET(name, ...) \
  LINSTRESS_REGISTER_TARGET(::linstress::SetTarget<__VA_ARGS__>(name))

#endif  // LINSTRESS_TARGET_H_
