#include "harness/platform/machine_access.h"

#include <bit>

namespace linstress {

const void* MachineAccess::Address(const Registers& registers) const {
  uint64_t address = registers[base] + registers[index] * scale + displacement;
  if (from_thread_pointer)
    address += reinterpret_cast<uintptr_t>(__builtin_thread_pointer());
  if (bit != Registers::kNone) {
    const int unused = 64 - 8 * size;
    const int64_t number =
        static_cast<int64_t>(registers[bit] << unused) >> unused;
    address += (number >> std::countr_zero(8U * size)) * size;
  }
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<const void*>(address);
}

__uint128_t MachineAccess::Expected(const Registers& registers) const {
  const int bits = (pair ? 4 : 8) * size;
  const __uint128_t mask = (__uint128_t{1} << bits) - 1;
  return (registers[Registers::kRax] & mask) |
         (pair ? (registers[Registers::kRdx] & mask) << bits : 0);
}

}  // namespace linstress
