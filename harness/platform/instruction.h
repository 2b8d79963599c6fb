// Decodes one machine instruction with Capstone, and keeps only what bears on
// synchronization: where it leads, and whether it touches shared memory.
//
// Thread safety: only one thread may decode at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_INSTRUCTION_H_
#define LINSTRESS_HARNESS_PLATFORM_INSTRUCTION_H_

#include <cstddef>
#include <cstdint>

#include "harness/platform/machine_access.h"

namespace linstress {

// Only x86-64 is decoded. On other processors every instruction is unknown.
#ifdef __x86_64__
inline constexpr bool kCanDecode = true;
#else
inline constexpr bool kCanDecode = false;
#endif

struct Instruction {
  enum class Memory : uint8_t {
    kNone,
    // These are relative to the stack, frame and thread pointers.
    kStack,
    kFrame,
    kThread,
    // The instruction loads a vector register from a fixed address.
    kConstant,
    kOther
  };

  // Returns false if Capstone could not decode the bytes. Such an instruction
  // could do anything, so `may_synchronize` is set.
  bool known() const { return length != 0; }

  size_t length = 0;
  // This is set for a locked instruction, an exchange with memory, a fence and
  // a system call.
  bool may_synchronize = false;
  Memory memory = Memory::kNone;
  MachineAccess access = {};
  // If an operand's address is relative to the instruction, the distance begins
  // at this byte. The access then has the whole address as its displacement.
  uint8_t relative_at = 0;
  // A direct call or jump goes to `target`. One through a pointer at a fixed
  // address has that address in `target_in`.
  const uint8_t* target = nullptr;
  const uint8_t* const* target_in = nullptr;
  bool calls = false;
  // In a function without such an instruction, the frame pointer's register
  // may point anywhere.
  bool sets_frame_pointer = false;
  // The instruction only marks where an indirect branch may land.
  bool marks_branch_target = false;
  // The instruction is the no-op that linstress/internal/real_thread.h puts in
  // TestSync's primitives.
  bool marks_real_thread_primitive = false;
};

Instruction DecodeInstruction(const uint8_t* start);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_INSTRUCTION_H_
