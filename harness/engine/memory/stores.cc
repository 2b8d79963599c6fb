#include "harness/engine/memory/stores.h"

#include <utility>

namespace linstress {

template <typename Function>
Stores::Record* Stores::Find(uint32_t first, Object object, Function other) {
  const auto address = reinterpret_cast<uintptr_t>(object.address);
  Record* own = nullptr;
  for (uint32_t at = first; at != 0; at = records_[at].next) {
    Record& last = records_[at];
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

// Where objects of different sizes overlap, it errs towards more order.
void Stores::Load(int thread, Object object, std::memory_order order) {
  const uint32_t* first = first_.Find(WordOf(object.address));
  if (first == nullptr) return;
  const auto receive = [&](const Record& last) {
    views_.Receive(thread, last.message, order);
  };
  Record* const last = Find(*first, object, receive);
  if (last == nullptr) return;
  receive(*last);
  if (views_.weak()) views_.Sight(thread, order, last->sightings);
}

// It leaves room for one more record.
Stores::Record& Stores::LastFor(Object object) {
  if (used_ + 2 >= records_.size()) records_.resize(2 * used_ + 16);
  uint32_t& first = first_[WordOf(object.address)];
  if (Record* last = Find(first, object, [](const Record& /*other*/) {}))
    return *last;
  Record& last = records_[++used_];
  last.address = reinterpret_cast<uintptr_t>(object.address);
  last.size = object.size;
  last.next = std::exchange(first, used_);
  last.older = 0;
  views_.Clear(last.message);
  return last;
}

void Stores::Store(int thread, Object object, std::memory_order order,
                   bool continues, const Writing& writing) {
  Record& last = LastFor(object);
  if (views_.weak()) {
    KeepOlder(last, writing);
    views_.Sight(thread, order, last.sightings);
  }
  views_.Send(thread, last.message, order, continues);
}

void Stores::KeepOlder(Record& last, const Writing& writing) {
  Record& older = records_[++used_];
  older.older = last.value == writing.before ? last.older : 0;
  older.step = std::exchange(last.step, writing.step);
  older.value = writing.before;
  views_.Copy(older.message, last.message);
  views_.Copy(older.sightings.by_lane, last.sightings.by_lane);
  older.sightings.in_total_order =
      std::exchange(last.sightings.in_total_order, 0);
  views_.Clear(last.sightings.by_lane);
  last.older = used_;
  last.value = writing.after;
}

uint32_t Stores::CountOlder(int thread, Object object, std::memory_order order,
                            __uint128_t now) {
  const uint32_t* first = first_.Find(WordOf(object.address));
  Record* store = first != nullptr
                      ? Find(*first, object, [](const Record& /*other*/) {})
                      : nullptr;
  if (store == nullptr) return 0;
  if (store->value != now) store->older = 0;
  uint32_t count = 0;
  for (; store->older != 0 && count < kOldestStaleRead &&
         !views_.IsFloor(thread, order, store->sightings);
       ++count)
    store = &records_[store->older];
  return count;
}

Stores::Record& Stores::Before(Object object, uint32_t age) {
  Record* store = &LastFor(object);
  for (; age > 0; --age) store = &records_[store->older];
  return *store;
}

Stores::OlderRead Stores::Peek(Object object, uint32_t age) {
  const Record& missed = Before(object, age - 1);
  return {records_[missed.older].value, missed.step};
}

void Stores::LoadOlder(int thread, Object object, std::memory_order order,
                       uint32_t age) {
  Record& store = Before(object, age);
  views_.Receive(thread, store.message, order);
  views_.Sight(thread, order, store.sightings);
}

void Stores::Overwrite(const void* address, size_t size) {
  const auto cut = [&](uintptr_t /*word*/, uint32_t first) {
    if (Record* last =
            Find(first, {address, size}, [](const Record& /*other*/) {}))
      last->older = 0;
  };
  const size_t offset = reinterpret_cast<uintptr_t>(address) % kGranule;
  if (offset + size > kGranule) {
    first_.ForEachIn(static_cast<const char*>(address) - offset,
                     offset + size + kWordBytes - 1, cut);
  } else if (const uint32_t* first = first_.Find(WordOf(address))) {
    cut(0, *first);
  }
}

}  // namespace linstress
