// Five classic structures, each with the weakest memory orders that are right.
// docs/memory.md and docs/mutate.md use them.

#include <linstress/target.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <utility>

namespace {

using enum std::memory_order;

// For one producer and one consumer.
class Ring {
 public:
  static constexpr size_t kCapacity = 2;

  bool Push(int64_t value) {
    const size_t tail = tail_.load(relaxed);
    if (tail - head_.load(acquire) == kCapacity) return false;
    slots_[tail % kCapacity] = value;
    tail_.store(tail + 1, release);
    return true;
  }
  std::optional<int64_t> Pop() {
    const size_t head = head_.load(relaxed);
    if (head == tail_.load(acquire)) return std::nullopt;
    const int64_t value = slots_[head % kCapacity];
    head_.store(head + 1, release);
    return value;
  }

 private:
  std::array<int64_t, kCapacity> slots_{};
  std::atomic<size_t> head_{0};
  std::atomic<size_t> tail_{0};
};

// A value in two halves, for one writer.
class Seqlock {
 public:
  void Write(int64_t value) {
    const uint64_t version = version_.load(relaxed);
    version_.store(version + 1, relaxed);
    std::atomic_thread_fence(release);
    first_.store(value * 1000, relaxed);
    second_.store(value * 999, relaxed);
    version_.store(version + 2, release);
  }
  std::optional<int64_t> Read() const {
    while (true) {
      const uint64_t version = version_.load(acquire);
      const int64_t first = first_.load(relaxed);
      const int64_t second = second_.load(relaxed);
      std::atomic_thread_fence(acquire);
      if (version % 2 == 1 || version != version_.load(relaxed)) continue;
      return version == 0 ? std::nullopt : std::optional(first - second);
    }
  }

 private:
  std::atomic<uint64_t> version_{0};
  std::atomic<int64_t> first_{0};
  std::atomic<int64_t> second_{0};
};

// A count under Peterson's lock, for threads 0 and 1.
class Peterson {
 public:
  int64_t Add(int self, int64_t more) {
    wants_[self].store(true, relaxed);
    yields_.exchange(self, acq_rel);
    while (wants_[1 - self].load(acquire)) {
      if (yields_.load(acquire) != self) break;
    }
    const int64_t sum = count_ += more;
    wants_[self].store(false, release);
    return sum;
  }

 private:
  std::array<std::atomic<bool>, 2> wants_{};
  std::atomic<int> yields_{0};
  int64_t count_ = 0;
};

// Treiber's stack. It frees no node before it is destroyed.
class Stack {
 public:
  ~Stack() {
    for (Node* node = top_; node != nullptr;)
      delete std::exchange(node, node->next);
    for (Node* node = popped_; node != nullptr;)
      delete std::exchange(node, node->popped_before);
  }
  void Push(int64_t value) {
    Node* const node = new Node{value, top_.load(relaxed), nullptr};
    while (!top_.compare_exchange_weak(node->next, node, release)) continue;
  }
  std::optional<int64_t> Pop() {
    while (Node* node = top_.load(acquire)) {
      if (!top_.compare_exchange_weak(node, node->next, relaxed)) continue;
      node->popped_before = popped_.exchange(node, relaxed);
      return node->value;
    }
    return std::nullopt;
  }

 private:
  struct Node {
    int64_t value;
    Node* next;
    Node* popped_before;
  };

  std::atomic<Node*> top_{nullptr};
  std::atomic<Node*> popped_{nullptr};
};

// Michael and Scott's queue. It frees no node before it is destroyed.
class Queue {
 public:
  ~Queue() {
    for (Node* node = first_; node != nullptr;)
      delete std::exchange(node, node->next);
  }
  void Push(int64_t value) {
    Node* const node = new Node{value, nullptr};
    while (true) {
      Node* tail = tail_.load(acquire);
      Node* next = nullptr;
      if (tail->next.compare_exchange_strong(next, node, release, acquire))
        next = node;
      tail_.compare_exchange_strong(tail, next, release);
      if (next == node) return;
    }
  }
  std::optional<int64_t> Pop() {
    while (true) {
      Node* head = head_.load(acquire);
      Node* const next = head->next.load(acquire);
      if (next == nullptr) return std::nullopt;
      if (head_.compare_exchange_weak(head, next, release)) return next->value;
    }
  }

 private:
  struct Node {
    int64_t value;
    std::atomic<Node*> next;
  };

  Node* const first_ = new Node{0, nullptr};
  std::atomic<Node*> head_{first_};
  std::atomic<Node*> tail_{first_};
};

using linstress::TargetOf;

LINSTRESS_REGISTER_TARGET(TargetOf<Ring>("ring", "queue")
                              .Capacity(Ring::kCapacity)
                              .On("enqueue", &Ring::Push)
                              .On("dequeue", &Ring::Pop)
                              .OneThread({"enqueue"})
                              .OneThread({"dequeue"}));
LINSTRESS_REGISTER_TARGET(TargetOf<Seqlock>("seqlock", "register")
                              .On("write", &Seqlock::Write)
                              .On("read", &Seqlock::Read)
                              .OneThread({"write"}));
LINSTRESS_REGISTER_TARGET(
    TargetOf<Peterson>("peterson", "counter")
        .On("read", [](Peterson& count) { return count.Add(0, 0); })
        .On("add", [](Peterson& count, int64_t more) { count.Add(1, more); })
        .OneThread({"read"})
        .OneThread({"add"}));
LINSTRESS_REGISTER_TARGET(TargetOf<Stack>("treiber", "stack")
                              .On("push", &Stack::Push)
                              .On("pop", &Stack::Pop));
LINSTRESS_REGISTER_TARGET(TargetOf<Queue>("michael-scott", "queue")
                              .On("enqueue", &Queue::Push)
                              .On("dequeue", &Queue::Pop));

}  // namespace
