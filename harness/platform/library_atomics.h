// Recognizes the atomic accesses of libstdc++ that rest on more than C++ says.

#ifndef LINSTRESS_HARNESS_PLATFORM_LIBRARY_ATOMICS_H_
#define LINSTRESS_HARNESS_PLATFORM_LIBRARY_ATOMICS_H_

#include "harness/platform/code.h"

namespace linstress {

// A shared_ptr counts its owners and its weak_ptrs in two ints. From GCC 12 on,
// it first loads both at once, to see whether it is the last of all. Returns
// whether the load whose hook returns to `code` is that one.
bool LoadsBothSharedCounts(Code code);

// A std::atomic's notify makes no system call unless a table has counted some
// waiter. Returns whether the address is in that table.
bool IsInTableOfWaiters(const void* address);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_LIBRARY_ATOMICS_H_
