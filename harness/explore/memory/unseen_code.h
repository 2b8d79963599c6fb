// Finds what may have synchronized threads without the runtime's seeing it:
// inline assembly, and code with no instrumentation. It reads the machine code
// of the functions that ran, and does not ask which of their instructions did.
//
// It misses a call through a pointer that never comes back into instrumented
// code, and assembly that synchronizes by plain moves alone.

#ifndef LINSTRESS_HARNESS_EXPLORE_MEMORY_UNSEEN_CODE_H_
#define LINSTRESS_HARNESS_EXPLORE_MEMORY_UNSEEN_CODE_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/explore/blind_spots.h"
#include "harness/explore/memory/call_stacks.h"

namespace linstress {

class UnseenCode {
 public:
  using Suspect = BlindSpots::Unseen;

  explicit UnseenCode(const CallStacks& stacks) : stacks_(stacks) {}

  // In the innermost call of a stack: its function, or what called it.
  std::optional<Suspect> In(uint32_t stack);

 private:
  using Byte = const uint8_t*;

  struct Function {
    Byte begin = nullptr;
    Byte end = nullptr;
  };

  // Empty if the unwinder does not know it.
  static Function FunctionAt(Code code);
  static Byte PastLinkage(Byte target);
  static bool IsInstrumented(Function function);

  std::optional<Suspect> InInstrumented(Function function);
  std::optional<Suspect> InCallee(Byte target);
  bool KeepsToItself(Function function);

  const CallStacks& stacks_;
  absl::flat_hash_map<uint32_t, std::optional<Suspect>> by_stack_;
  absl::flat_hash_map<Byte, std::optional<Suspect>> instrumented_;
  absl::flat_hash_map<Byte, std::optional<Suspect>> callees_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_MEMORY_UNSEEN_CODE_H_
