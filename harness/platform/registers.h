// The general registers of an x86-64 thread, as a hook saved them.

#ifndef LINSTRESS_HARNESS_PLATFORM_REGISTERS_H_
#define LINSTRESS_HARNESS_PLATFORM_REGISTERS_H_

#include <array>
#include <cstdint>

namespace linstress {

struct Registers {
  // These are in the order of the processor's own numbers.
  enum Name : uint8_t {
    kRax,
    kRcx,
    kRdx,
    kRbx,
    kRsp,
    kRbp,
    kRsi,
    kRdi,
    kR8,
    kR11 = 11,
    kNone = 16
  };

  uint64_t operator[](uint8_t name) const {
    return name == kNone ? 0 : general[name];
  }

  std::array<uint64_t, kNone> general;
  uint64_t flags;
  // The hook returns to this instruction.
  const uint8_t* next;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_REGISTERS_H_
