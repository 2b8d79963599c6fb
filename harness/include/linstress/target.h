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
// Or `TargetOf<Cache, linstress::Itself>`: the class is its own model.
//
// An argument is an integer, or a type with a Codec; see "linstress/codec.h". A
// result is void, bool, one of those, or an optional, a pointer, a pair or a
// container of them. It may also come by reference, as in `bool try_pop(T&)`.
// An exception from an operation is a failure.
//
// Each round makes a new structure, in a child process of the caller.
//
// This header and those that it includes are C++17, and need no Abseil.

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

#include "linstress/codec.h"
#include "linstress/history_types.h"
#include "linstress/internal/adapters.h"
#include "linstress/internal/class_model.h"
#include "linstress/internal/declaration.h"
#include "linstress/model.h"

namespace linstress {

enum class FailureKind : uint8_t {
  kNonLinearizable,
  kInvariant,
  kDeadlock,
  kHang,
  kCrash,
  kDataRace,
  kLeak,
  kProgress,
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
  // Called between the operations that prefill it, while nothing else runs.
  virtual void Settle() {}
  // Called while no operation or background step runs. Returns what is wrong,
  // if anything.
  virtual std::string Validate() { return ""; }
};

struct InstanceOptions {
  // The scenario's "maintenance" is "chaos", not "balance".
  bool chaos = false;
};

class TargetParts;
struct FreeFormTest;

// TargetOf fills this in. Do so by hand to implement Instance yourself.
struct Target {
  // A figure for the summary: how often these sites were reached.
  struct Counter {
    std::string name;
    std::vector<std::string> sites;
  };
  // Both ends included.
  struct Range {
    int64_t first;
    int64_t last;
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

  // These three are for built-in targets.
  // The name of the unchanged one among its kin.
  std::string subject = {};
  // A known fault that campaigns on its kin must find.
  bool canary = false;
  std::shared_ptr<const TargetParts> parts = {};

  // As TargetOf's functions of these names say.
  Terms terms = {};
  std::vector<std::vector<uint16_t>> one_thread = {};
  std::optional<Range> keys = {};
  std::optional<Range> values = {};

  // A built-in target that a plan for every subject tests.
  bool nightly = false;
  // This is set if the target is a test, as "linstress/test.h" makes one.
  std::shared_ptr<const FreeFormTest> test = {};
  // These kinds of operation are declared LockFree.
  std::vector<uint16_t> lock_free = {};
};

// Adds a target to the command line. The first is the default `--target`.
// Returns true, to initialize a variable with.
bool RegisterTarget(Target target);

// As TargetOf's model: the structure is right if it does only what it could do
// on one thread. It must give the same results for the same calls.
struct Itself {};

// An operation that calls `function`, and whose result is not checked.
template <typename Function>
auto IgnoreResult(Function function) {
  return internal::Ignoring<Function>{std::move(function)};
}

// In place of a model's function, for an operation with several right results.
// `function` takes the model, the operation's arguments and then its result. It
// returns whether that result is right, and if so updates the model.
template <typename Function>
auto Accepts(Function function) {
  return internal::Acceptor<Function>{std::move(function)};
}

namespace internal {

// Finds an operation's function outside the user's code, where the search would
// be instrumented too.
class BoundInstance : public Instance {
 public:
  struct Calls {
    std::vector<std::function<Value(void*, Numbers&, std::string&)>> functions;
    // By kind.
    std::vector<Binding> bindings;
  };

  BoundInstance(const Calls& calls, void* structure)
      : calls_(calls), structure_(structure) {}
  Value Apply(const Operation& op, std::string& text) final;

 private:
  const Calls& calls_;
  void* const structure_;
};

template <typename Set>
using ContainsProbe =
    decltype(std::declval<Set&>().contains(std::declval<int64_t&>()));
template <typename Set>
using CountProbe =
    decltype(std::declval<Set&>().count(std::declval<int64_t&>()));
template <typename Set>
using UpdatesProbe =
    std::void_t<decltype(std::declval<Set&>().insert(std::declval<int64_t&>())),
                decltype(std::declval<Set&>().erase(std::declval<int64_t&>()))>;

}  // namespace internal

// Its functions may be called in any order.
template <typename Structure, typename Sequential = void>
class TargetOf {
 public:
  TargetOf(std::string name, const std::string& built_in_model) {
    static_assert(std::is_void_v<Sequential>,
                  "linstress: with a class as the model, TargetOf takes the "
                  "target's name alone");
    target_.name = std::move(name);
    internal::UseBuiltInModel(target_, built_in_model);
  }
  explicit TargetOf(std::string name) {
    static_assert(!std::is_void_v<Sequential>,
                  "linstress: TargetOf takes the target's name and then its "
                  "model's, unless a class is the model");
    target_.name = std::move(name);
  }

  template <typename Function>
  TargetOf& On(const std::string& operation, Function function) {
    static_assert(!kHasClassModel,
                  "linstress: with a class as the model, On takes the "
                  "structure's function and then the model's");
    Add({operation, {}}, std::move(function));
    return *this;
  }

  template <typename Function, typename ModelFunction>
  TargetOf& On(const std::string& operation, Function function,
               ModelFunction model_function) {
    static_assert(kHasClassModel,
                  "linstress: On takes a second function only when a class "
                  "of your own is the model");
    if constexpr (kHasClassModel)
      AddWithTwin(operation, std::move(function), std::move(model_function));
    return *this;
  }

  // A function that is called among the operations. It must change nothing that
  // they show, and its result is not checked.
  template <typename Function>
  TargetOf& Also(const std::string& name, Function function) {
    Add({name, {}, std::nullopt, /*accepts=*/false, /*also=*/true},
        IgnoreResult(std::move(function)));
    return *this;
  }

  // These operations on many elements need not see or change them all at one
  // moment.
  TargetOf& WeaklyConsistent(internal::Names operations) {
    declaration_.weakly_consistent.push_back(std::move(operations));
    return *this;
  }

  // It waits until `ready` is true. That takes the model, and the operation's
  // arguments if it needs them.
  template <typename Function>
  TargetOf& WaitsUntil(internal::Names operations, Function ready) {
    static_assert(kHasClassModel,
                  "linstress: WaitsUntil needs a class of your own as the "
                  "model; a built-in model has Blocking");
    if constexpr (kHasClassModel) {
      using Caller = internal::CallerOf<Sequential, Function>;
      if constexpr (Caller::Fits()) {
        static_assert(Caller::shape().gives == internal::Shape::Gives::kBool,
                      "linstress: WaitsUntil's condition returns bool");
        declaration_.waits.push_back(
            {std::move(operations), Caller::shape().inputs});
        conditions_.push_back(internal::Adapt<Sequential>(std::move(ready)));
      }
    }
    return *this;
  }

  // A container holds at most this many. A put then returns false, or is
  // Blocking.
  TargetOf& Capacity(int64_t elements) {
    declaration_.capacity = elements;
    return *this;
  }

  // One thread alone calls this group of operations. Call it for each group.
  TargetOf& OneThread(internal::Names operations) {
    declaration_.one_thread.push_back(std::move(operations));
    return *this;
  }

  // It may say empty, full or false, with no effect, while another operation
  // overlaps it.
  TargetOf& MayFail(internal::Names operations) {
    declaration_.may_fail.push_back(std::move(operations));
    return *this;
  }

  // It waits until it can take effect.
  TargetOf& Blocking(internal::Names operations) {
    declaration_.blocking.push_back(std::move(operations));
    return *this;
  }

  // Every operation, or each of these, finishes while the other threads are
  // stopped, and some call returns while they run. Only `explore` checks it.
  TargetOf& LockFree() {
    declaration_.all_lock_free = true;
    return *this;
  }
  TargetOf& LockFree(internal::Names operations) {
    declaration_.lock_free.push_back(std::move(operations));
    return *this;
  }

  // `check` takes the structure while no operation is running. It returns
  // whether all is well, or what is wrong as a string or an absl::Status.
  template <typename Function>
  TargetOf& Validate(Function check) {
    constexpr bool kFits = std::is_invocable_v<const Function&, Structure&>;
    static_assert(kFits,
                  "linstress: Validate's check takes the structure alone");
    if constexpr (kFits) {
      parts_.checks.push_back([check = std::move(check)](Structure& structure) {
        return internal::Complaint(check, structure);
      });
    }
    return *this;
  }

  // The keys that it can take, both ends included. By default they start at 1.
  TargetOf& Keys(int64_t first, int64_t last) {
    target_.keys = {first, last};
    return *this;
  }

  // The values that it can store. By default they start at 2.
  TargetOf& Values(int64_t first, int64_t last) {
    target_.values = {first, last};
    return *this;
  }

  // For a structure that is not default constructible.
  TargetOf& Factory(std::function<std::unique_ptr<Structure>()> factory) {
    parts_.factory = std::move(factory);
    return *this;
  }

  // Called again and again on a thread of its own while the workers run, and
  // while an operation of the prefill or the final reads waits. It does a
  // little work and returns: void, or whether there was any.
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
    target.make = [parts](const InstanceOptions& /*options*/) {
      return std::make_unique<Made>(*parts, parts->factory());
    };
    if constexpr (kHasClassModel) {
      auto steps = steps_;
      for (size_t i = 0; i < conditions_.size(); ++i) {
        for (const uint16_t kind :
             internal::KindsThatWait(declaration_, declaration_.waits[i]))
          steps[kind].ready.push_back(conditions_[i]);
      }
      target.model = internal::MakeClassModel(
          target.name + "-model", internal::OwnOperations(target, declaration_),
          [steps = std::move(steps)] {
            return std::make_unique<internal::StatesOf<Sequential>>(steps);
          });
    } else if constexpr (std::is_same_v<Sequential, Itself>) {
      internal::UseItselfAsModel(target, declaration_);
    }
    parts->calls.bindings = internal::Bind(target, declaration_);
    return target;
  }

 private:
  static constexpr bool kHasClassModel =
      !std::is_void_v<Sequential> && !std::is_same_v<Sequential, Itself>;

  struct Parts {
    std::function<std::unique_ptr<Structure>()> factory;
    internal::BoundInstance::Calls calls;
    std::function<bool(Structure&)> background;
    std::vector<std::function<std::string(Structure&)>> checks;
  };

  class Made : public internal::BoundInstance {
   public:
    Made(const Parts& parts, std::unique_ptr<Structure> structure)
        : BoundInstance(parts.calls, const_cast<std::remove_cv_t<Structure>*>(
                                         structure.get())),
          parts_(parts),
          structure_(std::move(structure)) {}
    bool Background() override { return parts_.background(*structure_); }
    std::string Validate() override {
      for (const auto& check : parts_.checks) {
        if (std::string wrong = check(*structure_); !wrong.empty())
          return wrong;
      }
      return "";
    }

   private:
    const Parts& parts_;
    std::unique_ptr<Structure> structure_;
  };

  template <typename Function>
  void Add(internal::Declaration::Function declared, Function function) {
    using Caller = internal::CallerOf<Structure, Function>;
    if constexpr (Caller::Fits()) {
      declared.shape = Caller::shape();
      declaration_.functions.push_back(std::move(declared));
      parts_.calls.functions.push_back(
          [function = std::move(function)](
              void* structure, internal::Numbers& numbers, std::string& text) {
            return Caller::Run(function, *static_cast<Structure*>(structure),
                               numbers, text);
          });
    }
  }

  template <typename Function, typename Twin>
  void AddWithTwin(const std::string& operation, Function function, Twin twin) {
    using Caller = internal::CallerOf<Sequential, Twin>;
    if constexpr (Caller::Fits()) {
      Add({operation, {}, Caller::shape()}, std::move(function));
      steps_.push_back(internal::StepThatGives<Sequential>(std::move(twin)));
    }
  }

  template <typename Function, typename Twin>
  void AddWithTwin(const std::string& operation, Function function,
                   internal::Acceptor<Twin> twin) {
    using Caller = internal::AcceptorCallerOf<Sequential, Twin>;
    static_assert(Caller::Fits(),
                  "linstress: Accepts' function takes the model, the "
                  "operation's arguments and its result, with their types "
                  "named, and returns bool");
    if constexpr (Caller::Fits()) {
      Add({operation, {}, Caller::shape(), /*accepts=*/true},
          std::move(function));
      steps_.push_back(Caller::Step(std::move(twin.function)));
    }
  }

  using Modelled = std::conditional_t<kHasClassModel, Sequential, int>;

  Target target_;
  internal::Declaration declaration_;
  Parts parts_;
  std::vector<internal::ClassStep<Modelled>> steps_;
  // There is one for each of the declaration's waits.
  std::vector<internal::Call<Modelled>> conditions_;
};

// A set with insert, erase, and contains or count. Each returns something like
// a bool, or what a standard set's does.
template <typename Set>
TargetOf<Set> SetTarget(std::string name) {
  using internal::kIsValid;
  constexpr bool kContains = kIsValid<internal::ContainsProbe, Set>;
  constexpr bool kCounts = kIsValid<internal::CountProbe, Set>;
  constexpr bool kUpdates = kIsValid<internal::UpdatesProbe, Set>;
  static_assert(kUpdates && (kContains || kCounts),
                "linstress: a set has insert, erase and contains, each of an "
                "integer; give other names to TargetOf's On");
  TargetOf<Set> target(std::move(name), "set");
  if constexpr (kUpdates && (kContains || kCounts)) {
    using internal::Succeeded;
    target
        .On("insert",
            [](Set& set, int64_t key) { return Succeeded(set.insert(key)); })
        .On("delete",
            [](Set& set, int64_t key) { return Succeeded(set.erase(key)); })
        .On("contains", [](Set& set, int64_t key) {
          if constexpr (kContains)
            return Succeeded(set.contains(key));
          else
            return Succeeded(set.count(key));
        });
  }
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
