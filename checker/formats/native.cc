// The native format: one operation an entry, with its times.

#include <map>
#include <ostream>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "checker/formats/draft.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

class Native : public Dialect {
 public:
  explicit Native(Draft& draft) : draft_(draft) {}

  absl::Status Add(const Entry& entry) override {
    if (!entry.Has(Field::kOp)) return Invalid("\"op\" is missing");
    Operation op;
    op.line = entry.line();
    op.pending = entry[Field::kReturn].missing();
    if (entry[Field::kCall].missing()) {
      return Invalid("\"call\" is missing",
                     op.pending ? "" : ": a response with no invocation");
    }
    if (!ReadTime(entry[Field::kCall], op.call_time)) return BadTime("call");
    if (!op.pending && !ReadTime(entry[Field::kReturn], op.return_time)) {
      return BadTime("return");
    }
    ASSIGN_OR_RETURN(op.kind, draft_.Name(entry[Field::kOp], op.line));
    op.thread = draft_.Thread(entry[Field::kThread]);
    RETURN_IF_ERROR(draft_.SetKey(entry[Field::kKey], op));
    if (entry.Has(Field::kValue)) {
      RETURN_IF_ERROR(Draft::SetArguments(entry[Field::kValue], op));
    }
    if (!entry[Field::kResult].scalar()) {
      return Invalid("\"result\" must not be a list or a map");
    }
    op.set_result(entry[Field::kResult].value);
    draft_.history().operations().push_back(op);
    return absl::OkStatus();
  }

  absl::Status Complete() override {
    return draft_.ChooseModel(/*may_assume=*/true);
  }

 private:
  bool ReadTime(const Datum& datum, int64_t& time) const {
    time = datum.value.bits;
    return datum.value.type == Value::Type::kInt ||
           absl::SimpleAtoi(draft_.Word(datum), &time);
  }

  static absl::Status BadTime(absl::string_view field) {
    return Invalid("\"", field, "\" must be an exact 64-bit integer");
  }

  Draft& draft_;
};

std::string Json(const History& history, Value value) {
  return value.type == Value::Type::kString ? JsonString(history.String(value))
                                            : DescribeValue(history, value);
}

std::string InitialJson(const History& history) {
  const Holds holds = history.model().traits().holds;
  std::map<Value, std::vector<std::string>> by_key;
  for (const auto& [key, value] : history.initial()) {
    by_key[key].push_back(Json(history, value));
  }
  std::vector<std::string> items;
  for (const auto& [key, values] : by_key) {
    std::string value = holds == Holds::kElements
                            ? "[" + absl::StrJoin(values, ",") + "]"
                            : values.back();
    if (key.absent()) return value;
    const std::string name = Json(history, key);
    if (holds != Holds::kMembership) {
      items.push_back((name[0] == '"' ? name : JsonString(name)) + ":" + value);
    } else if (value == "true") {
      items.push_back(name);
    }
  }
  return holds == Holds::kMembership ? "[" + absl::StrJoin(items, ",") + "]"
                                     : "{" + absl::StrJoin(items, ",") + "}";
}

}  // namespace

std::unique_ptr<Dialect> NativeDialect(Draft& draft) {
  return std::make_unique<Native>(draft);
}

void WriteHistory(const History& history, std::ostream& out) {
  out << R"({"format":"linstress-history","version":1,"model":)"
      << JsonString(history.model().name());
  if (!history.initial().empty())
    out << ",\"initial\":" << InitialJson(history);
  out << "}\n";
  std::string line;
  for (const Operation& op : history.operations()) {
    const std::string thread = history.ThreadName(op.thread);
    line = absl::StrCat(
        "{\"thread\":", op.thread < 0 ? JsonString(thread) : thread,
        ",\"op\":", JsonString(history.model().operations()[op.kind].name));
    if (!op.key().absent())
      absl::StrAppend(&line, ",\"key\":", Json(history, op.key()));
    if (!op.argument(1).absent()) {
      absl::StrAppend(&line, ",\"value\":[", Json(history, op.argument(0)), ",",
                      Json(history, op.argument(1)), "]");
    } else if (!op.argument().absent()) {
      absl::StrAppend(&line, ",\"value\":", Json(history, op.argument()));
    }
    if (!op.pending && !op.result().absent()) {
      absl::StrAppend(&line, ",\"result\":", Json(history, op.result()));
    }
    absl::StrAppend(&line, ",\"call\":", op.call_time);
    if (!op.pending) absl::StrAppend(&line, ",\"return\":", op.return_time);
    out << line << "}\n";
  }
}

}  // namespace linstress
