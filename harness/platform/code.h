// Addresses in the program's code, and which of them are the runtime's own.

#ifndef LINSTRESS_HARNESS_PLATFORM_CODE_H_
#define LINSTRESS_HARNESS_PLATFORM_CODE_H_

namespace linstress {

// A return address, unless it is said to be otherwise.
using Code = const void*;

// For the functions that the code under test calls or is called by. They hide
// no synchronization, which the race detector tells from their section.
#define LINSTRESS_RUNTIME_CODE __attribute__((section("linstress_runtime")))

// The linker gives each module its own.
extern const char kRuntimeCodeBegin[] asm("__start_linstress_runtime")
    __attribute__((visibility("hidden")));
extern const char kRuntimeCodeEnd[] asm("__stop_linstress_runtime")
    __attribute__((visibility("hidden")));

// assembler/ tells the runtime which of these are true of a file.
inline constexpr unsigned kWideRegisters = 1;
inline constexpr unsigned kByClang = 2;

// This is `nopl 0x31(%rax)`. It follows the hook that comes after an `rdtsc`.
inline constexpr unsigned kAfterCycleCount = 0x31401F0F;

// In the harness, or in any module's copy of the instrumentation.
bool IsRuntimeCode(Code code);
// Whether that is where the hook of a function's entry starts, or that of an
// access in assembly.
bool IsInstrumentationHook(Code code);
// Whether every instrumented file went through assembler/.
bool HasAssemblerHooks();
// Whether Clang compiled any of them.
bool HasClangCode();
// Whether any of the program is instrumented.
bool HasInstrumentedCode();
// Returns an address in each module that is, in the order of their
// constructors, and after the last one null.
Code InstrumentedModule(unsigned index);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_CODE_H_
