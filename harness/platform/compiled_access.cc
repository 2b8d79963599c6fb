#include "harness/platform/compiled_access.h"

#include <capstone/capstone.h>

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <utility>

#include "harness/platform/machine_code.h"
#include "harness/platform/modules.h"

namespace linstress {
namespace {

// The test comes soon after the load, but the other side's load may be between.
constexpr size_t kMostInstructionsToATest = 24;

// Each row has the names of one register. A call may change the first nine.
constexpr int kChangedByACall = 9;
constexpr std::array<std::array<x86_reg, 4>, 15> kRegisterNames = {
    {{X86_REG_RAX, X86_REG_EAX, X86_REG_AX, X86_REG_AL},
     {X86_REG_RCX, X86_REG_ECX, X86_REG_CX, X86_REG_CL},
     {X86_REG_RDX, X86_REG_EDX, X86_REG_DX, X86_REG_DL},
     {X86_REG_RSI, X86_REG_ESI, X86_REG_SI, X86_REG_SIL},
     {X86_REG_RDI, X86_REG_EDI, X86_REG_DI, X86_REG_DIL},
     {X86_REG_R8, X86_REG_R8D, X86_REG_R8W, X86_REG_R8B},
     {X86_REG_R9, X86_REG_R9D, X86_REG_R9W, X86_REG_R9B},
     {X86_REG_R10, X86_REG_R10D, X86_REG_R10W, X86_REG_R10B},
     {X86_REG_R11, X86_REG_R11D, X86_REG_R11W, X86_REG_R11B},
     {X86_REG_RBX, X86_REG_EBX, X86_REG_BX, X86_REG_BL},
     {X86_REG_RBP, X86_REG_EBP, X86_REG_BP, X86_REG_BPL},
     {X86_REG_R12, X86_REG_R12D, X86_REG_R12W, X86_REG_R12B},
     {X86_REG_R13, X86_REG_R13D, X86_REG_R13W, X86_REG_R13B},
     {X86_REG_R14, X86_REG_R14D, X86_REG_R14W, X86_REG_R14B},
     {X86_REG_R15, X86_REG_R15D, X86_REG_R15W, X86_REG_R15B}}};

uint64_t MaskOfSize(size_t bytes) {
  return bytes >= 8 ? ~uint64_t{0} : (uint64_t{1} << 8 * bytes) - 1;
}

// Follows a loaded value through straight code, until something uses it.
class LoadTracer {
 public:
  explicit LoadTracer(size_t size) : size_(size) {}

  // Returns false when the outcome is known.
  bool Step(const cs_insn& instruction) {
    const std::span operands(instruction.detail->x86.operands,
                             instruction.detail->x86.op_count);
    switch (instruction.id) {
      case X86_INS_MOV:
      case X86_INS_MOVABS:
      case X86_INS_MOVZX:
        return Write(operands[0], Read(operands[1], /*may_be_spilled=*/true));
      case X86_INS_AND:
      case X86_INS_TEST:
      case X86_INS_XOR:
      case X86_INS_CMP:
        return Combine(instruction.id, operands[0], operands[1]);
      case X86_INS_JE:
      case X86_INS_JNE:
      case X86_INS_SETE:
      case X86_INS_SETNE:
      case X86_INS_CMOVE:
      case X86_INS_CMOVNE:
        if (flags_.loaded) Conclude();
        return false;
      case X86_INS_CALL:
        std::erase_if(places_, [](const auto& place) {
          return place.first >= 0 && place.first < kChangedByACall;
        });
        return operands[0].type != X86_OP_IMM ||
               IsRuntimeCode(PastLinkage(
                   // NOLINTNEXTLINE(performance-no-int-to-ptr)
                   reinterpret_cast<const uint8_t*>(operands[0].imm)));
      case X86_INS_LEA:
        return Write(operands[0], {});
      case X86_INS_NOP:
        return true;
      default:
        return instruction.mnemonic[0] != 'j' && !operands.empty() &&
               std::none_of(operands.begin(), operands.end(),
                            [&](const cs_x86_op& operand) {
                              return Read(operand, false).loaded;
                            }) &&
               Write(operands[0], {});
    }
  }

  const std::optional<EqualityTest>& test() const { return test_; }

 private:
  // If `loaded`, the value is (load ^ bits) & mask. Otherwise it is `bits`.
  struct Traced {
    bool loaded = false;
    std::optional<uint64_t> bits = {};
    uint64_t mask = 0;
  };

  // Registers have the numbers from 0, and places on the stack are below that.
  static std::optional<int64_t> PlaceOf(const cs_x86_op& operand) {
    if (operand.type == X86_OP_MEM && operand.mem.base == X86_REG_RSP)
      return -1 - operand.mem.disp;
    for (int i = 0; i < std::ssize(kRegisterNames); ++i) {
      if (operand.type == X86_OP_REG &&
          std::ranges::count(kRegisterNames[i], operand.reg) > 0)
        return i;
    }
    return std::nullopt;
  }

  Traced Read(const cs_x86_op& operand, bool may_be_spilled) {
    if (operand.type == X86_OP_IMM) return {.bits = operand.imm};
    const std::optional<int64_t> place = PlaceOf(operand);
    if (place && places_.contains(*place)) {
      Traced value = places_[*place];
      value.mask &= MaskOfSize(operand.size);
      return value;
    }
    if (operand.type != X86_OP_MEM || operand.size != size_ ||
        (place && may_be_spilled) || std::exchange(has_loaded_, true))
      return {};
    return {true, 0, MaskOfSize(size_)};
  }

  bool Write(const cs_x86_op& operand, const Traced& value) {
    const std::optional<int64_t> place = PlaceOf(operand);
    if (place) places_[*place] = value;
    return place || !value.loaded;
  }

  bool Combine(unsigned id, const cs_x86_op& left, const cs_x86_op& right) {
    Traced value = Read(left, false);
    Traced other = Read(right, false);
    if (!value.loaded) std::swap(value, other);
    const bool masks = id == X86_INS_AND || id == X86_INS_TEST;
    if (!value.loaded || (other.loaded && !masks)) {
      value = {};
    } else if (other.loaded) {
      value.mask &= other.mask;
    } else if (!other.bits) {
      value.bits.reset();
    } else if (masks) {
      value.mask &= *other.bits;
    } else if (value.bits) {
      *value.bits ^= *other.bits;
    }
    flags_ = value;
    return id == X86_INS_TEST || id == X86_INS_CMP || Write(left, value);
  }

  void Conclude() {
    test_ = {
        flags_.mask, flags_.bits,
        std::any_of(places_.begin(), places_.end(), [&](const auto& place) {
          return place.second.loaded && (place.second.mask & ~flags_.mask) != 0;
        })};
  }

  const size_t size_;
  bool has_loaded_ = false;
  std::map<int64_t, Traced> places_;
  // The zero flag says whether this is zero.
  Traced flags_;
  std::optional<EqualityTest> test_;
};

}  // namespace

Optimizer OptimizerAt(Code code) {
  const std::string producer = LookUpProducer(code);
  const size_t level = producer.rfind(" -O");
  const bool has_flags = producer.find(" -") != producer.npos;
  if (level != producer.npos ? producer[level + 3] == '0' : has_flags)
    return Optimizer::kNone;
  return producer.find("clang version") != producer.npos ? Optimizer::kClang
                                                         : Optimizer::kGcc;
}

std::string HookCalledAt(Code code) {
  // A call is direct, or goes through the table of offsets.
  for (const size_t length : {5, 6}) {
    const Instruction call =
        DecodeInstruction(static_cast<const uint8_t*>(code) - length);
    if (!call.calls || call.length != length) continue;
    const uint8_t* target =
        call.target_in != nullptr ? *call.target_in : call.target;
    if (target != nullptr && FunctionAt(target).known())
      return LookUpSymbol(PastLinkage(target));
  }
  return "";
}

std::optional<EqualityTest> EqualityTestAt(Code code, size_t size) {
  const MachineFunction function = FunctionAt(code);
  csh handle = 0;
  if (!kCanDecode || !function.known() ||
      cs_open(CS_ARCH_X86, CS_MODE_64, &handle) != CS_ERR_OK)
    return std::nullopt;
  cs_option(handle, CS_OPT_DETAIL, CS_OPT_ON);
  const auto* const start = static_cast<const uint8_t*>(code);
  cs_insn* instructions = nullptr;
  const size_t count = cs_disasm(handle, start, function.end - start,
                                 reinterpret_cast<uintptr_t>(start),
                                 kMostInstructionsToATest, &instructions);
  LoadTracer tracer(size);
  for (size_t i = 0; i < count && tracer.Step(instructions[i]); ++i) continue;
  cs_free(instructions, count);
  cs_close(&handle);
  return tracer.test();
}

}  // namespace linstress
