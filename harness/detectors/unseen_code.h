// Finds what may have synchronized threads without the runtime's seeing it:
// inline assembly, and code with no instrumentation. It reads the machine code
// of the functions that ran, and does not ask which of their instructions did.
// An instruction that cannot be decoded counts as one that synchronizes.
//
// It misses a call through a pointer that never comes back into instrumented
// code, and assembly that synchronizes by plain moves alone.

#ifndef LINSTRESS_HARNESS_DETECTORS_UNSEEN_CODE_H_
#define LINSTRESS_HARNESS_DETECTORS_UNSEEN_CODE_H_

#include <cstdint>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "harness/detectors/blind_spots.h"
#include "harness/engine/call_stacks.h"
#include "harness/platform/machine_code.h"

namespace linstress {

class UnseenCode {
 public:
  using Suspect = BlindSpots::Unseen;

  explicit UnseenCode(const CallStacks& stacks) : stacks_(stacks) {}

  // Returns what may synchronize unseen in the innermost function of a stack,
  // or in the function that called it.
  std::optional<Suspect> In(uint32_t stack);

 private:
  using Byte = const uint8_t*;

  std::optional<Suspect> InInstrumented(MachineFunction function);
  std::optional<Suspect> InCallee(Byte target);
  // The compiler adds no instrumentation to such a function.
  bool TouchesNoSharedMemory(MachineFunction function);

  const CallStacks& stacks_;
  absl::flat_hash_map<uint32_t, std::optional<Suspect>> by_stack_;
  absl::flat_hash_map<Byte, std::optional<Suspect>> instrumented_;
  absl::flat_hash_map<Byte, std::optional<Suspect>> callees_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_UNSEEN_CODE_H_
