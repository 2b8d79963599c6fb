// A model: the sequential behaviour that a history is checked against. It is an
// initial state and a pure step function, made afresh for each key.
//
// To test a structure against a small class of your own, see
// "linstress/target.h", which builds the Model for you. To write a Model
// yourself takes C++20.

#ifndef LINSTRESS_MODEL_H_
#define LINSTRESS_MODEL_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "linstress/history_types.h"

namespace linstress {

// Equal values must be equal states. A machine with larger states numbers them.
using State = Value;

struct OperationSpec {
  enum class Returns : uint8_t { kNothing, kBool, kValue };
  enum class Accepts : uint8_t {
    kAnything,
    kNotNull,
    kInteger,
    // A list of ["read", key, value] and ["write", key, value].
    kTransaction,
  };
  // What a workload can use it for.
  enum class Role : uint8_t {
    kOther,
    // Shows the state, and leaves it alone.
    kRead,
    // On one key: fills it if it is absent, fills it regardless, empties it.
    kInsert,
    kWrite,
    kRemove,
    // Adds an element to a container; takes one out, or returns null.
    kPut,
    kTake,
    // A thread calls these two in turn.
    kAcquire,
    kRelease,
    // Acquires and returns true, or returns false at once.
    kTryAcquire,
    // The rest belong to the models that WithMoreOperations gives. None of them
    // has a key.
    kSize,
    kEmpty,
    kClear,
    kPeek,
    // These put a list of elements, and take up to a number of them.
    kPutMany,
    kTakeMany,
    kLowerBound,
    kRange,
    // Changes nothing, and its result is not checked.
    kAlso,
  };

  // In lower case.
  std::string name;
  // Up to 2 besides a key, or up to 4 with none.
  int arguments = 0;
  Returns returns = Returns::kNothing;
  std::vector<std::string> aliases = {};
  // Of the first argument.
  Accepts accepts = Accepts::kAnything;
  Role role = Role::kOther;
  // A step is illegal, whatever its result, until the call can go on.
  bool waits = false;
  // Several results may be right, and a pending call is tried with only some.
  bool many_results = false;
};

// What readers and workloads need to know of a model besides its operations.
// Stored bundles draw their operations by these, so a released model keeps its
// traits and roles.
struct ModelTraits {
  // What one key holds, and so what a history's "initial" can give it.
  enum class Holds : uint8_t {
    kAnyValue,
    kInteger,
    kFlag,
    // Whether it is there at all. "initial" may be a list of keys.
    kMembership,
    kElements,
  };

  Holds holds = Holds::kAnyValue;
  // Workloads never write one value twice. They never do for a keyed model.
  bool distinct_values = false;
  // For each thread in a round: as many as can be checked quickly.
  int round_operations = 12;
  // Chosen for a native history that names no model and fits several.
  bool assumed = false;
  // Values are only compared, and so may be lists.
  bool list_values = false;
  // A built-in model that allows all that this one does, and more, with its
  // operations in the same order.
  const char* weaker = nullptr;
  // Results depend on which of two values is the larger.
  bool orders_values = false;
};

// When an operation may take effect. An optional one may also never do so, and
// its deadline is the largest time.
struct Interval {
  int64_t call;
  int64_t deadline;
  const Operation* operation;
  // Of the operation, in the history.
  uint32_t index;
  bool optional;
};

struct Partition;
class StateMachine;

#if __cplusplus >= 202002L

// The operations on one key, in the order of their calls. Keys are independent,
// so a history is linearizable when each of its partitions is.
struct Partition {
  const History& history;
  Value key;
  std::span<const Value> initial;
  std::span<const Interval> intervals;
  // If set, tells a machine's own long work when to give up.
  std::function<bool()> should_stop = {};
};

struct Witness;

struct Decision {
  static constexpr size_t kNotLocated = SIZE_MAX;

  bool linearizable = false;
  // If not: an interval whose deadline is the first that no order gets past,
  // or kNotLocated to have the checker find it.
  size_t blocked = 0;
};

// Thread safety: used by one thread.
class StateMachine {
 public:
  virtual ~StateMachine() = default;

  virtual State Initial() = 0;
  // Returns whether `op` can have its result in `state`, and if so moves
  // `state` on; if not, `state` is not used again. A pending operation may have
  // any result.
  virtual bool Step(const Operation& op, State& state) = 0;
  // Whether `op`, with its result, leaves alone every state that it is legal
  // in. False is always safe, and slower.
  virtual bool IsReadOnly(const Operation& op) const = 0;
  // Completes "the state had to be ...".
  virtual std::string Describe(State state) const = 0;

  // Every state that the partition can be in, if there are few. They give
  // shorter witnesses.
  virtual std::vector<State> AllStates() { return {}; }
  // A decision without search, if the model has one. Appends the intervals
  // that took effect, in their order, to `order` unless it is null.
  virtual std::optional<Decision> Decide(
      std::span<const Interval> /*intervals*/, State /*start*/,
      std::vector<uint32_t>* /*order*/) {
    return std::nullopt;
  }
  // Completes "it was searched because ...", if Decide usually decides.
  virtual std::string WhySearched() { return ""; }
  // Gives the cause of the partition's violation in the model's own terms, or
  // returns false to leave it to the general method.
  virtual bool Explain(Witness& /*witness*/) { return false; }

  // In how many ways an update can go from `state`, and the step for one
  // of them. Way 0 is Step.
  virtual uint32_t Ways(const Operation& /*op*/, State /*state*/) { return 1; }
  virtual bool StepOneWay(const Operation& op, uint32_t /*way*/, State& state) {
    return Step(op, state);
  }
  // Whether Step looks at the operation's thread.
  virtual bool TellsThreadsApart() const { return false; }
  // From now on Step may also refuse a step after which these intervals cannot
  // all be placed; with none, it stops that. Returns whether it ever will.
  virtual bool LookAhead(std::span<const Interval> /*intervals*/) {
    return false;
  }
  // What the numbered states take, for the memory limit.
  virtual size_t MemoryBytes() const { return 0; }
};

#endif

// Thread safety: immutable.
class Model {
 public:
  // A keyed model needs a key on every operation. For the others a key is
  // optional, and names one of several independent objects.
  //
  // A keyed model that gives no operation a role has them from the names:
  // insert or insert-if-absent, put, delete, and contains or get.
  Model(std::string name, bool keyed, std::vector<OperationSpec> operations,
        ModelTraits traits = {});
  virtual ~Model() = default;

  // The partition outlives the machine.
  virtual std::unique_ptr<StateMachine> Start(
      const Partition& partition) const = 0;

  const std::string& name() const { return name_; }
  bool keyed() const { return keyed_; }
  const std::vector<OperationSpec>& operations() const { return operations_; }
  const ModelTraits& traits() const { return traits_; }
  // The Operation::kind for a name or an alias, as any string or string view.
  template <typename Text = std::string_view>
  std::optional<uint16_t> Find(Text name) const {  // NOLINT(*-value-param)
    return FindView(internal::ViewOf(name));
  }

 private:
  std::optional<uint16_t> FindView(std::string_view name) const;

  std::string name_;
  bool keyed_;
  std::vector<OperationSpec> operations_;
  ModelTraits traits_;
};

namespace internal {
std::shared_ptr<const Model> FindBuiltInModel(std::string_view name);
}  // namespace internal

// Those that `linstress list` shows.
const std::vector<std::shared_ptr<const Model>>& BuiltInModels();
// Null if no built-in model has that name.
template <typename Text = std::string_view>
std::shared_ptr<const Model> FindModel(Text name) {  // NOLINT(*-value-param)
  return internal::FindBuiltInModel(internal::ViewOf(name));
}
// Returns a built-in container, set or map with size, empty, clear and the like
// after its own operations. Only Check can take the result, as a history's
// model: its machines know just the model's own operations.
std::shared_ptr<const Model> WithMoreOperations(
    std::shared_ptr<const Model> model);

}  // namespace linstress

#endif  // LINSTRESS_MODEL_H_
