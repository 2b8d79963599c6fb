// Concurrency Kit's structures, unmodified. They are all inline assembly.

#include <ck_fifo.h>
#include <ck_ring.h>
#include <ck_spinlock.h>
#include <ck_stack.h>
#include <stdlib.h>

#include "c_structures.h"

// NOLINTBEGIN(performance-no-int-to-ptr): the structures hold only pointers.

struct Ring {
  ck_ring_t ring;
  ck_ring_buffer_t buffer[kRingCapacity + 1];
};

static void StartRing(void* self) { ck_ring_init(self, kRingCapacity + 1); }

#define RING(name, kind)                                             \
  static bool Put##name(void* self, int64_t value) {                 \
    struct Ring* ring = self;                                        \
    return ck_ring_enqueue_##kind(self, ring->buffer, (void*)value); \
  }                                                                  \
  static bool Take##name(void* self, int64_t* value) {               \
    struct Ring* ring = self;                                        \
    return ck_ring_dequeue_##kind(self, ring->buffer, value);        \
  }                                                                  \
  const struct CStructure k##name = {.size = sizeof(struct Ring),    \
                                     .start = StartRing,             \
                                     .put = Put##name,               \
                                     .take = Take##name}

RING(RingSpsc, spsc);
RING(RingMpmc, mpmc);

// An entry must stay an entry for as long as its structure lives. So each is
// also put on a list of all that were made.
struct Entry {
  union {
    ck_stack_entry_t in_stack;
    ck_fifo_mpmc_entry_t in_fifo;
  };
  int64_t value;
  ck_stack_entry_t in_made;
};

struct Linked {
  union {
    ck_stack_t stack;
    ck_fifo_mpmc_t fifo;
  };
  ck_stack_t spare CK_CC_ALIGN(16);
  ck_stack_t made;
};

static struct Entry* MakeEntry(struct Linked* linked) {
  struct Entry* entry = malloc(sizeof(struct Entry));
  ck_stack_push_upmc(&linked->made, &entry->in_made);
  return entry;
}

static void FreeEntries(void* self) {
  struct Linked* linked = self;
  for (ck_stack_entry_t* link;
       (link = ck_stack_pop_npsc(&linked->made)) != NULL;)
    free((char*)link - offsetof(struct Entry, in_made));
}

static void StartStack(void* self) { ck_stack_init(self); }

static bool Push(void* self, int64_t value) {
  struct Linked* linked = self;
  struct Entry* entry = (struct Entry*)ck_stack_pop_mpmc(&linked->spare);
  if (entry == NULL) entry = MakeEntry(linked);
  entry->value = value;
  ck_stack_push_mpmc(&linked->stack, &entry->in_stack);
  return true;
}

static struct Entry* PopEntry(struct Linked* linked, int64_t* value) {
  struct Entry* entry = (struct Entry*)ck_stack_pop_mpmc(&linked->stack);
  if (entry != NULL) *value = entry->value;
  return entry;
}

static bool Pop(void* self, int64_t* value) {
  return PopEntry(self, value) != NULL;
}

static bool PopAndRecycle(void* self, int64_t* value) {
  struct Linked* linked = self;
  struct Entry* entry = PopEntry(linked, value);
  if (entry != NULL) ck_stack_push_mpmc(&linked->spare, &entry->in_stack);
  return entry != NULL;
}

const struct CStructure kStack = {sizeof(struct Linked), StartStack,
                                  FreeEntries, .put = Push, .take = Pop};
const struct CStructure kRecyclingStack = {sizeof(struct Linked), StartStack,
                                           FreeEntries, .put = Push,
                                           .take = PopAndRecycle};

static void StartFifo(void* self) {
  ck_fifo_mpmc_init(self, &MakeEntry(self)->in_fifo);
}

static bool Enqueue(void* self, int64_t value) {
  ck_fifo_mpmc_enqueue(self, &MakeEntry(self)->in_fifo, (void*)value);
  return true;
}

static bool Dequeue(void* self, int64_t* value) {
  ck_fifo_mpmc_entry_t* garbage = NULL;
  return ck_fifo_mpmc_dequeue(self, value, &garbage);
}

const struct CStructure kFifo = {sizeof(struct Linked), StartFifo, FreeEntries,
                                 .put = Enqueue, .take = Dequeue};

// NOLINTEND(performance-no-int-to-ptr)

// The MCS lock also takes a node of the caller's.
#define LOCKED(name, kind, ...)                                            \
  struct name {                                                            \
    ck_spinlock_##kind##_t lock;                                           \
    int64_t value;                                                         \
  };                                                                       \
  static void Start##name(void* self) { ck_spinlock_##kind##_init(self); } \
  static int64_t Access##name(struct name* locked, const int64_t* value) { \
    ck_spinlock_mcs_context_t node __attribute__((unused));                \
    ck_spinlock_##kind##_lock(__VA_ARGS__);                                \
    const int64_t old = locked->value;                                     \
    if (value != NULL) locked->value = *value;                             \
    ck_spinlock_##kind##_unlock(__VA_ARGS__);                              \
    return old;                                                            \
  }                                                                        \
  static bool Write##name(void* self, int64_t value) {                     \
    Access##name(self, &value);                                            \
    return true;                                                           \
  }                                                                        \
  static bool Read##name(void* self, int64_t* value) {                     \
    return (*value = Access##name(self, NULL)) != 0;                       \
  }                                                                        \
  const struct CStructure k##name = {.size = sizeof(struct name),          \
                                     .start = Start##name,                 \
                                     .put = Write##name,                   \
                                     .take = Read##name}

LOCKED(FasLocked, fas, &locked->lock);
LOCKED(TicketLocked, ticket, &locked->lock);
LOCKED(McsLocked, mcs, &locked->lock, &node);
