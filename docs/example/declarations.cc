// A small structure for each declaration of docs/declarations.md. Each has a
// broken twin, whose name ends in ":broken".

#include <linstress/target.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <list>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <thread>
#include <unordered_set>
#include <utility>
#include <vector>

namespace {

using linstress::Target;
using linstress::TargetOf;

template <template <bool> typename Structure>
bool RegisterTwins(const std::string& name) {
  return linstress::RegisterTarget(Structure<false>::Declare(name)) &&
         linstress::RegisterTarget(Structure<true>::Declare(name + ":broken"));
}

// Broken: it looks for room before it takes the lock.
template <bool kBroken>
class Bounded {
 public:
  explicit Bounded(size_t room) : room_(room) {}

  bool try_push(int64_t value) {
    const size_t early = size_;
    const std::lock_guard lock(mutex_);
    if ((kBroken ? early : items_.size()) >= room_) return false;
    items_.push_back(value);
    size_ = items_.size();
    return true;
  }
  bool try_pop(int64_t& out) {
    const std::lock_guard lock(mutex_);
    if (items_.empty()) return false;
    out = items_.front();
    items_.pop_front();
    size_ = items_.size();
    return true;
  }

  static Target Declare(const std::string& name) {
    return TargetOf<Bounded>(name, "queue")
        .Factory([] { return std::make_unique<Bounded>(100); })
        .Capacity(100)
        .On("enqueue", &Bounded::try_push)
        .On("dequeue", &Bounded::try_pop);
  }

 private:
  const size_t room_;
  std::mutex mutex_;
  std::deque<int64_t> items_;
  std::atomic<size_t> size_{0};
};

// For one producer and one consumer. Broken: it frees a slot before reading it.
template <bool kBroken>
class Ring {
 public:
  bool try_push(int64_t value) {
    const size_t tail = tail_;
    if (tail - head_ == slots_.size()) return false;
    slots_[tail % slots_.size()] = value;
    tail_ = tail + 1;
    return true;
  }
  bool try_pop(int64_t& out) {
    const size_t head = head_;
    if (head == tail_) return false;
    if (kBroken) head_ = head + 1;
    out = slots_[head % slots_.size()];
    head_ = head + 1;
    return true;
  }

  static Target Declare(const std::string& name) {
    return TargetOf<Ring>(name, "queue")
        .Capacity(4)
        .On("enqueue", &Ring::try_push)
        .On("dequeue", &Ring::try_pop)
        .OneThread({"enqueue"})
        .OneThread({"dequeue"});
  }

 private:
  std::array<std::atomic<int64_t>, 4> slots_{};
  std::atomic<size_t> head_{0};
  std::atomic<size_t> tail_{0};
};

// A pop gives up if the lock is taken. Broken: it may have its element by then.
template <bool kBroken>
class Impatient {
 public:
  void push(int64_t value) {
    while (busy_.exchange(true)) std::this_thread::yield();
    items_.push_back(value);
    busy_ = false;
  }
  bool try_pop(int64_t& out) {
    if (busy_.exchange(true)) return false;
    const bool found = !items_.empty();
    if (found) {
      out = items_.back();
      items_.pop_back();
    }
    busy_ = false;
    return found && !(kBroken && busy_);
  }

  static Target Declare(const std::string& name) {
    return TargetOf<Impatient>(name, "stack")
        .On("push", &Impatient::push)
        .On("pop", &Impatient::try_pop)
        .MayFail("pop");
  }

 private:
  std::atomic<bool> busy_{false};
  std::vector<int64_t> items_;
};

// Both sides wait on one condition variable. Broken: it wakes only one thread,
// which may be on the wrong side.
template <bool kBroken>
class Channel {
 public:
  void send(int64_t value) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return items_.size() < 2; });
    items_.push_back(value);
    Wake();
  }
  int64_t receive() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !items_.empty(); });
    const int64_t value = items_.front();
    items_.pop_front();
    Wake();
    return value;
  }

  static Target Declare(const std::string& name) {
    return TargetOf<Channel>(name, "queue")
        .Capacity(2)
        .On("enqueue", &Channel::send)
        .On("dequeue", &Channel::receive)
        .Blocking({"enqueue", "dequeue"});
  }

 private:
  void Wake() { kBroken ? changed_.notify_one() : changed_.notify_all(); }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<int64_t> items_;
};

// Keeps the last three keys. Broken: it lets go between looking and adding.
template <bool kBroken>
class Cache {
 public:
  // Returns whether the key was there.
  bool touch(int64_t key) {
    std::unique_lock lock(mutex_);
    const bool hit = recent_.remove(key) > 0;
    if (kBroken) {
      lock.unlock();
      lock.lock();
    }
    recent_.push_front(key);
    if (recent_.size() > 3) recent_.pop_back();
    return hit;
  }

  static Target Declare(const std::string& name) {
    return TargetOf<Cache, linstress::Itself>(name).On("touch", &Cache::touch);
  }

 private:
  std::mutex mutex_;
  std::list<int64_t> recent_;
};

// Counts its keys. Broken: an update of the count can be lost, which no
// operation shows.
template <bool kBroken>
class Counted {
 public:
  auto insert(int64_t key) {
    std::unique_lock lock(mutex_);
    const auto result = keys_.insert(key);
    if (result.second) Count(lock, 1);
    return result;
  }
  size_t erase(int64_t key) {
    std::unique_lock lock(mutex_);
    const size_t erased = keys_.erase(key);
    if (erased > 0) Count(lock, -1);
    return erased;
  }
  std::string Check() const {
    if (count_ == std::ssize(keys_)) return "";
    return "the count is " + std::to_string(count_) + ", not " +
           std::to_string(keys_.size());
  }

  static Target Declare(const std::string& name) {
    return TargetOf<Counted>(name, "set")
        .On("insert", &Counted::insert)
        .On("delete", &Counted::erase)
        .Validate(&Counted::Check);
  }

 private:
  void Count(std::unique_lock<std::mutex>& lock, int change) {
    if (kBroken) lock.unlock();
    count_ = count_ + change;
  }

  std::mutex mutex_;
  std::unordered_set<int64_t> keys_;
  std::atomic<int64_t> count_{0};
};

// A byte for each of 16 keys, where 0 is none. Broken: it adds in two steps.
template <bool kBroken>
class Bytes {
 public:
  bool add(int64_t key, uint8_t value) {
    std::atomic<uint8_t>& slot = slots_.at(key);
    uint8_t none = 0;
    if (!kBroken) return slot.compare_exchange_strong(none, value);
    if (slot != none) return false;
    slot = value;
    return true;
  }
  bool find(int64_t key, int& out) const {
    out = slots_.at(key);
    return out != 0;
  }
  bool erase(int64_t key) { return slots_.at(key).exchange(0) != 0; }

  static Target Declare(const std::string& name) {
    return TargetOf<Bytes>(name, "map")
        .On("insert-if-absent", &Bytes::add)
        .On("get", &Bytes::find)
        .On("erase", &Bytes::erase)
        .Keys(0, 15)
        .Values(1, 255);
  }

 private:
  std::array<std::atomic<uint8_t>, 16> slots_{};
};

// A hash set with 16 striped locks, which doubles when it is half full. Broken:
// a key's bucket is chosen before its lock is held, so it races only then.
template <bool kBroken>
class Doubling {
 public:
  bool insert(int64_t key) {
    if (2 * size_ >= buckets_) Double();
    return With(key, [&](std::vector<int64_t>& bucket) {
      if (std::count(bucket.begin(), bucket.end(), key) > 0) return false;
      bucket.push_back(key);
      ++size_;
      return true;
    });
  }
  size_t erase(int64_t key) {
    return With(key, [&](std::vector<int64_t>& bucket) {
      const size_t erased = std::erase(bucket, key);
      size_ -= erased;
      return erased;
    });
  }
  size_t count(int64_t key) {
    return With(key, [&](std::vector<int64_t>& bucket) {
      return std::count(bucket.begin(), bucket.end(), key);
    });
  }

  static Target Declare(const std::string& name) {
    return linstress::SetTarget<Doubling>(name);
  }

 private:
  template <typename Function>
  size_t With(int64_t key, const Function& function) {
    const size_t early = buckets_;
    const std::shared_lock not_doubling(doubling_);
    const std::lock_guard lock(stripes_[key % stripes_.size()]);
    return function(table_[key % (kBroken ? early : table_.size())]);
  }

  void Double() {
    const std::lock_guard lock(doubling_);
    if (2 * size_ < buckets_) return;
    std::vector<std::vector<int64_t>> larger(2 * table_.size());
    for (const std::vector<int64_t>& bucket : table_) {
      for (const int64_t key : bucket)
        larger[key % larger.size()].push_back(key);
    }
    table_ = std::move(larger);
    buckets_ = table_.size();
  }

  std::shared_mutex doubling_;
  std::array<std::mutex, 16> stripes_;
  std::vector<std::vector<int64_t>> table_{64};
  std::atomic<size_t> buckets_{64};
  std::atomic<size_t> size_{0};
};

[[maybe_unused]] const bool kRegistered =
    RegisterTwins<Bounded>("bounded") && RegisterTwins<Ring>("ring") &&
    RegisterTwins<Impatient>("impatient") &&
    RegisterTwins<Channel>("channel") && RegisterTwins<Cache>("cache") &&
    RegisterTwins<Counted>("counted") && RegisterTwins<Bytes>("bytes") &&
    RegisterTwins<Doubling>("doubling");

}  // namespace
