#include "harness/explore/program.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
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
  if (std::count(target.operations.begin(), target.operations.end(), *kind) ==
      0) {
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

// Inserting each node before its children builds the tree as written.
class TreeParser {
 public:
  explicit TreeParser(absl::string_view text) : rest_(text) {}

  absl::StatusOr<std::vector<std::string>> Parse() {
    if (!Subtree(0) || !absl::StripAsciiWhitespace(rest_).empty()) {
      return Invalid(
          "\"tree\" must be a search tree such as \"(. 1d (. 2 .))\"");
    }
    inserts_.insert(inserts_.end(), deletes_.begin(), deletes_.end());
    return inserts_;
  }

 private:
  bool Take(absl::string_view token) {
    rest_ = absl::StripLeadingAsciiWhitespace(rest_);
    return absl::ConsumePrefix(&rest_, token);
  }

  bool Subtree(size_t depth) {
    if (Take(".")) return true;
    const size_t place = inserts_.size();
    inserts_.emplace_back();
    if (depth > kMaxOperations || !Take("(") || !Subtree(depth + 1))
      return false;
    Take("");
    const absl::string_view digits =
        rest_.substr(0, rest_.find_first_not_of("-0123456789"));
    int64_t key = 0;
    if (!absl::SimpleAtoi(digits, &key) || (last_key_ && key <= *last_key_))
      return false;
    rest_.remove_prefix(digits.size());
    last_key_ = key;
    inserts_[place] = absl::StrCat("insert ", key);
    if (Take("d")) deletes_.push_back(absl::StrCat("delete ", key));
    return Subtree(depth + 1) && Take(")");
  }

  absl::string_view rest_;
  std::optional<int64_t> last_key_;
  std::vector<std::string> inserts_;
  std::vector<std::string> deletes_;
};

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

absl::StatusOr<Program> ParseProgram(const ProgramText& text,
                                     const Target& target) {
  Program program;
  if (!text.tree.empty()) {
    ASSIGN_OR_RETURN(const std::vector<std::string> building,
                     TreeParser(text.tree).Parse());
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
