// Structures with several unrelated faults, of which one could hide another or
// be taken for it. replay/several_faults_test.cc runs them.

#undef NDEBUG

#include <linstress/target.h>

#include <array>
#include <atomic>
#include <cassert>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

namespace {

using linstress::TargetOf;

constexpr auto kRelaxed = std::memory_order_relaxed;

// Each kind of counter below has two faults, one of which needs no second
// thread: it comes with a certain read. So `run --threads 1` can meet only that
// one, and an explored program reaches it only if it comes early.
constexpr int kEarly = 3;
constexpr int kLate = 40;

struct Counter {
  // Any two increments race, and so do any two reads. An increment can be lost.
  void RacyIncrement() {
    ++increments;
    count.store(count.load() + 1);
  }
  int64_t RacyRead() {
    ++plain_reads;
    return count.load();
  }

  // One missing release leaves two fields with no order.
  void PostingIncrement() {
    if (count.fetch_add(1) != 0) return;
    first = 1;
    second = 1;
    posted.store(true, kRelaxed);
  }
  int64_t PostedRead() {
    const int64_t now = count.load();
    if (!posted.load(std::memory_order_acquire)) return now;
    if (now % 2 == 0) return now * second;
    return now * first;
  }

  void CrashingIncrement() {
    const int others = inside.fetch_add(1);
    assert(others == 0);
    count.fetch_add(1);
    inside.fetch_sub(1);
  }
  int64_t CrashingRead() {
    const bool worn_out = ++reads == bad_read;
    assert(!worn_out);
    return count.load();
  }

  void LockingIncrement() {
    const std::lock_guard outer(left);
    const std::lock_guard inner_of_increment(right);
    count.fetch_add(1);
  }
  int64_t LockingRead() {
    if (++reads == bad_read) {
      own.lock();
      own.lock();  // It locks again.
    }
    const std::lock_guard outer(right);
    const std::lock_guard inner_of_read(left);
    return count.load();
  }

  int bad_read = 0;
  std::atomic<int64_t> count{0};
  std::atomic<int> reads{0};
  std::atomic<int> inside{0};
  std::atomic<bool> posted{false};
  int increments = 0;
  int plain_reads = 0;
  int64_t first = 0;
  int64_t second = 0;
  std::mutex left;
  std::mutex right;
  std::mutex own;
};

bool RegisterCounter(const char* name, void (Counter::*increment)(),
                     int64_t (Counter::*read)(), int bad_read = 0) {
  return linstress::RegisterTarget(TargetOf<Counter>(name, "counter")
                                       .Factory([bad_read] {
                                         auto counter =
                                             std::make_unique<Counter>();
                                         counter->bad_read = bad_read;
                                         return counter;
                                       })
                                       .On("increment", increment)
                                       .On("read", read));
}

// A queue in an array. Each of its faults can be switched on.
class Tape {
 public:
  struct Faults {
    // A put claims its slot in two steps, so one of two values can be lost.
    bool loses = false;
    // The take with this number leaves its value in the queue.
    int repeats = 0;
    // A put publishes its value with a relaxed store.
    bool relaxed = false;
    // The take with this number reads a slot that nothing has written.
    int invents = 0;
  };

  explicit Tape(const Faults& faults) : faults_(faults) {}

  void Put(int64_t value) {
    std::unique_lock lock(putting_);
    const size_t at = written_.load(kRelaxed);
    if (faults_.loses) {
      lock.unlock();
      lock.lock();
    }
    slots_[at % kSlots].store(static_cast<int32_t>(value), kRelaxed);
    if (at < written_.load(kRelaxed)) return;
    if (faults_.relaxed) return written_.store(at + 1, kRelaxed);
    written_.store(at + 1, std::memory_order_release);
  }
  std::optional<int64_t> Take() {
    const std::lock_guard lock(taking_);
    if (read_ == written_.load(std::memory_order_acquire)) return {};
    const int32_t value = slots_[read_ % kSlots].load(kRelaxed);
    if (++takes_ != faults_.repeats) ++read_;
    return takes_ == faults_.invents ? 0 : value;
  }

 private:
  static constexpr size_t kSlots = 1 << 14;

  const Faults faults_;
  std::mutex putting_;
  std::mutex taking_;
  std::atomic<size_t> written_{0};
  size_t read_ = 0;
  int takes_ = 0;
  std::array<std::atomic<int32_t>, kSlots> slots_{};
};

bool RegisterTape(const char* name, Tape::Faults faults) {
  return linstress::RegisterTarget(
      TargetOf<Tape>(name, "queue")
          .Factory([faults] { return std::make_unique<Tape>(faults); })
          .On("enqueue", &Tape::Put)
          .On("dequeue", &Tape::Take));
}

// No set-up has so many takes.
constexpr int kBeyondAnySetUp = 4500;

[[maybe_unused]] const bool kRegistered[] = {
    RegisterCounter("three-faults", &Counter::RacyIncrement,
                    &Counter::RacyRead),
    RegisterCounter("one-order", &Counter::PostingIncrement,
                    &Counter::PostedRead),
    RegisterCounter("two-crashes:early", &Counter::CrashingIncrement,
                    &Counter::CrashingRead, kEarly),
    RegisterCounter("two-crashes:late", &Counter::CrashingIncrement,
                    &Counter::CrashingRead, kLate),
    RegisterCounter("two-deadlocks:early", &Counter::LockingIncrement,
                    &Counter::LockingRead, kEarly),
    RegisterCounter("two-deadlocks:late", &Counter::LockingIncrement,
                    &Counter::LockingRead, kLate),
    RegisterTape("tape:loses-and-repeats", {.loses = true, .repeats = kEarly}),
    RegisterTape("tape:relaxed-and-repeats",
                 {.repeats = 2 * kEarly, .relaxed = true}),
    RegisterTape("tape:relaxed-and-invents",
                 {.relaxed = true, .invents = kBeyondAnySetUp})};

}  // namespace
