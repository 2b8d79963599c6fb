#include "harness/explore/program.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "checker/util/text.h"
#include "harness/workload/tree_notation.h"
#include "harness/workload/workload.h"

namespace linstress {
namespace {

// A schedule numbers a thread's operations in a byte.
constexpr size_t kMaxOperations = 255;

absl::StatusOr<Operation> ParseOperation(const std::string& text,
                                         const Target& target) {
  const Model& model = *target.model;
  const std::string lower = absl::AsciiStrToLower(text);
  const std::vector<std::string> words =
      absl::StrSplit(lower, absl::ByAnyChar("(), \t"), absl::SkipEmpty());
  const std::optional<uint16_t> kind =
      words.empty() ? std::nullopt : model.Find(words[0]);
  if (!kind)
    return Unknown("operation", words.empty() ? "" : words[0],
                   OperationNames(model));
  if (!HasOperation(target, *kind)) {
    return Invalid("the target has no operation ", Quoted(words[0]));
  }
  const size_t keys = model.keyed() ? 1 : 0;
  const size_t numbers = keys + model.operations()[*kind].arguments;
  Operation op;
  op.kind = *kind;
  for (size_t i = 0; i < std::max(numbers, words.size() - 1); ++i) {
    int64_t number = 0;
    if (words.size() != 1 + numbers ||
        !absl::SimpleAtoi(words[1 + i], &number)) {
      return Invalid(Quoted(text), " must have ", Count(numbers, "integer"));
    }
    if (i < keys)
      op.set_key(Value::Int(number));
    else
      op.set_argument(i - keys, Value::Int(number));
  }
  return op;
}

absl::Status ParseOperations(const std::vector<std::string>& texts,
                             const Target& target,
                             std::vector<Operation>& operations) {
  if (texts.size() > kMaxOperations)
    return Invalid("more than ", kMaxOperations, " operations in a row");
  for (const std::string& text : texts) {
    ASSIGN_OR_RETURN(operations.emplace_back(), ParseOperation(text, target));
  }
  if (!Roles(target).IsWellFormed(operations)) {
    return Invalid("each thread must acquire and release in turn");
  }
  return absl::OkStatus();
}

}  // namespace

size_t Program::ConcurrentOperations() const {
  return AllOperations().size() - setup.size() + sys_operations;
}

std::vector<Operation> Program::AllOperations() const {
  std::vector<Operation> all = setup;
  for (const auto& thread : threads)
    all.insert(all.end(), thread.begin(), thread.end());
  return all;
}

std::vector<Operation> EveryOperation(const Target& target, int largest) {
  std::vector<Operation> operations;
  const Model& model = *target.model;
  for (const uint16_t kind : target.operations) {
    const int keys = model.keyed() ? 1 : 0;
    const int numbers = keys + model.operations()[kind].arguments;
    const int variants = numbers == 0   ? 1
                         : numbers == 1 ? largest
                                        : largest * largest;
    for (int variant = 0; variant < variants; ++variant) {
      Operation& op = operations.emplace_back();
      op.kind = kind;
      for (int i = 0, rest = variant; i < numbers; ++i, rest /= largest) {
        const Value value = Value::Int(1 + rest % largest);
        if (i < keys)
          op.set_key(value);
        else
          op.set_argument(i - keys, value);
      }
    }
  }
  return operations;
}

absl::StatusOr<Program> ParseProgram(const ProgramText& text,
                                     const Target& target) {
  Program program;
  if (!text.tree.empty()) {
    ASSIGN_OR_RETURN(const std::vector<std::string> building,
                     ExpandTreeNotation(text.tree));
    RETURN_IF_ERROR(ParseOperations(building, target, program.setup));
  }
  RETURN_IF_ERROR(ParseOperations(text.setup, target, program.setup));
  for (const std::vector<std::string>& thread : text.threads) {
    RETURN_IF_ERROR(
        ParseOperations(thread, target, program.threads.emplace_back()));
  }
  program.sys_operations = target.has_background ? text.sys_operations : 0;
  return program;
}

ProgramText ToText(const Program& program, const Target& target) {
  const History names(target.model);
  const auto describe = [&](const std::vector<Operation>& operations) {
    std::vector<std::string> texts;
    texts.reserve(operations.size());
    for (const Operation& op : operations)
      texts.push_back(DescribeCall(names, op));
    return texts;
  };
  ProgramText text;
  text.setup = describe(program.setup);
  for (const auto& thread : program.threads)
    text.threads.push_back(describe(thread));
  text.sys_operations = program.sys_operations;
  return text;
}

}  // namespace linstress
