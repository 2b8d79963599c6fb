#include "checker/formats/draft.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "checker/formats/text_source.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"
#include "checker/search/partitions.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"

namespace linstress {
namespace {

constexpr int64_t kHistoryVersion = 1;
constexpr size_t kMaxNames = 1000;

absl::Status NotScalar(absl::string_view what) {
  return Invalid(what, " must be a number, a string, true, false or null");
}

}  // namespace

absl::Status Draft::AddHeader(const Entry& entry) {
  if (header_line_ != 0) {
    return Invalid("a second header, after the one on line ", header_line_,
                   "; keep each history in a file of its own");
  }
  header_line_ = entry.line();
  if (entry.Has(Field::kFormat) &&
      Word(entry[Field::kFormat]) != "linstress-history") {
    return Invalid("the format is ",
                   DescribeValue(history_, entry[Field::kFormat].value),
                   ", not \"linstress-history\"");
  }
  if (const Value version = entry[Field::kVersion].value;
      entry.Has(Field::kVersion) && version != Value::Int(kHistoryVersion)) {
    return Invalid("the version is ", DescribeValue(history_, version),
                   ", and this linstress reads version ", kHistoryVersion);
  }
  if (!entry[Field::kModel].missing() && options_.model == nullptr) {
    ASSIGN_OR_RETURN(ModelPointer model, ModelNamed(Word(entry[Field::kModel]),
                                                    options_.other_models));
    history_.set_model(std::move(model));
  }
  initial_ = entry[Field::kInitial];
  return absl::OkStatus();
}

absl::StatusOr<uint16_t> Draft::NewName(const Datum& name, uint32_t line) {
  if (name.value.type != Value::Type::kString) {
    return Invalid("the operation's name is missing, or is not a string");
  }
  const auto [known, added] =
      late_names_.try_emplace(name.value.bits, names_.size());
  if (added) names_.push_back({Word(name), line});
  if (names_.size() > kMaxNames) return Invalid("too many kinds of operation");
  if (static_cast<size_t>(name.value.bits) < early_names_.size()) {
    early_names_[name.value.bits] = known->second + 1;
  }
  return known->second;
}

absl::Status Draft::SetKey(const Datum& key, Operation& op) {
  if (key.missing()) return absl::OkStatus();
  if (key.value.type < Value::Type::kInt) {
    return Invalid("a key must be an integer or a string");
  }
  op.set_key(key.value);
  if (key.quoted) {
    ++quoted_keys_.try_emplace(key.value.bits, op.line, 0).first->second.second;
  }
  return absl::OkStatus();
}

absl::Status Draft::SetArguments(const Datum& value, Operation& op) {
  if (value.pair() && value.items[0].scalar() && value.items[1].scalar()) {
    op.set_argument(0, value.items[0].value);
    op.set_argument(1, value.items[1].value);
    return absl::OkStatus();
  }
  op.set_argument(0, value.value);
  return value.scalar() ? absl::OkStatus()
                        : NotScalar("a value, or each half of a pair,");
}

int32_t Draft::Thread(const Datum& label) {
  const Value value = label.value;
  if (label.missing()) return 0;
  if (value.type == Value::Type::kInt && value.bits >= 0 &&
      value.bits <= INT32_MAX) {
    return static_cast<int32_t>(value.bits);
  }
  return history_.NamedThread(value.type == Value::Type::kString
                                  ? history_.String(value)
                                  : DescribeValue(history_, value));
}

std::string Draft::Word(const Datum& datum) const {
  if (datum.value.type != Value::Type::kString) return "";
  std::string word = absl::AsciiStrToLower(absl::StripPrefix(
      absl::StripAsciiWhitespace(history_.String(datum.value)), ":"));
  std::replace(word.begin(), word.end(), '_', '-');
  return word;
}

absl::Status Draft::ChooseModel(bool may_assume) {
  if (options_.model != nullptr) history_.set_model(options_.model);
  if (!history_.has_model()) RETURN_IF_ERROR(InferModel(may_assume));
  const Model& model = history_.model();
  for (const auto& [name, line] : names_) {
    const std::optional<uint16_t> kind = model.Find(name);
    if (!kind) {
      return AtLine(line, Unknown(model.name() + " operation", name,
                                  OperationNames(model)));
    }
    kinds_.push_back(*kind);
  }
  return absl::OkStatus();
}

absl::Status Draft::InferModel(bool may_assume) {
  std::vector<std::string> names;
  std::vector<ModelPointer> fitting = BuiltInModels();
  for (const NameUse& use : names_) {
    names.push_back(use.name);
    std::vector<ModelPointer> fewer = ModelsWith(names);
    // The last model that fitted then says which name it lacks.
    if (fewer.empty()) {
      history_.set_model(fitting[0]);
      return absl::OkStatus();
    }
    fitting = std::move(fewer);
  }
  if (fitting.size() > 1 && !(may_assume && fitting[0]->traits().assumed) &&
      !names.empty()) {
    names.clear();
    for (const ModelPointer& model : fitting) names.push_back(model->name());
    return Invalid("its operations fit more than one model (",
                   absl::StrJoin(names, ", "), "); choose one with --model");
  }
  history_.set_model(fitting[0]);
  return absl::OkStatus();
}

absl::Status Draft::Bind(Operation& op) const {
  const OperationSpec& spec = Spec(op.kind);
  op.kind = kinds_[op.kind];
  // Loggers repeat a read's result in "value", or leave null there.
  if (spec.arguments == 0 && op.argument(1).absent() &&
      (op.argument() == Value::Null() || op.argument() == op.result() ||
       op.argument() == op.key())) {
    op.set_argument(0, {});
  }
  const Value result = op.result();
  if (op.pending) {
    op.set_result({});
  } else if (spec.returns == Returns::kNothing) {
    const bool acknowledged =
        result.type <= Value::Type::kNull || result == Value::Bool(true) ||
        result == op.argument() || Word({result}) == "ok" ||
        Word({result}) == "true";
    if (!acknowledged) {
      return Invalid(
          spec.name, " returns nothing, so the result ",
          DescribeValue(history_, result),
          " has no meaning; leave out an operation that did not take effect");
    }
    op.set_result({});
  } else if (spec.returns == Returns::kBool &&
             result.type != Value::Type::kBool) {
    const std::string word = Word({result});
    if (word == "true" || result == Value::Int(1))
      op.set_result(Value::Bool(true));
    if (word == "false" || result == Value::Int(0))
      op.set_result(Value::Bool(false));
  }
  return Validate(history_.model(), op);
}

absl::Status Draft::SetInitial() {
  if (initial_.missing()) return absl::OkStatus();
  const std::string& model = history_.model().name();
  const Holds holds = history_.model().traits().holds;
  const bool members = holds == Holds::kMembership;
  const bool sequence = holds == Holds::kElements;
  const auto add = [&](Value key, const Datum& datum) {
    if (datum.scalar() == sequence) {
      return sequence ? Invalid("it must be a list") : NotScalar("each value");
    }
    for (const Datum& item : sequence ? datum.items : std::vector{datum}) {
      const Value::Type type = item.value.type;
      if (!item.scalar() || (sequence && item.missing()) ||
          (holds == Holds::kInteger && type != Value::Type::kInt) ||
          ((members || holds == Holds::kFlag) && type != Value::Type::kBool)) {
        return Invalid("it has a value that a ", model, " cannot hold");
      }
      history_.initial().push_back({key, item.value});
    }
    return absl::OkStatus();
  };
  if (initial_.shape == Datum::Shape::kMap) {
    for (size_t i = 0; i < initial_.items.size(); i += 2) {
      RETURN_IF_ERROR(add(initial_.items[i].value, initial_.items[i + 1]));
    }
  } else if (members) {
    if (initial_.scalar()) return Invalid("it must be a list of keys");
    for (const Datum& key : initial_.items) {
      if (key.value.type < Value::Type::kInt) {
        return Invalid("a key must be an integer or a string");
      }
      history_.initial().push_back({key.value, Value::Bool(true)});
    }
  } else if (initial_.scalar() || !initial_.items.empty()) {
    return add({}, initial_);
  }
  return absl::OkStatus();
}

// 5 and "5" are one key if a tool quoted some numbers, and two if the set holds
// both kinds. The verdicts differ, so neither is assumed.
absl::Status Draft::CheckKeySpellings() const {
  if (quoted_keys_.empty()) return absl::OkStatus();
  auto left = quoted_keys_;
  for (const Operation& op : history_.operations()) {
    if (op.key().type != Value::Type::kInt) continue;
    const auto quoted = left.find(op.key().bits);
    if (quoted != left.end() && quoted->second.second-- == 0) {
      return AtLine(
          quoted->second.first,
          Invalid("the key \"", op.key().bits,
                  "\" is also written without quotes; spell it one way, "
                  "or rename it if they are different keys"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<History> Draft::Finish() {
  std::vector<Operation>& operations = history_.operations();
  if (operations.empty()) return Invalid("no operations to check");
  for (Operation& op : operations) {
    RETURN_IF_ERROR(AtLine(op.line, Bind(op)));
    if (op.key().absent() != operations[0].key().absent()) {
      return AtLine(op.line,
                    Invalid("some operations have a key and some have none"));
    }
  }
  RETURN_IF_ERROR(CheckKeySpellings());
  RETURN_IF_ERROR(AtLine(header_line_, At("\"initial\"", SetInitial())));
  return std::move(history_);
}

}  // namespace linstress
