#include "harness/detectors/unseen_code.h"

#include "harness/platform/standard_library.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

bool IsInstrumented(MachineFunction function) {
  return AnyInstruction(
      function, [](const uint8_t* /*at*/, const Instruction& instruction) {
        return instruction.target != nullptr &&
               IsFunctionEntryHook(PastLinkage(instruction.target));
      });
}

// GoogleTest's assertions lock only for their own ends, as the standard
// libraries do. Its mocks run the user's actions, and are not trusted.
bool IsAssertionCode(const uint8_t* function) {
  const std::string name =
      SourceFrame{"", 0, SymbolAt(function), ""}.QualifiedFunction();
  return name.starts_with("testing::") && name.find("Mock") == name.npos &&
         name.find("Expectation") == name.npos;
}

}  // namespace

std::optional<UnseenCode::Suspect> UnseenCode::In(uint32_t stack) {
  if (const auto known = by_stack_.find(stack); known != by_stack_.end())
    return known->second;
  const CallStacks::Call& call = stacks_[stack];
  const MachineFunction function = FunctionAt(call.function);
  std::optional<Suspect> suspect = Suspect{call.function, false};
  if (kCanDecode && function.known()) suspect = InInstrumented(function);
  if (!suspect && call.parent != CallStacks::kOtherRoot) {
    const Byte caller = static_cast<Byte>(call.caller) - 1;
    const MachineFunction calling = FunctionAt(caller);
    // The caller may be the cold part of an instrumented function. Reading that
    // function finds the jump into the part, and so records it as instrumented.
    if (!instrumented_.contains(calling.begin) &&
        !CallStacks::IsRoot(call.parent))
      In(call.parent);
    if (!instrumented_.contains(calling.begin))
      suspect = InCallee(calling.known() ? calling.begin : caller);
  }
  return by_stack_[stack] = suspect;
}

std::optional<UnseenCode::Suspect> UnseenCode::InInstrumented(
    MachineFunction function) {
  const auto [entry, added] = instrumented_.try_emplace(function.begin);
  if (!added) return entry->second;
  std::optional<Suspect> suspect;
  AnyInstruction(function, [&](Byte at, const Instruction& instruction) {
    if (instruction.may_synchronize) {
      suspect = {at, true};
    } else if (instruction.target != nullptr) {
      // An instrumented function makes tail calls only to the runtime, so any
      // other jump leads to its own cold part.
      const Byte target = PastLinkage(instruction.target);
      const bool cold_part = !instruction.calls &&
                             target == instruction.target &&
                             !IsRuntimeCode(target);
      suspect =
          cold_part ? InInstrumented(FunctionAt(target)) : InCallee(target);
    }
    return suspect.has_value();
  });
  return instrumented_[function.begin] = suspect;
}

std::optional<UnseenCode::Suspect> UnseenCode::InCallee(Byte target) {
  const auto [entry, added] = callees_.try_emplace(target);
  if (!added) return entry->second;
  // The target is null for a weak function that nothing defines.
  if (target == nullptr || IsRuntimeCode(target)) return std::nullopt;
  const LibraryFunction library = ClassifyLibraryFunction(target);
  const MachineFunction function = FunctionAt(target);
  // An instrumented callee is harmless here, since it is read if it runs.
  const bool harmless =
      library != LibraryFunction::kNotStandard
          ? library == LibraryFunction::kHarmless
          : function.known() &&
                (IsInstrumented(function) || IsRealThreadPrimitive(function) ||
                 TouchesNoSharedMemory(function) || IsAssertionCode(target));
  return harmless ? std::nullopt : callees_[target] = Suspect{target, false};
}

bool UnseenCode::TouchesNoSharedMemory(MachineFunction function) {
  using Memory = Instruction::Memory;
  bool has_frame = false;
  return !AnyInstruction(
      function, [&](Byte /*at*/, const Instruction& instruction) {
        has_frame |= instruction.sets_frame_pointer;
        return instruction.may_synchronize ||
               instruction.memory == Memory::kOther ||
               (instruction.memory == Memory::kFrame && !has_frame) ||
               (instruction.target != nullptr &&
                InCallee(PastLinkage(instruction.target)));
      });
}

}  // namespace linstress
