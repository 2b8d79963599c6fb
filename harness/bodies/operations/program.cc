#include "harness/bodies/operations/program.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "checker/util/text.h"
#include "harness/workload/endless_waits.h"
#include "harness/workload/tree_notation.h"
#include "harness/workload/workload.h"

namespace linstress {
namespace {

// The operations of the set-up are numbered after a worker's, from 256.
constexpr size_t kMaxOperations = 255;
constexpr size_t kMaxSetUp = 10'000;

// `words` are the operation's name and then its elements.
absl::Status ParseElements(const std::string& text,
                           const std::vector<std::string>& words,
                           Operation& put) {
  int64_t first = 0;
  bool consecutive = words.size() > 1 && absl::SimpleAtoi(words[1], &first) &&
                     first < INT64_MAX - std::ssize(words);
  for (int64_t i = 2; consecutive && i < std::ssize(words); ++i)
    consecutive = words[i] == absl::StrCat(first + i - 1);
  if (!consecutive) {
    return Invalid(Quoted(text),
                   " must have consecutive integers, such as [4, 5, 6]");
  }
  put.set_argument(0, Value::Int(first));
  put.set_argument(1, Value::Int(std::ssize(words) - 1));
  return absl::OkStatus();
}

absl::StatusOr<Operation> ParseOperation(const std::string& text,
                                         const Target& target) {
  const Model& model = *target.model;
  const std::string lower = absl::AsciiStrToLower(text);
  const std::vector<std::string> words =
      absl::StrSplit(lower, absl::ByAnyChar("()[], \t"), absl::SkipEmpty());
  const std::optional<uint16_t> kind =
      words.empty() ? std::nullopt : model.Find(words[0]);
  if (!kind)
    return Unknown("operation", words.empty() ? "" : words[0],
                   OperationNames(model));
  if (!HasOperation(target, *kind)) {
    return Invalid("the target has no operation ", Quoted(words[0]));
  }
  const OperationSpec& spec = model.operations()[*kind];
  const size_t keys = HasKey(model, *kind) ? 1 : 0;
  const size_t numbers = keys + spec.arguments;
  Operation op;
  op.kind = *kind;
  if (spec.role == Role::kPutMany) {
    RETURN_IF_ERROR(ParseElements(text, words, op));
    return op;
  }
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
    if (i >= keys && op.argument(i - keys).bits != number)
      return Invalid(Quoted(text),
                     ": a third or a fourth argument has 32 bits");
  }
  if (spec.role == Role::kRange && op.argument(0) > op.argument(1))
    return Invalid(Quoted(text), " must have its smaller key first");
  if (spec.role == Role::kTakeMany &&
      (op.argument().bits < 1 || op.argument().bits > int64_t{kMaxOperations}))
    return Invalid(Quoted(text), " must take from 1 to ", kMaxOperations);
  return op;
}

absl::Status ParseOperations(const std::vector<std::string>& texts,
                             const Target& target, size_t most,
                             std::vector<Operation>& operations) {
  if (texts.size() > most)
    return Invalid("more than ", most, " operations in a row");
  for (const std::string& text : texts) {
    ASSIGN_OR_RETURN(operations.emplace_back(), ParseOperation(text, target));
  }
  return absl::OkStatus();
}

}  // namespace

size_t Program::ConcurrentOperations() const {
  return AllOperations().size() - setup.size() + background_steps;
}

std::vector<Operation> Program::AllOperations() const {
  std::vector<Operation> all = setup;
  for (const auto& thread : threads)
    all.insert(all.end(), thread.begin(), thread.end());
  return all;
}

const char* FlawOf(const Program& program, const Roles& roles) {
  constexpr const char* kOutOfTurn =
      "each thread must acquire and release in turn";
  if (!roles.IsWellFormed(program.setup)) return kOutOfTurn;
  std::map<int, size_t> owners;
  for (size_t thread = 0; thread < program.threads.size(); ++thread) {
    if (!roles.IsWellFormed(program.threads[thread])) return kOutOfTurn;
    for (const Operation& op : program.threads[thread]) {
      const int group = roles.Group(op.kind);
      if (group != Roles::kAnyThread &&
          owners.try_emplace(group, thread).first->second != thread)
        return "two threads call what the target declares for OneThread";
    }
  }
  if ((roles.supplier() || roles.drainer() || roles.model_waits()) &&
      CanWaitForEver(program.setup, program.threads, roles))
    return "in some order, a blocking operation would be right to wait for "
           "ever";
  return nullptr;
}

std::vector<Operation> EveryOperation(const Target& target, int largest) {
  std::vector<Operation> operations;
  const Model& model = *target.model;
  for (const uint16_t kind : target.operations) {
    const OperationSpec& spec = model.operations()[kind];
    const int keys = HasKey(model, kind) ? 1 : 0;
    const int numbers = keys + spec.arguments;
    int variants = 1;
    for (int i = 0; i < numbers; ++i) variants *= largest;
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
      if (spec.role == Role::kPutMany)
        op.set_argument(1, Value::Int(kLengthOfEveryBulkPut));
      if (spec.role == Role::kRange && op.argument(0) > op.argument(1))
        operations.pop_back();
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
    RETURN_IF_ERROR(
        ParseOperations(building, target, kMaxSetUp, program.setup));
  }
  RETURN_IF_ERROR(
      ParseOperations(text.setup, target, kMaxSetUp, program.setup));
  for (const std::vector<std::string>& thread : text.threads) {
    RETURN_IF_ERROR(ParseOperations(thread, target, kMaxOperations,
                                    program.threads.emplace_back()));
  }
  program.background_steps = target.has_background ? text.background_steps : 0;
  program.setup_thread = text.setup_thread;
  if (const char* flaw = FlawOf(program, Roles(target)))
    return absl::FailedPreconditionError(flaw);
  return program;
}

ProgramText ToText(const Program& program, const Target& target) {
  History names(target.model);
  const auto describe = [&](const std::vector<Operation>& operations) {
    std::vector<std::string> texts;
    texts.reserve(operations.size());
    for (Operation op : operations) {
      RecordArguments(names, op);
      texts.push_back(DescribeCall(names, op));
    }
    return texts;
  };
  ProgramText text;
  text.setup = describe(program.setup);
  for (const auto& thread : program.threads)
    text.threads.push_back(describe(thread));
  text.background_steps = program.background_steps;
  text.setup_thread = program.setup_thread;
  return text;
}

}  // namespace linstress
