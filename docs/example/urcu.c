// liburcu's queue and hash table, unmodified. The queue and RCU's read side are
// inline, and the hash table is in a library with no instrumentation.

#define _LGPL_SOURCE

#include <stdlib.h>
#include <urcu/urcu-mb.h>
// This must come after RCU's flavor.
#include <urcu/rculfhash.h>
#include <urcu/wfcqueue.h>

#include "c_structures.h"

struct Queue {
  struct cds_wfcq_head head;
  struct cds_wfcq_tail tail;
};

struct Item {
  struct cds_wfcq_node node;
  int64_t value;
};

static void StartQueue(void* self) {
  struct Queue* queue = self;
  cds_wfcq_init(&queue->head, &queue->tail);
}

static bool Enqueue(void* self, int64_t value) {
  struct Queue* queue = self;
  struct Item* item = malloc(sizeof(struct Item));
  cds_wfcq_node_init(&item->node);
  item->value = value;
  cds_wfcq_enqueue(&queue->head, &queue->tail, &item->node);
  return true;
}

static bool Dequeue(void* self, int64_t* value) {
  struct Queue* queue = self;
  struct Item* item =
      (struct Item*)cds_wfcq_dequeue_blocking(&queue->head, &queue->tail);
  if (item == NULL) return false;
  *value = item->value;
  free(item);
  return true;
}

static void StopQueue(void* self) {
  for (int64_t value = 0; Dequeue(self, &value);) continue;
}

const struct CStructure kWfcQueue = {sizeof(struct Queue), StartQueue,
                                     StopQueue, .put = Enqueue,
                                     .take = Dequeue};

struct Table {
  struct cds_lfht* table;
};

struct Key {
  struct cds_lfht_node node;
  int64_t key;
};

static int Matches(struct cds_lfht_node* node, const void* key) {
  return ((struct Key*)node)->key == *(const int64_t*)key;
}

static void StartTable(void* self) {
  ((struct Table*)self)->table =
      cds_lfht_new_flavor(2, 2, 0, 0, &urcu_mb_flavor, NULL);
}

static bool Insert(void* self, int64_t key) {
  struct Key* made = malloc(sizeof(struct Key));
  cds_lfht_node_init(&made->node);
  made->key = key;
  urcu_mb_read_lock();
  const bool added =
      cds_lfht_add_unique(((struct Table*)self)->table, key, Matches, &key,
                          &made->node) == &made->node;
  urcu_mb_read_unlock();
  if (!added) free(made);
  return added;
}

static struct cds_lfht_node* Find(struct Table* table, int64_t key) {
  struct cds_lfht_iter at;
  cds_lfht_lookup(table->table, key, Matches, &key, &at);
  return cds_lfht_iter_get_node(&at);
}

static bool Contains(void* self, int64_t key) {
  urcu_mb_read_lock();
  const bool found = Find(self, key) != NULL;
  urcu_mb_read_unlock();
  return found;
}

static bool Erase(void* self, int64_t key) {
  urcu_mb_read_lock();
  struct cds_lfht_node* node = Find(self, key);
  const bool erased =
      node != NULL && cds_lfht_del(((struct Table*)self)->table, node) == 0;
  urcu_mb_read_unlock();
  if (!erased) return false;
  urcu_mb_synchronize_rcu();
  free(node);
  return true;
}

static void StopTable(void* self) {
  struct cds_lfht* table = ((struct Table*)self)->table;
  struct cds_lfht_iter at;
  for (cds_lfht_first(table, &at); at.node != NULL;
       cds_lfht_first(table, &at)) {
    cds_lfht_del(table, at.node);
    free(at.node);
  }
  cds_lfht_destroy(table, NULL);
}

const struct CStructure kHashTable = {
    sizeof(struct Table), StartTable,     StopTable,
    .put = Insert,        .erase = Erase, .contains = Contains};

void RegisterRcuThread(void) { urcu_mb_register_thread(); }
void UnregisterRcuThread(void) { urcu_mb_unregister_thread(); }
