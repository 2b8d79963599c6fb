// The hooks that assembler/ adds, and those of volatile accesses. Each module
// has its own, which go on to the harness if there is one.

#include <cstddef>

#include "harness/runtime/host.h"

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses):
// the compilers and assembler/ fix these names.

#define VOLATILE_ACCESS(name, bytes, writes)                          \
  LINSTRESS_RUNTIME_CODE void __tsan_##name##bytes(void* address) {   \
    if (linstress::LinstressTouchVolatile != nullptr)                 \
      linstress::LinstressTouchVolatile(address, bytes, writes,       \
                                        __builtin_return_address(0)); \
  }

#define VOLATILE_ACCESSES(bytes)                         \
  VOLATILE_ACCESS(volatile_read, bytes, false)           \
  VOLATILE_ACCESS(volatile_write, bytes, true)           \
  VOLATILE_ACCESS(unaligned_volatile_read, bytes, false) \
  VOLATILE_ACCESS(unaligned_volatile_write, bytes, true)

extern "C" {

VOLATILE_ACCESSES(1)
VOLATILE_ACCESSES(2)
VOLATILE_ACCESSES(4)
VOLATILE_ACCESSES(8)
VOLATILE_ACCESSES(16)

#ifdef __x86_64__

void __tsan_init();
__attribute__((visibility("hidden"))) void __linstress_access();

__attribute__((visibility("hidden"))) void __linstress_init(unsigned traits) {
  __tsan_init();
  if (linstress::LinstressAddAssemblerHooks != nullptr)
    linstress::LinstressAddAssemblerHooks(
        reinterpret_cast<void*>(__linstress_access), traits);
}

// These change no register and no flag, so they test with jrcxz.
asm(R"(
  .macro linstress_pass_on name, hook, skipped
  .globl \name
  .hidden \name
  .type \name, @function
  .weak \hook
\name:
  .cfi_startproc
  .cfi_def_cfa_offset 8 + \skipped
  .cfi_offset %rip, -8 - \skipped
  mov %rcx, -8(%rsp)
  mov \hook@GOTPCREL(%rip), %rcx
  jrcxz 1f
  mov -8(%rsp), %rcx
  jmp *\hook@GOTPCREL(%rip)
1:
  mov -8(%rsp), %rcx
  ret $\skipped
  .cfi_endproc
  .size \name, . - \name
  .endm

  .pushsection linstress_runtime, "ax", @progbits
  linstress_pass_on __linstress_access, LinstressAccessHook, 128
  linstress_pass_on __linstress_copy, LinstressCopyHook, 128
  linstress_pass_on __linstress_call, LinstressCallHook, 0
  linstress_pass_on __linstress_indirect_call, LinstressIndirectCallHook, 0
  .popsection
)");

#endif

}  // extern "C"

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)
