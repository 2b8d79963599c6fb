#include "harness/platform/machine_code.h"

#include <dlfcn.h>

#include <cstring>

namespace linstress {

// libgcc defines these two, but installs no header for them.
struct UnwindBases {
  void* text;
  void* data;
  void* function;
};
const uint8_t* FindUnwindEntry(const void* code,
                               UnwindBases* bases) asm("_Unwind_Find_FDE");

MachineFunction FunctionAt(Code address) {
  // An entry starts with four words: its length, its parent, and its function's
  // start and size.
  constexpr size_t kFunctionSizeAt = 12;
  UnwindBases bases{};
  const uint8_t* entry = FindUnwindEntry(address, &bases);
  if (entry == nullptr) return {};
  uint32_t size = 0;
  std::memcpy(&size, entry + kFunctionSizeAt, sizeof(size));
  const auto* begin = static_cast<const uint8_t*>(bases.function);
  return {begin, begin + size};
}

bool AnyInstruction(
    MachineFunction function,
    absl::FunctionRef<bool(const uint8_t* at, const Instruction&)> visit) {
  for (const uint8_t* at = function.begin; at < function.end;) {
    Instruction instruction = DecodeInstruction(at);
    if (instruction.target_in != nullptr)
      instruction.target = *instruction.target_in;
    if (instruction.target >= function.begin &&
        instruction.target < function.end)
      instruction.target = nullptr;
    if (visit(at, instruction)) return true;
    if (!instruction.known()) break;
    at += instruction.length;
  }
  return false;
}

const uint8_t* PastLinkage(const uint8_t* target) {
  Dl_info info{};
  if (dladdr(target, &info) == 0) return target;
  Instruction first = DecodeInstruction(target);
  if (first.marks_branch_target)
    first = DecodeInstruction(target + first.length);
  return first.target_in != nullptr && !first.calls ? *first.target_in : target;
}

}  // namespace linstress
