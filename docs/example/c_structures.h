// Concurrency Kit's and liburcu's structures, behind functions that C++ can
// call. Their headers are for C only.

#ifndef LINSTRESS_DOCS_EXAMPLE_C_STRUCTURES_H_
#define LINSTRESS_DOCS_EXAMPLE_C_STRUCTURES_H_

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// A structure is `size` bytes of zeros that `start` makes ready. `stop` may be
// null, and so may the operations that it does not have.
struct CStructure {
  size_t size;
  void (*start)(void* self);
  void (*stop)(void* self);
  bool (*put)(void* self, int64_t value);
  bool (*take)(void* self, int64_t* value);
  bool (*erase)(void* self, int64_t value);
  bool (*contains)(void* self, int64_t value);
};

enum { kRingCapacity = 3 };

extern const struct CStructure kRingSpsc, kRingMpmc, kStack, kRecyclingStack,
    kFifo;
// Each of these is a register of one value, under a lock.
extern const struct CStructure kFasLocked, kTicketLocked, kMcsLocked;
extern const struct CStructure kWfcQueue, kHashTable;

void RegisterRcuThread(void);
void UnregisterRcuThread(void);

#ifdef __cplusplus
}
#endif

#endif  // LINSTRESS_DOCS_EXAMPLE_C_STRUCTURES_H_
