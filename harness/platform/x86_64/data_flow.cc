#include "harness/platform/data_flow.h"

#include <algorithm>
#include <span>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "harness/platform/symbols.h"
#include "harness/platform/x86_64/disassembler.h"

namespace linstress {
namespace {

constexpr int kGeneralRegisters = 16;
constexpr int kNoRegister = -1;
// They are rdi, rsi, rdx, rcx, r8 and r9.
constexpr FlowStep::Registers kArgumentRegisters = 0x03C6;

// A register holds an offset into the frame, or one of these.
constexpr int64_t kOutsideFrame = INT64_MAX;
constexpr int64_t kPerhapsInFrame = INT64_MAX - 1;
using FrameAddresses = std::array<int64_t, kGeneralRegisters>;

constexpr FlowStep::Registers MaskOf(int number) {
  return number == kNoRegister ? 0 : 1 << number;
}

int GeneralNumberOf(unsigned name) {
  constexpr auto kNames = std::to_array<std::array<x86_reg, 5>>({
      {X86_REG_RAX, X86_REG_EAX, X86_REG_AX, X86_REG_AL, X86_REG_AH},
      {X86_REG_RCX, X86_REG_ECX, X86_REG_CX, X86_REG_CL, X86_REG_CH},
      {X86_REG_RDX, X86_REG_EDX, X86_REG_DX, X86_REG_DL, X86_REG_DH},
      {X86_REG_RBX, X86_REG_EBX, X86_REG_BX, X86_REG_BL, X86_REG_BH},
      {X86_REG_RSP, X86_REG_ESP, X86_REG_SP, X86_REG_SPL, X86_REG_SPL},
      {X86_REG_RBP, X86_REG_EBP, X86_REG_BP, X86_REG_BPL, X86_REG_BPL},
      {X86_REG_RSI, X86_REG_ESI, X86_REG_SI, X86_REG_SIL, X86_REG_SIL},
      {X86_REG_RDI, X86_REG_EDI, X86_REG_DI, X86_REG_DIL, X86_REG_DIL},
  });
  for (int i = 0; i < std::ssize(kNames); ++i) {
    if (std::count(kNames[i].begin(), kNames[i].end(), name) > 0) return i;
  }
  for (const unsigned first :
       {X86_REG_R8, X86_REG_R8D, X86_REG_R8W, X86_REG_R8B}) {
    if (name >= first && name < first + 8)
      return static_cast<int>(8 + name - first);
  }
  return kNoRegister;
}

// The parts of an instruction that depend on which registers point into the
// frame.
struct Addressing {
  const uint8_t* begin;
  const uint8_t* target = nullptr;
  bool falls_through = true;
  // It sets one register to another plus a number.
  int copy_to = kNoRegister;
  int copy_from = kNoRegister;
  int64_t copy_offset = 0;
  // It accesses so many bytes at a register plus a number, or with size 0 none.
  int base = kNoRegister;
  int64_t offset = 0;
  int size = 0;
  bool loads = false;
  bool stores = false;
  bool only_stores = false;
  // An address in the frame would escape from any of these.
  FlowStep::Registers lets_out = 0;
};

void DescribeCallOf(const uint8_t* target, FlowStep& step, Addressing& how) {
  using enum FlowStep::Call;
  const std::string name =
      target != nullptr ? FunctionNameAt(PastLinkage(target)) : "";
  const auto begins = [&](const char* prefix) {
    return name.starts_with(prefix);
  };
  // The assembler puts this before a call. It changes no register.
  if (name == "__linstress_call") return;
  // Its other hooks give back the red zone that their caller stepped over.
  if (begins("__linstress_") && name != "__linstress_indirect_call") {
    step.call = kOther;
    how.copy_to = how.copy_from = FlowStep::kRsp;
    how.copy_offset = 128;
    how.lets_out = UINT16_MAX;
    return;
  }
  step.call = name == "__stack_chk_fail" ? kFatal
              : begins("__tsan_read") || begins("__tsan_write") ||
                      begins("__tsan_unaligned_") || begins("__tsan_func_") ||
                      name == "sched_yield"
                  ? kPlainHook
              : !begins("__tsan_atomic") ? kOther
              : name.ends_with("_strong") || name.ends_with("_weak")
                  ? kExchangeHook
                  : kAtomicHook;
  step.writes = step.replaces =
      UINT16_MAX ^ (FlowStep::kPreserved | MaskOf(FlowStep::kRsp));
  step.reads = 0;
  how.falls_through = step.call != kFatal;
  how.lets_out =
      step.call == kOther ? kArgumentRegisters
      : step.call < kAtomicHook || step.call == kFatal
          ? 0
          : MaskOf(FlowStep::kRdi) | MaskOf(FlowStep::kRdx) |
                (step.call == kAtomicHook ? MaskOf(FlowStep::kRsi) : 0);
  if (step.call != kExchangeHook) return;
  const size_t digits = name.find_first_of("0123456789");
  if (!absl::SimpleAtoi(name.substr(digits, name.find('_', digits) - digits),
                        &how.size))
    how.size = 128;
  how.size /= 8;
  how.base = FlowStep::kRsi;
  how.loads = how.stores = true;
}

bool IsOneOf(unsigned id, std::initializer_list<x86_insn> ids) {
  return std::count(ids.begin(), ids.end(), id) > 0;
}

// Capstone does not say reliably which operands are written, so any first
// operand is taken to be, but for that of a comparison.
void DescribeOperands(const cs_insn& decoded, FlowStep& step, Addressing& how) {
  const cs_x86& x86 = decoded.detail->x86;
  const std::span operands(x86.operands, x86.op_count);
  const bool compares =
      IsOneOf(decoded.id, {X86_INS_CMP, X86_INS_TEST, X86_INS_PUSH});
  const bool moves = IsOneOf(
      decoded.id, {X86_INS_MOV, X86_INS_MOVABS, X86_INS_MOVZX, X86_INS_MOVSX,
                   X86_INS_MOVSXD, X86_INS_LEA, X86_INS_POP, X86_INS_MOVUPS,
                   X86_INS_MOVAPS, X86_INS_MOVDQU, X86_INS_MOVDQA});
  const bool clears =
      decoded.id == X86_INS_XOR && operands[0].type == X86_OP_REG &&
      operands[1].type == X86_OP_REG && operands[0].reg == operands[1].reg;
  const bool swaps = IsOneOf(decoded.id, {X86_INS_XCHG, X86_INS_XADD});
  for (const cs_x86_op& operand : operands) {
    const bool is_first = &operand == operands.data();
    const bool is_written = swaps || (is_first && !compares);
    if (operand.type == X86_OP_REG) {
      const FlowStep::Registers mask = MaskOf(GeneralNumberOf(operand.reg));
      const bool is_replaced =
          is_first && (moves || clears) && operand.size >= 4;
      step.writes |= is_written ? mask : 0;
      step.replaces |= is_replaced ? mask : 0;
      step.reads |= is_replaced || clears ? 0 : mask;
      how.lets_out |= is_replaced || clears ? 0 : mask;
    } else if (operand.type == X86_OP_MEM) {
      const int base = GeneralNumberOf(operand.mem.base);
      const int index = GeneralNumberOf(operand.mem.index);
      const bool is_simple = operand.mem.index == X86_REG_INVALID &&
                             how.size == 0 && x86.prefix[0] == 0;
      step.reads |= MaskOf(base) | MaskOf(index);
      how.lets_out |= is_simple ? 0 : MaskOf(base) | MaskOf(index);
      if (decoded.id == X86_INS_LEA) continue;
      how.base = is_simple ? base : kNoRegister;
      how.offset = operand.mem.disp;
      how.size = std::max<int>(operand.size, 1);
      how.stores |= is_written;
      how.only_stores = is_first && moves;
      how.loads = !how.only_stores;
    }
  }
}

// An address in the frame may move between registers without escaping.
void DescribeCopy(const cs_insn& decoded, Addressing& how) {
  const cs_x86& x86 = decoded.detail->x86;
  const cs_x86_op& first = x86.operands[0];
  const cs_x86_op& second = x86.operands[1];
  const auto copy = [&](int to, int from, int64_t offset) {
    how.copy_to = to;
    how.copy_from = from;
    how.copy_offset = offset;
  };
  if (IsOneOf(decoded.id, {X86_INS_PUSH, X86_INS_POP})) {
    const bool pushes = decoded.id == X86_INS_PUSH;
    copy(FlowStep::kRsp, FlowStep::kRsp, pushes ? -8 : 8);
    how.lets_out |= MaskOf(how.base);
    how.base = FlowStep::kRsp;
    how.offset = pushes ? -8 : 0;
    how.size = 8;
    how.stores = how.only_stores = pushes;
    how.loads = !pushes;
    return;
  }
  if (decoded.id == X86_INS_LEAVE)
    return copy(FlowStep::kRsp, FlowStep::kRbp, 8);
  if (x86.op_count != 2 || first.type != X86_OP_REG) return;
  const int to = GeneralNumberOf(first.reg);
  if (decoded.id == X86_INS_LEA) {
    const int base = GeneralNumberOf(second.mem.base);
    if (first.size == 8 && second.mem.index == X86_REG_INVALID) {
      copy(to, base, second.mem.disp);
    } else {
      how.lets_out |= MaskOf(base);
    }
    return;
  }
  if (first.size != 8 || to == kNoRegister) return;
  if (decoded.id == X86_INS_MOV && second.type == X86_OP_REG) {
    copy(to, GeneralNumberOf(second.reg), 0);
  } else if (IsOneOf(decoded.id, {X86_INS_ADD, X86_INS_SUB}) &&
             second.type == X86_OP_IMM) {
    copy(to, to, decoded.id == X86_INS_ADD ? second.imm : -second.imm);
  }
  how.lets_out &= ~MaskOf(how.copy_from);
}

void DescribeStep(const cs_insn& decoded, FlowStep& step, Addressing& how) {
  const cs_detail& detail = *decoded.detail;
  const auto is_in = [&](cs_group_type group) {
    return std::count(detail.groups, detail.groups + detail.groups_count,
                      group) > 0;
  };
  const cs_x86_op& first = detail.x86.operands[0];
  const auto* const direct =
      detail.x86.op_count == 1 && first.type == X86_OP_IMM
          ? reinterpret_cast<const uint8_t*>(first.imm)  // NOLINT(*-int-to-ptr)
          : nullptr;
  if (decoded.id == X86_INS_NOP) return;
  if (is_in(CS_GRP_CALL)) return DescribeCallOf(direct, step, how);
  step.returns = is_in(CS_GRP_RET);
  how.falls_through =
      !step.returns && decoded.id != X86_INS_JMP && decoded.id != X86_INS_UD2;
  if (step.returns) return;
  if (is_in(CS_GRP_JUMP)) {
    how.target = direct;
    step.leaves = direct == nullptr;
    return;
  }
  DescribeOperands(decoded, step, how);
  DescribeCopy(decoded, how);
  if (decoded.id == X86_INS_LEAVE)
    step.reads = step.writes = step.replaces = MaskOf(FlowStep::kRbp);
  if (how.copy_to == FlowStep::kRsp) return;
  for (const unsigned name :
       std::span(detail.regs_read, detail.regs_read_count)) {
    step.reads |= MaskOf(GeneralNumberOf(name));
    how.lets_out |= MaskOf(GeneralNumberOf(name));
  }
  for (const unsigned name :
       std::span(detail.regs_write, detail.regs_write_count))
    step.writes |= MaskOf(GeneralNumberOf(name));
}

FrameAddresses AddressesAfter(FrameAddresses addresses, const FlowStep& step,
                              const Addressing& how) {
  const int64_t copied =
      how.copy_from == kNoRegister ? kOutsideFrame : addresses[how.copy_from];
  for (int i = 0; i < kGeneralRegisters; ++i) {
    const bool stays_outside =
        (step.replaces & MaskOf(i)) != 0 || addresses[i] == kOutsideFrame;
    if ((step.writes & MaskOf(i)) != 0)
      addresses[i] = stays_outside ? kOutsideFrame : kPerhapsInFrame;
  }
  if (how.copy_to != kNoRegister)
    addresses[how.copy_to] =
        copied >= kPerhapsInFrame ? copied : copied + how.copy_offset;
  return addresses;
}

// Returns which registers point into the frame before each step that is
// reached.
std::vector<std::optional<FrameAddresses>> FollowAddresses(
    const std::vector<FlowStep>& steps, const std::vector<Addressing>& hows) {
  std::vector<std::optional<FrameAddresses>> before(steps.size());
  before[0].emplace().fill(kOutsideFrame);
  (*before[0])[FlowStep::kRsp] = 0;
  for (std::vector<int> work = {0}; !work.empty();) {
    const int at = work.back();
    work.pop_back();
    const FrameAddresses after =
        AddressesAfter(*before[at], steps[at], hows[at]);
    for (const int next : steps[at].next) {
      if (next < 0) continue;
      FrameAddresses merged = before[next].value_or(after);
      for (int i = 0; i < kGeneralRegisters; ++i) {
        if (merged[i] != after[i]) merged[i] = kPerhapsInFrame;
      }
      if (before[next] == merged) continue;
      before[next] = merged;
      work.push_back(next);
    }
  }
  return before;
}

void ResolveAccess(const FrameAddresses& addresses, const Addressing& how,
                   FlowStep& step, bool& frame_escapes) {
  for (int i = 0; i < kGeneralRegisters; ++i)
    frame_escapes |=
        (how.lets_out & MaskOf(i)) != 0 && addresses[i] != kOutsideFrame;
  if (how.size == 0) return;
  const int64_t base =
      how.base == kNoRegister ? kOutsideFrame : addresses[how.base];
  frame_escapes |= base == kPerhapsInFrame;
  if (base >= kPerhapsInFrame) {
    step.writes_elsewhere = how.stores;
    return;
  }
  const FlowStep::Slot slot{base + how.offset, base + how.offset + how.size};
  if (how.loads) step.slot_read = slot;
  if (how.stores) step.slot_written = slot;
  if (how.only_stores) step.slot_replaced = slot;
}

}  // namespace

std::optional<FunctionFlow> FlowOf(MachineFunction function) {
  static auto& disassembler = *new Disassembler;
  if (!function.known()) return std::nullopt;
  FunctionFlow flow;
  std::vector<Addressing> hows;
  for (const uint8_t* at = function.begin; at < function.end;) {
    const cs_insn* const decoded = disassembler.Decode(at);
    if (decoded == nullptr) return std::nullopt;
    FlowStep& step = flow.steps.emplace_back();
    Addressing& how = hows.emplace_back(Addressing{at});
    at = step.end = at + decoded->size;
    DescribeStep(*decoded, step, how);
  }
  for (int i = 0; i < std::ssize(hows); ++i) {
    FlowStep& step = flow.steps[i];
    if (hows[i].falls_through && i + 1 < std::ssize(hows)) step.next[0] = i + 1;
    if (hows[i].target == nullptr) continue;
    const auto target = std::partition_point(
        hows.begin(), hows.end(),
        [&](const Addressing& how) { return how.begin < hows[i].target; });
    step.leaves = target == hows.end() || target->begin != hows[i].target;
    if (!step.leaves) step.next[1] = static_cast<int>(target - hows.begin());
  }
  const auto addresses = FollowAddresses(flow.steps, hows);
  for (size_t i = 0; i < hows.size(); ++i) {
    // With no frame left, a jump elsewhere is a tail call.
    if (flow.steps[i].leaves && flow.steps[i].next[0] < 0 && addresses[i] &&
        (*addresses[i])[FlowStep::kRsp] == 0) {
      flow.steps[i].leaves = false;
      flow.steps[i].returns = true;
    }
    // A jump through a table, or from the function's cold part, may lead there.
    flow.steps[i].leaves |= !addresses[i];
    flow.frame_escapes |= addresses[i] && flow.steps[i].leaves;
    if (addresses[i])
      ResolveAccess(*addresses[i], hows[i], flow.steps[i], flow.frame_escapes);
  }
  return flow;
}

}  // namespace linstress
