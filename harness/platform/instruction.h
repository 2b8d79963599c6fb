// Just enough of x86-64 to walk a function: how long each instruction is, where
// it calls or jumps to, and whether it touches memory. A disassembler library
// would become a dependency of every program that links linstress.

#ifndef LINSTRESS_HARNESS_PLATFORM_INSTRUCTION_H_
#define LINSTRESS_HARNESS_PLATFORM_INSTRUCTION_H_

#include <cstddef>
#include <cstdint>

namespace linstress {

struct Instruction {
  enum class Memory : uint8_t {
    kNone,
    // Relative to rsp, to rbp, and to the thread pointer.
    kStack,
    kFrame,
    kThread,
    // A vector or floating-point operand at a fixed address.
    kConstant,
    kOther
  };

  size_t length = 0;
  // A locked instruction, an exchange with memory, a fence or a system call.
  bool synchronizes = false;
  Memory memory = Memory::kNone;
  // For a call or a jump: where it goes, or the fixed place that says where.
  const uint8_t* target = nullptr;
  const uint8_t* const* target_in = nullptr;
  bool calls = false;
};

Instruction DecodeInstruction(const uint8_t* start);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_INSTRUCTION_H_
