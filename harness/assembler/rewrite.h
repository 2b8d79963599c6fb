// Adds the hooks that ThreadSanitizer's instrumentation lacks to a compiler's
// x86-64 output. Each hook is a call that changes no register, and that comes
// just before the instruction which it announces. So the runtime finds that
// instruction at the hook's return address, and decodes it there.

#ifndef LINSTRESS_HARNESS_ASSEMBLER_REWRITE_H_
#define LINSTRESS_HARNESS_ASSEMBLER_REWRITE_H_

#include <string>
#include <string_view>

namespace linstress {

// The result has as many lines as `source`, so that the assembler's messages
// still fit. It has a hook before:
// - each instruction of inline assembly that may touch or order memory, and
//   each fence or locked instruction of the compiler's own;
// - each copy of a struct to or from a call, and each access of an intrinsic,
//   which the compiler gives no hook;
// - each call that may lead to code with no instrumentation.
// And it starts the runtime by another name, which shows that this was done,
// and tells it what the file is like.
std::string AddHooks(std::string_view source);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ASSEMBLER_REWRITE_H_
