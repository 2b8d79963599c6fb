#include "harness/platform/synchronization_scan.h"

#include <execinfo.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "harness/platform/atomic_uses.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/standard_library.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

// What one function does by itself. Places in it are given as return addresses.
struct FunctionSummary {
  struct Call {
    Code from;
    const uint8_t* to;
  };

  bool may_synchronize = false;
  // This is null if the function was not read, so that its caller is named.
  Code instruction = nullptr;
  std::vector<Call> calls = {};
};

// Clang gives every noexcept function a way to __clang_call_terminate, which
// has no entry in the unwinder's tables. It is known by the two calls that it
// makes.
bool OnlyTerminates(const uint8_t* start) {
  constexpr size_t kMostBytes = 16;
  bool terminates = false;
  AnyInstruction({start, start + kMostBytes},
                 [&](const uint8_t* /*at*/, const Instruction& instruction) {
                   if (instruction.target == nullptr)
                     return instruction.may_synchronize;
                   const std::string callee =
                       SymbolAt(PastLinkage(instruction.target));
                   terminates = callee == "std::terminate()";
                   return callee != "__cxa_begin_catch";
                 });
  return terminates;
}

FunctionSummary Summarize(const uint8_t* address) {
  if (IsLinkageStub(address)) {
    const uint8_t* target = PastLinkage(address);
    if (target == address) return {.may_synchronize = true};
    // The target is null for a weak function that nothing defines.
    if (target == nullptr) return {};
    return {.calls = {{nullptr, target}}};
  }
  if (IsRuntimeCode(address)) return {};
  const LibraryFunction library = ClassifyLibraryFunction(address);
  if (library != LibraryFunction::kNotStandard)
    return {.may_synchronize = library >= LibraryFunction::kUsesAtomics};
  if (IsHarmlessWhenLinkedStatically(address)) return {};
  const MachineFunction function = FunctionAt(address);
  if (!function.known()) return {.may_synchronize = !OnlyTerminates(address)};
  if (IsRealThreadPrimitive(function)) return {};

  FunctionSummary summary;
  summary.may_synchronize = AnyInstruction(
      function, [&](const uint8_t* at, const Instruction& instruction) {
        if (instruction.may_synchronize) summary.instruction = at + 1;
        if (instruction.target != nullptr)
          summary.calls.push_back({at + 1, instruction.target});
        return instruction.may_synchronize;
      });
  if (!summary.may_synchronize) {
    summary.instruction = FindAtomicUse(function);
    summary.may_synchronize = summary.instruction != nullptr;
  }
  return summary;
}

const FunctionSummary& SummaryOf(const uint8_t* address) {
  static auto& summaries =
      *new std::unordered_map<const uint8_t*, FunctionSummary>;
  const auto [entry, added] = summaries.try_emplace(address);
  if (added) entry->second = Summarize(address);
  return entry->second;
}

// A function that the search has come to, and the call by which it did.
struct ReachedFunction {
  static constexpr size_t kNoCaller = SIZE_MAX;

  const uint8_t* address;
  Code call;
  size_t caller;
};

// The search is breadth first, so that the nearest instruction is named.
std::vector<Code> SearchCallees(std::vector<ReachedFunction> reached) {
  std::unordered_set<const uint8_t*> seen;
  for (size_t i = 0; i < reached.size(); ++i) {
    if (!seen.insert(reached[i].address).second) continue;
    const FunctionSummary& summary = SummaryOf(reached[i].address);
    if (summary.may_synchronize) {
      std::vector<Code> stack = {summary.instruction};
      for (size_t at = i; at != ReachedFunction::kNoCaller;
           at = reached[at].caller)
        stack.push_back(reached[at].call);
      std::erase(stack, nullptr);
      return stack;
    }
    for (const FunctionSummary::Call& call : summary.calls)
      reached.push_back({call.to, call.from, i});
  }
  return {};
}

std::vector<void*> WholeStack() {
  for (std::vector<void*> frames(128);; frames.resize(2 * frames.size())) {
    const size_t count =
        backtrace(frames.data(), static_cast<int>(frames.size()));
    if (count == frames.size()) continue;
    frames.resize(count);
    return frames;
  }
}

}  // namespace

std::vector<Code> FindSynchronizationOnStack(Code caller) {
  const std::vector<void*> frames = WholeStack();
  const auto first = std::find(frames.begin(), frames.end(), caller);
  const auto last = std::find_if(first, frames.end(), IsRuntimeCode);
  if (last == frames.end()) return {caller};
  std::vector<ReachedFunction> on_stack;
  for (auto frame = first; frame != last; ++frame) {
    // A call that never returns may be the last instruction of its function.
    const MachineFunction function =
        FunctionAt(static_cast<const uint8_t*>(*frame) - 1);
    if (!function.known()) return {*frame};
    on_stack.push_back(
        {function.begin, frame[1],
         frame + 1 != last ? on_stack.size() + 1 : ReachedFunction::kNoCaller});
  }
  return SearchCallees(std::move(on_stack));
}

}  // namespace linstress
