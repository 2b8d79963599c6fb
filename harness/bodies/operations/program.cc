#include "harness/bodies/operations/program.h"

#include <algorithm>
#include <map>

#include "absl/container/flat_hash_set.h"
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

// The operations of the set-up are numbered after a worker's, from 256.
constexpr size_t kMaxOperations = 255;
constexpr size_t kMaxSetUp = 10'000;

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
                             const Target& target, size_t most,
                             std::vector<Operation>& operations) {
  if (texts.size() > most)
    return Invalid("more than ", most, " operations in a row");
  for (const std::string& text : texts) {
    ASSIGN_OR_RETURN(operations.emplace_back(), ParseOperation(text, target));
  }
  return absl::OkStatus();
}

// Tries every order of whole operations on the model's count of what is held.
class WaitSearch {
 public:
  WaitSearch(const Program& program, const Roles& roles)
      : program_(program), roles_(roles) {}

  // It also returns true if there are too many orders to tell.
  bool CanWaitForEver() {
    int64_t held = 0;
    for (const Operation& op : program_.setup) {
      if (roles_.CanTakeEffect(op.kind, held))
        held += roles_.Change(op.kind);
      else if (roles_.Waits(op.kind))
        return true;
    }
    std::vector<size_t> next(program_.threads.size());
    return From(next, held);
  }

 private:
  static constexpr size_t kMostStates = 100'000;

  bool From(std::vector<size_t>& next, int64_t held) {
    if (!seen_.emplace(next, held).second) return false;
    if (seen_.size() > kMostStates) return true;
    bool waiting = false;
    bool moved = false;
    for (size_t thread = 0; thread < next.size(); ++thread) {
      if (next[thread] == program_.threads[thread].size()) continue;
      const uint16_t kind = program_.threads[thread][next[thread]].kind;
      const bool can = roles_.CanTakeEffect(kind, held);
      if (!can && roles_.Waits(kind)) {
        waiting = true;
        continue;
      }
      moved = true;
      ++next[thread];
      if (can && From(next, held + roles_.Change(kind))) return true;
      if ((!can || roles_.MayFail(kind)) && From(next, held)) return true;
      --next[thread];
    }
    return waiting && !moved;
  }

  const Program& program_;
  const Roles& roles_;
  absl::flat_hash_set<std::pair<std::vector<size_t>, int64_t>> seen_;
};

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
  if ((roles.supplier() || roles.drainer()) &&
      WaitSearch(program, roles).CanWaitForEver())
    return "in some order, a blocking operation would be right to wait for "
           "ever";
  return nullptr;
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
  text.background_steps = program.background_steps;
  text.setup_thread = program.setup_thread;
  return text;
}

}  // namespace linstress
