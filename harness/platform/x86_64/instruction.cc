#include "harness/platform/instruction.h"

#include <capstone/capstone.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <initializer_list>
#include <span>
#include <string_view>

#include "harness/platform/x86_64/disassembler.h"
#include "linstress/internal/real_thread.h"

namespace linstress {
namespace {

std::span<const cs_x86_op> OperandsOf(const cs_insn& decoded) {
  return {decoded.detail->x86.operands, decoded.detail->x86.op_count};
}

bool IsInGroup(const cs_insn& decoded, cs_group_type group) {
  const std::span groups(decoded.detail->groups, decoded.detail->groups_count);
  return std::find(groups.begin(), groups.end(), group) != groups.end();
}

bool IsRegister(const cs_x86_op& operand, x86_reg which) {
  return operand.type == X86_OP_REG && operand.reg == which;
}

bool IsVectorRegister(const cs_x86_op& operand) {
  const auto among = [&](x86_reg first, x86_reg last) {
    return operand.reg >= first && operand.reg <= last;
  };
  return operand.type == X86_OP_REG && (among(X86_REG_XMM0, X86_REG_XMM31) ||
                                        among(X86_REG_YMM0, X86_REG_YMM31) ||
                                        among(X86_REG_ZMM0, X86_REG_ZMM31));
}

// Capstone reports only one of the lock and repeat prefixes, and an elided lock
// has both. So this reads the prefixes themselves.
bool HasLockPrefix(const cs_insn& decoded) {
  constexpr std::string_view kOtherPrefixes =
      "\x26\x2E\x36\x3E\x64\x65\x66\x67\xF2\xF3";
  const std::string_view bytes(reinterpret_cast<const char*>(decoded.bytes),
                               decoded.size);
  const size_t at = bytes.find_first_not_of(kOtherPrefixes);
  return at != std::string_view::npos && decoded.bytes[at] == X86_PREFIX_LOCK;
}

Instruction::Memory MemoryOf(const cs_insn& decoded) {
  using Memory = Instruction::Memory;
  // These name an address, but neither read nor write it.
  if (decoded.id == X86_INS_LEA || decoded.id == X86_INS_NOP ||
      std::string_view(decoded.mnemonic).starts_with("prefetch"))
    return Memory::kNone;
  const std::span<const cs_x86_op> operands = OperandsOf(decoded);
  for (const cs_x86_op& operand : operands) {
    if (operand.type != X86_OP_MEM) continue;
    if (operand.mem.segment == X86_REG_FS) return Memory::kThread;
    if (operand.mem.base == X86_REG_RSP) return Memory::kStack;
    if (operand.mem.base == X86_REG_RBP) return Memory::kFrame;
    // The first operand is the destination.
    return operand.mem.base == X86_REG_RIP && IsVectorRegister(operands[0])
               ? Memory::kConstant
               : Memory::kOther;
  }
  return Memory::kNone;
}

bool MaySynchronize(const cs_insn& decoded, Instruction::Memory memory) {
  switch (decoded.id) {
    case X86_INS_LFENCE:
    case X86_INS_MFENCE:
    case X86_INS_SFENCE:
    case X86_INS_INT:
    case X86_INS_SYSCALL:
    case X86_INS_SYSENTER:
    case X86_INS_XBEGIN:
      return true;
    case X86_INS_XCHG:
      return memory != Instruction::Memory::kNone;
    default:
      return HasLockPrefix(decoded);
  }
}

bool IsNamed(const cs_insn& decoded,
             std::initializer_list<std::string_view> starts) {
  // The mnemonic has any prefixes before it.
  std::string_view name = decoded.mnemonic;
  name.remove_prefix(name.rfind(' ') + 1);
  return std::any_of(starts.begin(), starts.end(), [&](std::string_view start) {
    return name.starts_with(start);
  });
}

uint8_t NumberOf(x86_reg name) {
  constexpr std::array kOld = {
      X86_REG_RAX, X86_REG_RCX, X86_REG_RDX, X86_REG_RBX, X86_REG_RSP,
      X86_REG_RBP, X86_REG_RSI, X86_REG_RDI, X86_REG_EAX, X86_REG_ECX,
      X86_REG_EDX, X86_REG_EBX, X86_REG_ESP, X86_REG_EBP, X86_REG_ESI,
      X86_REG_EDI, X86_REG_AX,  X86_REG_CX,  X86_REG_DX,  X86_REG_BX,
      X86_REG_SP,  X86_REG_BP,  X86_REG_SI,  X86_REG_DI};
  if (const auto* old = std::find(kOld.begin(), kOld.end(), name);
      old != kOld.end())
    return (old - kOld.begin()) % 8;
  for (const x86_reg first : {X86_REG_R8, X86_REG_R8D, X86_REG_R8W}) {
    if (name >= first && name < first + 8) return 8 + name - first;
  }
  return Registers::kNone;
}

void SetAddress(const cs_insn& decoded, const x86_op_mem& operand,
                Instruction& instruction) {
  MachineAccess& access = instruction.access;
  access.base = NumberOf(operand.base);
  access.index = NumberOf(operand.index);
  access.scale = operand.scale;
  access.from_thread_pointer = operand.segment == X86_REG_FS;
  access.displacement = operand.disp;
  if (operand.base != X86_REG_RIP) return;
  access.displacement += static_cast<int64_t>(decoded.address + decoded.size);
  const auto distance = static_cast<int32_t>(operand.disp);
  for (size_t at = 2;
       at + sizeof(distance) <= decoded.size && instruction.relative_at == 0;
       ++at) {
    if ((decoded.bytes[at - 1] & 0xC7) == 5 &&
        std::memcmp(&decoded.bytes[at], &distance, sizeof(distance)) == 0)
      instruction.relative_at = at;
  }
}

bool SetStringAccess(const cs_insn& decoded, MachineAccess& access) {
  const uint8_t opcode = decoded.detail->x86.opcode[0] & ~1;
  if (opcode < 0xA4 || opcode > 0xAE || opcode == 0xA8 ||
      !IsNamed(decoded, {"movs", "cmps", "stos", "lods", "scas"}))
    return false;
  access.kind = MachineAccess::Kind::kString;
  access.repeats = std::string_view(decoded.mnemonic).starts_with("rep");
  access.reads_source = IsNamed(decoded, {"movs", "cmps", "lods"});
  access.reads_destination = IsNamed(decoded, {"cmps", "scas"});
  access.writes_destination = IsNamed(decoded, {"movs", "stos"});
  return true;
}

// Capstone's own record of what an operand is used for is often wrong, so this
// goes by the operand's place and the instruction's name.
void SetAccess(const cs_insn& decoded, Instruction& instruction) {
  using enum MachineAccess::Kind;
  MachineAccess& access = instruction.access;
  access.kind = decoded.id == X86_INS_MFENCE || decoded.id == X86_INS_CPUID
                    ? kFence
                : decoded.id == X86_INS_PAUSE   ? kPause
                : decoded.id == X86_INS_SYSCALL ? kSystemCall
                // These store at an address that is no operand.
                : IsNamed(decoded, {"maskmov", "vmaskmovdqu"}) ? kUnknown
                                                               : kNone;
  const std::span<const cs_x86_op> operands = OperandsOf(decoded);
  const auto memory = std::find_if(
      operands.begin(), operands.end(),
      [](const cs_x86_op& operand) { return operand.type == X86_OP_MEM; });
  if (memory == operands.end()) return;
  SetAddress(decoded, memory->mem, instruction);
  access.size = memory->size;
  if (instruction.memory == Instruction::Memory::kNone ||
      IsNamed(decoded, {"clflush", "clwb", "call", "jmp"}) ||
      SetStringAccess(decoded, access))
    return;
  access.pair =
      decoded.id == X86_INS_CMPXCHG8B || decoded.id == X86_INS_CMPXCHG16B;
  if (IsNamed(decoded, {"bt"}) && operands[1].type == X86_OP_REG)
    access.bit = NumberOf(operands[1].reg);

  const bool compares = IsNamed(decoded, {"cmpxchg"});
  const bool only_writes =
      IsNamed(decoded, {"mov", "vmov", "set", "pop", "st", "vst", "fst", "fist",
                        "fnst", "pextr", "vpextr", "extract", "vextract"});
  if (memory->mem.segment == X86_REG_GS ||
      IsNamed(decoded, {"vmask", "vpmask", "vgather", "vpgather", "vscatter",
                        "vpscatter", "xsave", "xrstor", "fxsave", "fxrstor"}) ||
      std::strchr(decoded.op_str, '{') != nullptr) {
    access.kind = kUnknown;
  } else if (HasLockPrefix(decoded) || decoded.id == X86_INS_XCHG) {
    const bool changes_nothing =
        instruction.memory == Instruction::Memory::kStack &&
        IsNamed(decoded, {"add", "or"}) && operands[1].type == X86_OP_IMM &&
        operands[1].imm == 0;
    access.kind = changes_nothing ? kFence
                  : compares      ? kCompareExchange
                                  : kUpdate;
  } else if (memory != operands.begin() || decoded.id == X86_INS_BT ||
             (!compares && !only_writes &&
              IsNamed(decoded, {"cmp", "test", "push", "div", "idiv", "mul",
                                "imul", "f", "ld", "vld"}))) {
    access.kind = kLoad;
  } else {
    access.kind = kStore;
    access.also_loads = !only_writes;
    access.non_temporal = IsNamed(decoded, {"movnt", "vmovnt"});
  }
}

void SetBranchTarget(const cs_insn& decoded, const uint8_t* start,
                     Instruction& instruction) {
  instruction.calls = IsInGroup(decoded, CS_GRP_CALL);
  if (OperandsOf(decoded).empty() ||
      !(instruction.calls || IsInGroup(decoded, CS_GRP_JUMP)))
    return;
  const cs_x86_op& operand = OperandsOf(decoded)[0];
  if (operand.type == X86_OP_IMM) {
    instruction.target =
        start + (operand.imm - static_cast<int64_t>(decoded.address));
  } else if (operand.type == X86_OP_MEM && operand.mem.base == X86_REG_RIP) {
    instruction.target_in = reinterpret_cast<const uint8_t* const*>(
        start + decoded.size + operand.mem.disp);
    instruction.memory = Instruction::Memory::kNone;
  }
}

}  // namespace

Instruction DecodeInstruction(const uint8_t* start) {
  static Disassembler disassembler;
  const cs_insn* decoded = disassembler.Decode(start);
  if (decoded == nullptr)
    return {.may_synchronize = true,
            .memory = Instruction::Memory::kOther,
            .access = {.kind = MachineAccess::Kind::kUnknown}};

  const std::span<const cs_x86_op> operands = OperandsOf(*decoded);
  Instruction instruction;
  instruction.length = decoded->size;
  instruction.memory = MemoryOf(*decoded);
  instruction.may_synchronize = MaySynchronize(*decoded, instruction.memory);
  instruction.sets_frame_pointer = decoded->id == X86_INS_MOV &&
                                   IsRegister(operands[0], X86_REG_RBP) &&
                                   IsRegister(operands[1], X86_REG_RSP);
  instruction.marks_branch_target = decoded->id == X86_INS_ENDBR64;
  instruction.marks_real_thread_primitive =
      decoded->id == X86_INS_NOP && !operands.empty() &&
      operands[0].type == X86_OP_MEM &&
      operands[0].mem.disp == internal::kRealThreadMark;
  SetAccess(*decoded, instruction);
  SetBranchTarget(*decoded, start, instruction);
  return instruction;
}

}  // namespace linstress
