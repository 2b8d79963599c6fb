#include "harness/engine/memory/memory_model.h"

#include <utility>

#include "harness/engine/choice_log.h"

namespace linstress::engine {
namespace {

bool Compares(const Event& event) {
  return event.operation == internal::AtomicOperation::kCompareExchange;
}

}  // namespace

template <typename Function>
MemoryModel::Store* MemoryModel::Find(uint32_t first, Object object,
                                      Function other) {
  const auto address = reinterpret_cast<uintptr_t>(object.address);
  Store* own = nullptr;
  for (uint32_t at = first; at != 0; at = stores_[at].next) {
    Store& last = stores_[at];
    if (last.address == address && last.size == object.size) {
      own = &last;
    } else if (last.address < address + object.size &&
               address < last.address + last.size) {
      last.older = 0;
      other(last);
    }
  }
  return own;
}

// It leaves room for one more store.
MemoryModel::Store& MemoryModel::LastStoreTo(Object object) {
  if (used_ + 2 >= stores_.size()) stores_.resize(2 * used_ + 16);
  uint32_t& first = first_[WordOf(object.address)];
  if (Store* last = Find(first, object, [](const Store& /*other*/) {}))
    return *last;
  Store& last = stores_[++used_];
  last.address = reinterpret_cast<uintptr_t>(object.address);
  last.size = object.size;
  last.next = std::exchange(first, used_);
  last.older = 0;
  last.written = {};
  views_.Clear(last.released);
  return last;
}

// Where objects of different sizes overlap, it errs towards more order.
void MemoryModel::LoadLast(int thread, Object object, std::memory_order order) {
  const uint32_t* first = first_.Find(WordOf(object.address));
  if (first == nullptr) return;
  const auto load = [&](const Store& last) {
    views_.Load(thread, last.released, order);
  };
  Store* const last = Find(*first, object, load);
  if (last == nullptr) return;
  load(*last);
  if (views_.weak()) views_.See(thread, order, last->seen);
}

Timestamp MemoryModel::Record(const Event& event, uint32_t step) {
  const Object object{event.object, event.size};
  if (event.kind != EventKind::kStore) {
    LoadLast(event.thread, object,
             Effective(event.failed ? event.failure_order : event.order));
  }
  // A buffered store must have a later time than what has left the buffer.
  if (IsBuffered(event) && event.kind == EventKind::kStore)
    views_.Tick(event.thread);
  const Timestamp time = views_.Now(event.thread);
  if (event.kind == EventKind::kLoad) return time;
  // On x86-64 these are locked instructions.
  if (event.kind == EventKind::kUpdate ||
      event.order == std::memory_order_seq_cst)
    views_.Drain(event.thread);
  if (event.failed) return time;
  Store& last = LastStoreTo(object);
  if (views_.weak()) {
    if (IsBuffered(event) && last.written.count != 0)
      views_.DrainInOrder(last.written, time);
    last.written = time;
    KeepOlder(last, event, step);
    views_.See(event.thread, event.order, last.seen);
  }
  views_.Store(event.thread, last.released, Effective(event.order),
               /*continues=*/event.kind == EventKind::kUpdate);
  return time;
}

void MemoryModel::KeepOlder(Store& last, const Event& event, uint32_t step) {
  Store& older = stores_[++used_];
  older.older = last.value == event.read ? last.older : 0;
  older.step = std::exchange(last.step, step);
  older.value = event.read;
  views_.Copy(older.released, last.released);
  older.seen.by_lane.CopyFrom(last.seen.by_lane);
  older.seen.in_total_order = std::exchange(last.seen.in_total_order, 0);
  last.seen.by_lane.Clear();
  last.older = used_;
  last.value = event.value;
}

uint32_t MemoryModel::CountOlder(const Event& event) {
  if (event.kind != EventKind::kLoad && !Compares(event)) return 0;
  // A compare-and-exchange is a locked instruction, even if it fails.
  if (total_store_order_ && Compares(event)) return 0;
  const uint32_t* first = first_.Find(WordOf(event.object));
  Store* store = first != nullptr ? Find(*first, {event.object, event.size},
                                         [](const Store& /*other*/) {})
                                  : nullptr;
  if (store == nullptr) return 0;
  if (store->value != ValueIn(event)) store->older = 0;
  if (IsBuffered(event)) views_.SeeDrained(event.thread);
  const std::memory_order order =
      Compares(event) ? event.failure_order : event.order;
  uint32_t count = 0;
  for (; store->older != 0 && count < kOldestStaleRead &&
         !views_.Hides(store->seen, event.thread, order);
       ++count)
    store = &stores_[store->older];
  return count;
}

bool MemoryModel::ReadOlder(Event& event, uint32_t age) {
  Store* missed = &LastStoreTo({event.object, event.size});
  for (; age > 1; --age) missed = &stores_[missed->older];
  Store& store = stores_[missed->older];
  // To succeed it must read the last store: [atomics.order] 10.
  if (Compares(event) && store.value == event.expected) return false;
  const std::memory_order order =
      Compares(event) ? event.failure_order : event.order;
  views_.Load(event.thread, store.released, Effective(order));
  views_.See(event.thread, order, store.seen);
  event.read = event.value = store.value;
  event.failed = Compares(event);
  event.stale = true;
  event.missed_step = missed->step;
  return true;
}

void MemoryModel::Overwrite(const void* address, size_t size) {
  const size_t offset = reinterpret_cast<uintptr_t>(address) % kGranule;
  const auto cut = [&](uintptr_t /*word*/, uint32_t first) {
    if (Store* last =
            Find(first, {address, size}, [](const Store& /*other*/) {}))
      last->older = 0;
  };
  if (offset + size > kGranule) {
    first_.ForEachIn(static_cast<const char*>(address) - offset,
                     offset + size + kWordBytes - 1, cut);
  } else if (const uint32_t* first = first_.Find(WordOf(address))) {
    cut(0, *first);
  }
}

}  // namespace linstress::engine
