#include "harness/platform/register_hooks.h"

#include <array>
#include <cstddef>
#include <cstring>

#include "harness/util/cache_misses.h"

namespace linstress {

constinit thread_local Code last_call = nullptr;

#ifdef __x86_64__

#define LINSTRESS_FOR_ASSEMBLY(name) \
  asm(#name) __attribute__((used, visibility("hidden")))

// The hooks skip these calls. A direct one is known by its own address, and any
// other by its target.
std::array<const uint8_t*, 1 << 13> skipped_calls
    LINSTRESS_FOR_ASSEMBLY(linstress_skipped_calls);
bool saves_wide LINSTRESS_FOR_ASSEMBLY(linstress_saves_wide);
bool has_avx LINSTRESS_FOR_ASSEMBLY(linstress_has_avx);

void AfterAccessHook(Registers& registers)
    LINSTRESS_FOR_ASSEMBLY(linstress_after_access_hook);
void AfterCopyHook(const Registers& registers)
    LINSTRESS_FOR_ASSEMBLY(linstress_after_copy_hook);
void AfterCallHook(const Registers& registers)
    LINSTRESS_FOR_ASSEMBLY(linstress_after_call_hook);
void AfterIndirectCallHook(const Registers& registers)
    LINSTRESS_FOR_ASSEMBLY(linstress_after_indirect_call_hook);
extern "C" void LinstressProbeHook();

namespace {

// Instrumented code may run in the constructor of any static.
[[gnu::constructor(101)]] void LookForAvx() {
  __builtin_cpu_init();
  has_avx = __builtin_cpu_supports("avx") != 0;
}

void Skip(const uint8_t* key) {
  NoteCacheMiss([](Code again) { Skip(static_cast<const uint8_t*>(again)); },
                key);
  skipped_calls[static_cast<uint32_t>(reinterpret_cast<uintptr_t>(key)) *
                    0x61C88647U >>
                19] = key;
}

}  // namespace

void AfterAccessHook(Registers& registers) {
  if (std::memcmp(registers.next, &kAfterCycleCount, sizeof kAfterCycleCount) !=
      0)
    return OnMachineAccess(registers);
  uint64_t& low = registers.general[Registers::kRax];
  uint64_t& high = registers.general[Registers::kRdx];
  const uint64_t count = OnCycleCount(high << 32 | low);
  low = static_cast<uint32_t>(count);
  high = count >> 32;
}

void AfterCopyHook(const Registers& registers) { OnMachineCopy(registers); }

void AfterCallHook(const Registers& registers) {
  if (OnMachineCall(registers, nullptr)) Skip(registers.next);
}

void AfterIndirectCallHook(const Registers& registers) {
  const auto* target =
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      reinterpret_cast<const uint8_t*>(registers[Registers::kR11]);
  if (target != nullptr && OnMachineCall(registers, target)) Skip(target);
}

static_assert(offsetof(Registers, flags) == 128 &&
              offsetof(Registers, next) == 136);

// The vector registers take 2,688 bytes with AVX-512, and the 64 after the
// first 512 must be zero.
asm(R"(
  .macro linstress_each_register do
  .set .Lslot, 0
  .irp name, rax,rcx,rdx,rbx,rsp,rbp,rsi,rdi,r8,r9,r10,r11,r12,r13,r14,r15
  .ifnc \name, rsp
  \do \name
  .endif
  .set .Lslot, .Lslot + 8
  .endr
  .endm
  .macro linstress_save name
  mov %\name, .Lslot(%rsp)
  .endm
  .macro linstress_restore name
  mov .Lslot(%rsp), %\name
  .endm

  .macro linstress_vectors with_avx, without
  cmpb $0, linstress_has_avx(%rip)
  je 1f
  mov $0xE7, %eax
  xor %edx, %edx
  \with_avx (%rsp)
  jmp 2f
1:
  \without (%rsp)
2:
  .endm

  .macro linstress_call_saving handler, skipped, wide=0
  pushfq
  .cfi_adjust_cfa_offset 8
  sub $128, %rsp
  .cfi_adjust_cfa_offset 128
  linstress_each_register linstress_save
  .cfi_rel_offset %rbx, 24
  lea 144+\skipped(%rsp), %rax
  mov %rax, 32(%rsp)
  mov %rsp, %rbx
  .cfi_def_cfa_register %rbx
  sub $2688, %rsp
  and $-64, %rsp
  cld
  mov %rbx, %rdi
  .if !\wide
  cmpb $0, linstress_saves_wide(%rip)
  jne 5f
  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
  movaps %xmm\n, 16*\n(%rsp)
  .endr
  call \handler
  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
  movaps 16*\n(%rsp), %xmm\n
  .endr
  jmp 6f
  .endif
5:
  .irp at, 512,520,528,536,544,552,560,568
  movq $0, \at(%rsp)
  .endr
  linstress_vectors xsave64, fxsave64
  call \handler
  linstress_vectors xrstor64, fxrstor64
6:
  mov %rbx, %rsp
  .cfi_def_cfa_register %rsp
  linstress_each_register linstress_restore
  .cfi_restore %rbx
  add $128, %rsp
  .cfi_adjust_cfa_offset -128
  popfq
  .cfi_adjust_cfa_offset -8
  ret $\skipped
  .endm

  .macro linstress_begin name
  .globl \name
  .type \name, @function
  .p2align 4
\name:
  .cfi_startproc
  endbr64
  .endm
  .macro linstress_end name
  .cfi_endproc
  .size \name, . - \name
  .endm

  .macro linstress_access_hook name, wide
  linstress_begin \name
  .cfi_def_cfa_offset 136
  .cfi_offset %rip, -136
  linstress_call_saving linstress_after_access_hook, 128, \wide
  linstress_end \name
  .endm

  .macro linstress_call_hook name, key, handler
  linstress_begin \name
  mov %rax, -8(%rsp)
  mov _ZN9linstress15current_runtimeE@gottpoff(%rip), %rax
  cmpq $0, %fs:(%rax)
  je 3f
  mov %rcx, -16(%rsp)
  mov _ZN9linstress9last_callE@gottpoff(%rip), %rax
  mov (%rsp), %rcx
  mov %rcx, %fs:(%rax)
  mov \key, %rax
  imul $0x61C88647, %eax, %eax
  shr $19, %eax
  lea linstress_skipped_calls(%rip), %rcx
  mov (%rcx,%rax,8), %rax
  mov -16(%rsp), %rcx
  cmp \key, %rax
3:
  mov -8(%rsp), %rax
  jne 4f
  ret
4:
  linstress_call_saving \handler, 0
  linstress_end \name
  .endm

  .pushsection linstress_runtime, "ax", @progbits
  linstress_access_hook LinstressAccessHook, 0
  linstress_access_hook LinstressProbeHook, 1

  linstress_begin LinstressCopyHook
  .cfi_def_cfa_offset 136
  .cfi_offset %rip, -136
  mov %rcx, -8(%rsp)
  mov _ZN9linstress15current_runtimeE@gottpoff(%rip), %rcx
  mov %fs:(%rcx), %rcx
  jrcxz 3f
  mov -8(%rsp), %rcx
  jmp 4f
3:
  mov -8(%rsp), %rcx
  ret $128
4:
  linstress_call_saving linstress_after_copy_hook, 128
  linstress_end LinstressCopyHook

  linstress_call_hook LinstressCallHook, (%rsp), linstress_after_call_hook
  linstress_call_hook LinstressIndirectCallHook, %r11, linstress_after_indirect_call_hook
  .popsection
)");

Code ProbeHook() { return reinterpret_cast<Code>(LinstressProbeHook); }
void SaveWideRegisters() { saves_wide = true; }

#else

Code ProbeHook() { return nullptr; }
void SaveWideRegisters() {}

#endif

}  // namespace linstress
