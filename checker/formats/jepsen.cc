// Jepsen's histories: an invocation and a completion for each operation, in
// the order in which they happened.

#include <algorithm>
#include <deque>

#include "checker/formats/draft.h"
#include "checker/formats/text_source.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"

namespace linstress {
namespace {

using Returns = OperationSpec::Returns;

class Jepsen : public Dialect {
 public:
  explicit Jepsen(Draft& draft) : draft_(draft) {}

  absl::Status Add(const Entry& entry) override {
    if (!entry.Has(Field::kProcess)) return Invalid(":process is missing");
    const Value process = entry[Field::kProcess].value;
    if (process.type != Value::Type::kInt) return absl::OkStatus();
    ++clock_;
    const std::string type = draft_.Word(entry[Field::kType]);
    if (type == "invoke") return Invoke(entry);
    if (type != "ok" && type != "fail" && type != "info") {
      return Unknown(":type", type, {"invoke", "ok", "fail", "info"});
    }
    const auto open = open_.extract(process.bits);
    if (open.empty()) {
      return Invalid("a response with no invocation by process ", process.bits);
    }
    Call& call = calls_[open.mapped()];
    if (entry.Has(Field::kF) &&
        draft_.Word(entry[Field::kF]) != draft_.Word({call.f})) {
      return Invalid("the response is for ",
                     Quoted(draft_.Word(entry[Field::kF])), ", but line ",
                     call.op.line, " invoked ", Quoted(draft_.Word({call.f})));
    }
    call.failed = type == "fail";
    call.op.pending = type != "ok";
    call.op.return_time = clock_;
    call.output =
        entry[entry.Has(Field::kResult) ? Field::kResult : Field::kValue];
    call.output_line = entry.line();
    return absl::OkStatus();
  }

  absl::Status Complete() override {
    RETURN_IF_ERROR(draft_.ChooseModel(/*may_assume=*/false));
    // jepsen.independent writes [key value]. Only a read or a cas shows that
    // for certain; a keyed model has no other use for a pair.
    tuples_ = draft_.history().model().keyed() ||
              std::any_of(calls_.begin(), calls_.end(), [&](const Call& call) {
                return call.input.pair() &&
                       (draft_.Spec(call.op.kind).arguments == 0 ||
                        call.input.items[1].pair());
              });
    for (; !calls_.empty(); calls_.pop_front()) {
      Call& call = calls_.front();
      if (call.failed) continue;
      RETURN_IF_ERROR(AtLine(call.op.line, SetInput(call)));
      if (!call.op.pending)
        RETURN_IF_ERROR(AtLine(call.output_line, SetResult(call)));
      draft_.history().operations().push_back(call.op);
    }
    return absl::OkStatus();
  }

  size_t MemoryBytes() const override {
    return calls_.size() * (sizeof(Call) + 2 * sizeof(Datum));
  }

 private:
  struct Call {
    Operation op;
    Value f;
    Datum key;
    Datum input;
    Datum output;
    uint32_t output_line = 0;
    bool failed = false;
  };

  absl::Status Invoke(const Entry& entry) {
    open_[entry[Field::kProcess].value.bits] = calls_.size();
    Call& call = calls_.emplace_back();
    call.op.line = entry.line();
    call.op.thread = draft_.Thread(entry[Field::kProcess]);
    call.op.call_time = clock_;
    call.op.pending = true;
    call.f = entry[Field::kF].value;
    call.key = entry[Field::kKey];
    call.input = entry[Field::kValue];
    ASSIGN_OR_RETURN(call.op.kind, draft_.Name(entry[Field::kF], entry.line()));
    return absl::OkStatus();
  }

  absl::Status SetInput(Call& call) {
    const int arguments = draft_.Spec(call.op.kind).arguments;
    if (call.key.missing() && tuples_ && call.input.pair()) {
      call.key = call.input.items[0];
      call.input = Datum(call.input.items[1]);
    } else if (call.key.missing() && arguments == 0 &&
               draft_.history().model().keyed()) {
      call.key = call.input;
    }
    RETURN_IF_ERROR(draft_.SetKey(call.key, call.op));
    // The value in a read's invocation is a placeholder.
    return arguments == 0 ? absl::OkStatus()
                          : Draft::SetArguments(call.input, call.op);
  }

  absl::Status SetResult(Call& call) {
    const OperationSpec& spec = draft_.Spec(call.op.kind);
    if (spec.returns == Returns::kNothing) return absl::OkStatus();
    const bool tuple = tuples_ && call.output.pair() &&
                       call.output.items[0].value == call.key.value;
    const Datum& output = tuple ? call.output.items[1] : call.output;
    if (spec.returns == Returns::kBool &&
        output.value.type != Value::Type::kBool) {
      // :ok says that a cas took effect. For the others it says too little.
      if (spec.arguments == 2) {
        call.op.set_result(Value::Bool(true));
      } else if (const std::string word = draft_.Word(output);
                 word == "true" || word == "false") {
        call.op.set_result(output.value);
      } else {
        return Invalid(spec.name,
                       " has no result: :value must be true or false");
      }
      return absl::OkStatus();
    }
    if (output.absent())
      return Invalid(spec.name, " has no result: :value is missing");
    if (!output.scalar())
      return Invalid(spec.name, " cannot return a collection");
    call.op.set_result(output.value);
    return absl::OkStatus();
  }

  Draft& draft_;
  std::deque<Call> calls_;
  // A process that invokes again leaves its last call pending.
  absl::flat_hash_map<int64_t, size_t> open_;
  int64_t clock_ = 0;
  bool tuples_ = false;
};

}  // namespace

std::unique_ptr<Dialect> JepsenDialect(Draft& draft) {
  return std::make_unique<Jepsen>(draft);
}

}  // namespace linstress
