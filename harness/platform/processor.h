// What the processor that this program was built for may do to memory accesses.

#ifndef LINSTRESS_HARNESS_PLATFORM_PROCESSOR_H_
#define LINSTRESS_HARNESS_PLATFORM_PROCESSOR_H_

namespace linstress {

// With total store order, the only reordering is that a load may pass an
// earlier store of its thread.
#ifdef __x86_64__
inline constexpr bool kHasTotalStoreOrder = true;
#else
inline constexpr bool kHasTotalStoreOrder = false;
#endif

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_PROCESSOR_H_
