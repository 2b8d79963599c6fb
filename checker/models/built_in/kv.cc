// A store of strings that start empty.
//
// Only a get can tell two states apart, so the state is a prefix of some get's
// result, or else "unseen": no get can match it until the next put. That folds
// the many orders of concurrent appends into one state.

#include <algorithm>
#include <deque>

#include "absl/strings/match.h"
#include "checker/models/models.h"
#include "checker/models/monitored_register.h"
#include "checker/report/describe.h"
#include "checker/util/escape.h"

namespace linstress {
namespace {

class KvMachine : public MonitoredRegister {
 public:
  enum Kind : uint16_t { kGet, kPut, kAppend };

  explicit KvMachine(const Partition& partition)
      : MonitoredRegister(partition) {
    for (const Interval& interval : partition.intervals) {
      const Operation& op = *interval.operation;
      if (op.kind != kGet || op.pending) continue;
      const absl::string_view text = Text(op.result());
      seen_.push_back(
          text.data() == scratch_.data() ? copies_.emplace_back(text) : text);
    }
    seen_.emplace_back();
    std::sort(seen_.begin(), seen_.end());
    seen_.erase(std::unique(seen_.begin(), seen_.end()), seen_.end());
  }

  State Initial() override {
    return Append(kEmpty, Text(InitialOr(partition(), Value::Null())));
  }

  bool Step(const Operation& op, State& state) override {
    if (op.kind == kGet) {
      return op.pending ||
             (state != kUnseen && Prefix(state) == Text(op.result()));
    }
    state = Append(op.kind == kPut ? kEmpty : state, Text(op.argument()));
    return true;
  }

  bool IsReadOnly(const Operation& op) const override {
    return op.kind == kGet;
  }

  std::string Describe(State state) const override {
    return state == kUnseen ? "a value that no get returned"
                            : Quoted(Prefix(state));
  }

 private:
  // A prefix is its length and the first of `seen_` that starts with it.
  static constexpr State kEmpty = Value::Int(0);
  static constexpr State kUnseen = Value::Null();

  Access AccessOf(const Operation& op) override {
    return op.kind == kGet
               ? Access{Access::Kind::kRead, Append(kEmpty, Text(op.result()))}
               : Access{Access::Kind::kWrite,
                        Append(kEmpty, Text(op.argument()))};
  }
  bool KnowsAllWrites() const override {
    return FirstNotPlain(partition().intervals) == nullptr;
  }

  static size_t First(State state) { return state.bits >> 32; }
  absl::string_view Prefix(State state) const {
    return seen_[First(state)].substr(0, static_cast<uint32_t>(state.bits));
  }

  State Append(State state, absl::string_view suffix) const {
    if (state == kUnseen) return kUnseen;
    const absl::string_view prefix = Prefix(state);
    const auto found = std::partition_point(
        seen_.begin() + static_cast<ptrdiff_t>(First(state)), seen_.end(),
        [&](absl::string_view text) {
          return absl::StartsWith(text, prefix) &&
                 text.substr(prefix.size()) < suffix;
        });
    if (found == seen_.end() || !absl::StartsWith(*found, prefix) ||
        !absl::StartsWith(found->substr(prefix.size()), suffix)) {
      return kUnseen;
    }
    return Value::Int((found - seen_.begin()) << 32 |
                      static_cast<int64_t>(prefix.size() + suffix.size()));
  }

  // Valid until the next call.
  absl::string_view Text(Value value) {
    if (value.type == Value::Type::kString) {
      return partition().history.String(value);
    }
    scratch_ =
        value == Value::Null() ? "" : DescribeValue(partition().history, value);
    return scratch_;
  }

  std::vector<absl::string_view> seen_;
  std::deque<std::string> copies_;
  std::string scratch_;
};

}  // namespace

ModelPointer KvModel() {
  return MakeModel<KvMachine>(
      "kv", /*keyed=*/true,
      {{.name = "get", .returns = Returns::kValue, .role = Role::kRead},
       {.name = "put", .arguments = 1, .role = Role::kWrite},
       {.name = "append", .arguments = 1}},
      {.round_operations = 100});
}

}  // namespace linstress
