// What one x86-64 instruction does to memory.

#ifndef LINSTRESS_HARNESS_PLATFORM_MACHINE_ACCESS_H_
#define LINSTRESS_HARNESS_PLATFORM_MACHINE_ACCESS_H_

#include <cstddef>
#include <cstdint>

#include "harness/platform/registers.h"

namespace linstress {

struct MachineAccess {
  enum class Kind : uint8_t {
    kNone,
    kLoad,
    // An update with no lock counts as this, and `also_loads`.
    kStore,
    // These two are locked.
    kUpdate,
    kCompareExchange,
    kFence,
    // The instruction belongs in a loop that waits.
    kPause,
    kSystemCall,
    // A string instruction, which may repeat.
    kString,
    // The bytes could not be decoded.
    kUnknown,
  };

  const void* Address(const Registers& registers) const;
  // Returns the value that a kCompareExchange looks for.
  __uint128_t Expected(const Registers& registers) const;

  Kind kind = Kind::kNone;
  bool also_loads = false;
  // The store may reach other threads after later ones, unless it is fenced.
  bool non_temporal = false;
  uint16_t size = 0;

  // The address is the sum of these, and a register may be kNone.
  uint8_t base = Registers::kNone;
  uint8_t index = Registers::kNone;
  uint8_t scale = 1;
  bool from_thread_pointer = false;
  int64_t displacement = 0;
  // A bit test goes as far from the address as this register says.
  uint8_t bit = Registers::kNone;
  // The operand is two registers, as in cmpxchg16b.
  bool pair = false;

  // For a kString. It may read at rsi, and read or write at rdi.
  bool repeats = false;
  bool reads_source = false;
  bool reads_destination = false;
  bool writes_destination = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_MACHINE_ACCESS_H_
