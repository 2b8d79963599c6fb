#include "harness/platform/instruction.h"

#include <capstone/capstone.h>

#include <algorithm>
#include <span>
#include <string_view>

#include "linstress/internal/real_thread.h"

namespace linstress {
namespace {

constexpr size_t kLongestInstruction = 15;

class Disassembler {
 public:
  Disassembler() {
    if (kCanDecode && cs_open(CS_ARCH_X86, CS_MODE_64, &handle_) == CS_ERR_OK &&
        cs_option(handle_, CS_OPT_DETAIL, CS_OPT_ON) == CS_ERR_OK)
      decoded_ = cs_malloc(handle_);
  }

  // Returns null for unknown bytes. The next call overwrites the result.
  const cs_insn* Decode(const uint8_t* start) {
    size_t size = kLongestInstruction;
    uint64_t address = reinterpret_cast<uintptr_t>(start);
    return decoded_ != nullptr &&
                   cs_disasm_iter(handle_, &start, &size, &address, decoded_)
               ? decoded_
               : nullptr;
  }

 private:
  csh handle_ = 0;
  cs_insn* decoded_ = nullptr;
};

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
    return {.may_synchronize = true, .memory = Instruction::Memory::kOther};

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
  SetBranchTarget(*decoded, start, instruction);
  return instruction;
}

}  // namespace linstress
