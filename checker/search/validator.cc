#include "checker/search/validator.h"

#include "checker/models/transaction.h"
#include "checker/util/status.h"

namespace linstress {

const char* Validator::Flaw(const Operation& op) const {
  using Takes = OperationSpec::Accepts;
  using Returns = OperationSpec::Returns;
  const Model& model = history_.model();
  if (op.kind >= model.operations().size()) return "is not in the model";
  const OperationSpec& spec = model.operations()[op.kind];
  if (model.keyed() && op.key().absent()) return "has no key";
  if (op.argument(0).absent() != (spec.arguments < 1) ||
      op.argument(1).absent() != (spec.arguments < 2)) {
    return spec.arguments == 2   ? "needs a pair such as [1, 2] as its value"
           : spec.arguments == 1 ? "needs one value"
                                 : "takes no value";
  }
  if (!model.traits().list_values) {
    if (op.argument(0).type == Value::Type::kList ||
        op.argument(1).type == Value::Type::kList)
      return "cannot take a collection";
    if (op.result().type == Value::Type::kList)
      return "cannot return a collection";
  }
  if (spec.accepts == Takes::kInteger &&
      op.argument().type != Value::Type::kInt) {
    return "needs an integer as its value";
  }
  if (spec.accepts == Takes::kNotNull && op.argument() == Value::Null()) {
    return "needs a value other than null, which means empty";
  }
  if (spec.accepts == Takes::kTransaction &&
      !ParseTransaction(history_, op.argument())) {
    return R"(needs a list of ["read", key, value] and ["write", key, value])";
  }
  if (op.pending) return nullptr;
  if (op.return_time < op.call_time) return "returns before its call";
  if (spec.returns != Returns::kNothing && op.result().absent()) {
    return "returned, but has no result";
  }
  if (spec.returns == Returns::kBool &&
      op.result().type != Value::Type::kBool) {
    return "needs true or false as its result";
  }
  return nullptr;
}

absl::Status Validator::Refusal(const Operation& op) const {
  const std::vector<OperationSpec>& specs = history_.model().operations();
  return Invalid(op.kind < specs.size() ? specs[op.kind].name : "its kind", " ",
                 Flaw(op));
}

}  // namespace linstress
