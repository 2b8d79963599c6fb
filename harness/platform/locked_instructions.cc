#include "harness/platform/locked_instructions.h"

#include <algorithm>
#include <set>
#include <span>
#include <utility>

#include "absl/strings/match.h"
#include "harness/platform/callees.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/segments.h"
#include "harness/platform/standard_library.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

using Bytes = std::span<const uint8_t>;

bool HasMemoryOperand(uint8_t mod_rm) { return mod_rm < 0xC0; }

// Decoding is slow, so only functions with such bytes are decoded.
bool MayBeLocked(const uint8_t* at) {
  if (at[0] == 0x86 || at[0] == 0x87)
    return at[-1] != 0x0F && HasMemoryOperand(at[1]);
  if (at[0] == 0xF3) return at[1] == 0x90;
  if (at[0] != 0xF0) return false;
  if (at[-2] == 0x0F && at[-1] == 0xAE) return true;
  const uint8_t* opcode = at + 1;
  while (opcode < at + 4 &&
         (*opcode == 0x66 || *opcode == 0x64 || *opcode == 0xF2 ||
          *opcode == 0xF3 || (*opcode & 0xF0) == 0x40))
    ++opcode;
  if (*opcode == 0x0F)
    return opcode[1] >= 0xAB && opcode[1] <= 0xC7 &&
           HasMemoryOperand(opcode[2]);
  const bool arithmetic = *opcode < 0x32 && (*opcode & 6) == 0;
  return (arithmetic || (*opcode & 0xFC) == 0x80 || (*opcode & 0xF6) == 0xF6) &&
         HasMemoryOperand(opcode[1]);
}

// It need decode no further than `last`.
void AddLockedIn(MachineFunction function, const uint8_t* last,
                 std::vector<const uint8_t*>& found) {
  using enum MachineAccess::Kind;
  bool hooked = false;
  AnyInstruction(
      function, [&](const uint8_t* at, const Instruction& instruction) {
        const MachineAccess::Kind kind = instruction.access.kind;
        // A loop in instrumented code has steps without its pause.
        if (!hooked &&
            (kind == kUpdate || kind == kCompareExchange || kind == kFence ||
             (kind == kPause && !IsInstrumented(function))))
          found.push_back(at);
        hooked = instruction.calls && IsInstrumentationHook(instruction.target);
        return at >= last;
      });
}

void AddLockedIn(Bytes code, std::vector<const uint8_t*>& found) {
  constexpr size_t kMargin = 8;
  for (size_t i = 2; i + kMargin < code.size(); ++i) {
    if (!MayBeLocked(&code[i])) continue;
    const MachineFunction function = FunctionAt(&code[i]);
    if (!function.known()) continue;
    i = std::min<size_t>(function.end - code.data(), code.size() - kMargin) - 1;
    if (IsHarnessCode(function.begin)) continue;
    const uint8_t* last = &code[i];
    while (!MayBeLocked(last)) --last;
    AddLockedIn(function, last, found);
  }
}

// It follows the direct calls within the module.
void AddAccessesIn(MachineFunction function, std::set<const uint8_t*>& visited,
                   std::vector<const uint8_t*>& found) {
  if (!function.known() || !visited.insert(function.begin).second) return;
  AnyInstruction(
      function, [&](const uint8_t* at, const Instruction& instruction) {
        const MachineAccess& access = instruction.access;
        if ((access.kind == MachineAccess::Kind::kLoad ||
             access.kind == MachineAccess::Kind::kStore) &&
            instruction.memory != Instruction::Memory::kStack &&
            !access.from_thread_pointer && access.base != Registers::kNone)
          found.push_back(at);
        if (instruction.target != nullptr && instruction.target_in == nullptr &&
            !IsLinkageStub(instruction.target))
          AddAccessesIn(FunctionAt(instruction.target), visited, found);
        return false;
      });
}

// Our own disassembler is large, and has no threads.
Libraries NeededFor(absl::string_view path) {
  const absl::string_view name = BaseName(path);
  if (IsStandardModule(path))
    return absl::StrContains(name, "c++") ? Libraries::kCxx : Libraries::kNone;
  return absl::StartsWith(name, "libcapstone.") ? Libraries::kNone
                                                : Libraries::kAll;
}

}  // namespace

std::vector<const uint8_t*> FindNewLockedInstructions(Libraries libraries) {
  static auto* const seen = new std::set<const uint8_t*>;
  const bool first = seen->empty();
  std::vector<Bytes> segments;
  ForEachSegment([&](const Segment& segment) {
    const Libraries needed =
        segment.executable ? NeededFor(segment.module) : Libraries::kNone;
    if (needed != Libraries::kNone && needed <= libraries &&
        seen->insert(segment.bytes.data()).second)
      segments.push_back(segment.bytes);
  });
  std::vector<const uint8_t*> found;
  for (const Bytes code : segments) AddLockedIn(code, found);
  std::set<const uint8_t*> visited;
  for (const Code function :
       first ? StandardWaitFunctions() : std::vector<Code>())
    AddAccessesIn(FunctionAt(function), visited, found);
  return found;
}

}  // namespace linstress
