// Keeps the accesses to each byte that a later one could race with. It is
// exact: an access is dropped only for another that races with all that it
// would.
//
// Each word has one cell. Most words only ever need the one plain access that
// the cell holds itself, and an atomic access need not look at other atomics.

#ifndef LINSTRESS_HARNESS_DETECTORS_SHADOW_H_
#define LINSTRESS_HARNESS_DETECTORS_SHADOW_H_

#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "harness/engine/dense_word_table.h"
#include "harness/engine/memory/views.h"
#include "harness/platform/code.h"

namespace linstress {

class Shadow {
 public:
  // To free counts as a plain write, and to lock as an atomic read.
  enum class Role : uint8_t { kAccess, kFree, kLock };

  struct Access {
    bool frees() const { return role == Role::kFree; }

    Code code;
    uint32_t stack;
    uint32_t step;
    Timestamp time;
    int16_t thread;
    bool writes;
    bool atomic;
    bool is_volatile = false;
    bool native = false;
    // It is of one aligned word, or of a part of one.
    bool narrow = false;
    Role role = Role::kAccess;
  };

  void StartExecution() {
    cells_.Clear();
    used_ = spare_ = 0;
  }

  // Calls `on_race` with each earlier access that races with this one, and the
  // address of the first byte that they share. `known` is what happens before
  // it.
  template <typename OnRace>
  [[gnu::always_inline]] void Note(const void* address, size_t size,
                                   const Access& now, const VectorClock& known,
                                   OnRace on_race) {
    ForEachWord(
        address, size,
        [&](uintptr_t word, uint8_t bytes) __attribute__((always_inline)) {
          Cell& cell = cells_[word];
          Record* spare = Compare(word, &cell.plain, bytes, now, known, on_race,
                                  /*trims=*/!now.atomic);
          if (now.atomic) {
            spare = cell.atomic_count < kAtomicsUnsorted
                        ? nullptr
                        : Compare(word, &records_[cell.atomics], bytes, now,
                                  known, on_race);
            cell.atomic_count += spare == nullptr ? 1 : 0;
          } else if (cell.atomics != 0) {
            Compare(word, &records_[cell.atomics], bytes, now, known, on_race);
          }
          if (spare == nullptr && !now.atomic && Widen(cell.plain, bytes, now))
            return;
          Record& record = spare != nullptr ? *spare
                                            : Add(now.atomic ? cell.atomics
                                                             : cell.plain.next);
          record.bytes = bytes;
          // It is copied field by field, so that `now` can stay in registers.
          record.access = {now.code,   now.stack,
                           now.step,   {now.time.lane, now.time.count},
                           now.thread, now.writes,
                           now.atomic, now.is_volatile,
                           now.native, now.narrow};
        });
  }

  // Does the same for an atomic read of one byte, and does not keep it.
  template <typename OnRace>
  void Check(const void* address, const Access& now, const VectorClock& known,
             OnRace on_race) {
    ForEachWord(address, 1, [&](uintptr_t word, uint8_t bytes) {
      if (Cell* cell = cells_.Find(word))
        Compare(word, &cell->plain, bytes, now, known, on_race);
    });
  }

  // Does the same for a free, after which the memory has no past.
  template <typename OnRace>
  void Free(const void* address, size_t size, const Access& now,
            const VectorClock& known, OnRace on_race) {
    cells_.EraseIn(address, size, [&](uintptr_t word, Cell& cell) {
      Compare(word, &cell.plain, 0xFF, now, known, on_race);
      if (cell.atomics != 0)
        Compare(word, &records_[cell.atomics], 0xFF, now, known, on_race);
      Recycle(cell);
    });
  }

  void Forget(const void* address, size_t size) {
    cells_.EraseIn(address, size,
                   [&](uintptr_t /*word*/, Cell& cell) { Recycle(cell); });
  }

 private:
  // A word keeps this many atomic accesses before it looks for needless ones.
  static constexpr uint32_t kAtomicsUnsorted = 16;

  // A record with no bytes is empty. Those outside the cells are numbered
  // from 1.
  struct Record {
    Access access;
    uint32_t next;
    uint8_t bytes;
  };
  struct Cell {
    Record plain;
    uint32_t atomics;
    uint32_t atomic_count;
  };

  [[gnu::always_inline]] Record& Add(uint32_t& list) {
    const uint32_t added =
        spare_ != 0 ? std::exchange(spare_, records_[spare_].next) : ++used_;
    const uint32_t rest = std::exchange(list, added);
    if (added >= records_.size()) [[unlikely]]
      records_.resize(2 * size_t{added} + 64);
    records_[added].next = rest;
    return records_[added];
  }

  void Recycle(const Cell& cell) {
    for (uint32_t list : {cell.plain.next, cell.atomics}) {
      while (list != 0)
        spare_ =
            std::exchange(list, std::exchange(records_[list].next, spare_));
    }
  }

  // A loop over the bytes of a word needs only one record. It looks at the
  // first of the list, and at the last that was added.
  [[gnu::always_inline]] bool Widen(Record& first, uint8_t bytes,
                                    const Access& now) {
    const auto widen = [&](Record& record) {
      const Access& then = record.access;
      const bool same = then.code == now.code && then.stack == now.stack &&
                        then.step == now.step && then.thread == now.thread &&
                        then.time.lane == now.time.lane &&
                        then.time.count == now.time.count &&
                        then.writes == now.writes && then.narrow == now.narrow;
      if (same) record.bytes |= bytes;
      return same;
    };
    return widen(first) || (first.next != 0 && widen(records_[first.next]));
  }

  // Goes through a list, and returns a record that `now` makes needless, or
  // null. If it `trims`, a record that is needless in part loses those bytes.
  template <typename OnRace>
  [[gnu::always_inline]] Record* Compare(uintptr_t word, Record* record,
                                         uint8_t bytes, const Access& now,
                                         const VectorClock& known,
                                         OnRace& on_race, bool trims = false) {
    if (record->bytes == 0) return record;
    for (Record* spare = nullptr;; record = &records_[record->next]) {
      const Access& then = record->access;
      const uint8_t shared = record->bytes & bytes;
      if (then.time.count <= known.Get(then.time.lane)) {
        if (now.writes >= then.writes) {
          if (shared == record->bytes) {
            spare = record;
          } else if (trims) {
            record->bytes &= ~shared;
          }
        }
      } else if (shared != 0 && (then.writes || now.writes) &&
                 !(then.atomic && now.atomic)) [[unlikely]] {
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        on_race(then, reinterpret_cast<const void*>(word * kWordBytes +
                                                    std::countr_zero(shared)));
      }
      if (record->next == 0) return spare;
    }
  }

  DenseWordTable<Cell> cells_;
  std::vector<Record> records_;
  uint32_t used_ = 0;
  // This is the list of records that freed memory had.
  uint32_t spare_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_SHADOW_H_
