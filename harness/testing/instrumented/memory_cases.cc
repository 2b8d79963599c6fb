// Structures with races, and with faults of the heap, beside correct ones that
// could be accused of them. explore/instrumented_test.cc runs them.

#undef NDEBUG

#include <linstress/sync.h>
#include <linstress/target.h>

#include <array>
#include <atomic>
#include <cassert>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

// In unseen.cc.
void UnseenLock(std::atomic<bool>& held);
void UnseenUnlock(std::atomic<bool>& held);
int64_t UnseenIdentity(int64_t number);

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" {
void __tsan_acquire(void* address);
void __tsan_release(void* address);
void __tsan_mutex_pre_lock(void* mutex, unsigned flags);
void __tsan_mutex_post_lock(void* mutex, unsigned flags, int recursion);
int __tsan_mutex_pre_unlock(void* mutex, unsigned flags);
void __tsan_mutex_post_unlock(void* mutex, unsigned flags);
void AnnotateBenignRaceSized(const char* file, int line,
                             const volatile void* address, size_t size,
                             const char* why);
const char* __tsan_default_suppressions() {
  return std::getenv("OWN_SUPPRESSIONS");
}
}
// NOLINTEND(bugprone-reserved-identifier)

namespace {

using linstress::TargetOf;
using enum std::memory_order;

template <typename Stack>
linstress::Target StackTarget(const char* name) {
  return TargetOf<Stack>(name, "stack")
      .On("push", &Stack::Push)
      .On("pop", &Stack::Pop);
}

template <typename Counter>
linstress::Target CounterTarget(const char* name) {
  return TargetOf<Counter>(name, "counter")
      .On("read", [](Counter& counter) { return counter.Add(0); })
      .On("add", [](Counter& counter, int64_t more) { counter.Add(more); });
}

// Treiber's stack. If it frees a node, another thread may still read it.
template <std::memory_order kPublish, bool kFrees,
          template <typename> typename Atomic = std::atomic>
struct Treiber {
  struct Node {
    int64_t value;
    Node* next;
  };
  void Push(int64_t value) {
    Node* node = new Node{value, top.load(relaxed)};
    while (!top.compare_exchange_weak(node->next, node, kPublish, relaxed))
      continue;
  }
  std::optional<int64_t> Pop() {
    Node* node = top.load(acquire);
    while (node != nullptr &&
           !top.compare_exchange_weak(node, node->next, acquire))
      continue;
    if (node == nullptr) return std::nullopt;
    const int64_t value = node->value;
    if (kFrees) delete node;
    return value;
  }
  Atomic<Node*> top{nullptr};
};
template <typename T>
using PolicyAtomic = linstress::TestSync::Atomic<T>;
LINSTRESS_REGISTER_TARGET(StackTarget<Treiber<release, false>>("treiber"));
LINSTRESS_REGISTER_TARGET(StackTarget<Treiber<relaxed, false>>("unpublished"));
LINSTRESS_REGISTER_TARGET(StackTarget<Treiber<release, true>>("frees-early"));
LINSTRESS_REGISTER_TARGET(
    StackTarget<Treiber<release, false, PolicyAtomic>>("policy-treiber"));
LINSTRESS_REGISTER_TARGET(
    StackTarget<Treiber<relaxed, false, PolicyAtomic>>("policy-unpublished"));

// It takes a token that has not changed to mean that the count has not. It
// never touches a freed one, so only reuse shows it wrong.
struct Tokens {
  int64_t Add(int64_t more) {
    while (true) {
      std::unique_lock hold(mutex);
      const auto seen = reinterpret_cast<uintptr_t>(token.get());
      const int64_t sum = count + more;
      hold.unlock();
      hold.lock();
      if (reinterpret_cast<uintptr_t>(token.get()) != seen) continue;
      token = std::make_unique<int>();
      return count = sum;
    }
  }
  std::mutex mutex;
  std::unique_ptr<int> token = std::make_unique<int>();
  int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Tokens>("aba"));

// `Extra` runs beside an atomic addition.
template <typename Extra>
struct Beside : Extra {
  int64_t Add(int64_t more) {
    this->Run();
    return count.fetch_add(more, relaxed) + more;
  }
  std::atomic<int64_t> count{0};
};

struct FreesTwice {
  ~FreesTwice() { delete spare.load(); }
  void Run() {
    int* old = spare.load();
    spare.store(nullptr);
    delete old;
  }
  std::atomic<int*> spare{new int};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<FreesTwice>>("frees-twice"));

struct UsesFreed {
  ~UsesFreed() { delete current.load(); }
  void Run() {
    current.load()->fetch_add(1);
    delete current.exchange(new std::atomic<int>);
  }
  std::atomic<std::atomic<int>*> current{new std::atomic<int>};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<UsesFreed>>("uses-freed"));

struct Statistic {
  void Run() { calls += UnseenIdentity(1); }
  int64_t calls = 0;
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Statistic>>("statistic"));

struct Benign : Statistic {
  Benign() {
    AnnotateBenignRaceSized(__FILE__, __LINE__, &calls, sizeof(calls), "");
  }
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Benign>>("benign"));

struct Copies {
  void Run() { std::memset(text.data(), 'x', size.load(relaxed)); }
  std::atomic<size_t> size{40};
  std::string text = std::string(40, ' ');
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Copies>>("memset"));

// Only the runtime writes `seen`, when the exchange fails.
struct SharesExpected {
  void Run() { word.compare_exchange_strong(seen, ++tickets); }
  std::atomic<int> word{0};
  std::atomic<int> tickets{0};
  int seen = -1;
};
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<SharesExpected>>("shares-expected"));

// Only the allocator writes the block.
template <bool kCopies>
struct Allocates {
  void Run() {
    if (const int* other = last.load(relaxed)) sum.fetch_add(*other, relaxed);
    void* block = nullptr;
    if (kCopies) block = std::realloc(spare.exchange(nullptr, relaxed), 64);
    if (!kCopies) block = std::calloc(1, 64);
    last.store(static_cast<int*>(block), relaxed);
  }
  std::atomic<void*> spare{std::malloc(8)};
  std::atomic<int*> last{nullptr};
  std::atomic<int> sum{0};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Allocates<false>>>("calloc"));
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Allocates<true>>>("realloc"));

// Each thread has a byte of one word.
struct Neighbours {
  void Run() {
    thread_local const int mine = next.fetch_add(1, relaxed);
    ++bytes.at(mine);
  }
  static inline std::atomic<int> next{0};
  alignas(8) std::array<char, 16> bytes{};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Neighbours>>("neighbours"));

// The last owner frees it, after all the others' reads.
struct SharedOwner {
  void Run() {
    std::unique_lock hold(mutex);
    const std::shared_ptr<int> old =
        std::exchange(current, std::make_shared<int>(1));
    const std::shared_ptr<int> mine = current;
    hold.unlock();
    sum.fetch_add(*old + *mine, relaxed);
  }
  std::mutex mutex;
  std::shared_ptr<int> current = std::make_shared<int>(1);
  std::atomic<int> sum{0};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<SharedOwner>>("shared-owner"));

// These lock a plain count by means that the orders as written do not show.
template <typename Lock>
struct Guarded : Lock {
  void Run() {
    const std::lock_guard<Lock> hold(*this);
    ++calls;
  }
  int64_t calls = 0;
};

struct OutOfSight {
  void lock() { UnseenLock(held); }
  void unlock() { UnseenUnlock(held); }
  std::atomic<bool> held{false};
};
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<OutOfSight>>>("unseen-lock"));

#ifdef __x86_64__
struct Assembly {
  void lock() {
    // NOLINTNEXTLINE(bugprone-infinite-loop): the assembly writes it.
    for (int was = 1; was != 0;)
      asm volatile("xchg %0, %1" : "+r"(was), "+m"(held) : : "memory");
  }
  void unlock() { asm volatile("movl $0, %0" : "=m"(held) : : "memory"); }
  int held = 0;
};
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<Assembly>>>("assembly-lock"));
#endif

template <bool kAsMutex>
struct Annotated {
  void lock() {
    if (kAsMutex) __tsan_mutex_pre_lock(this, 0);
    while (held.exchange(true, relaxed)) continue;
    kAsMutex ? __tsan_mutex_post_lock(this, 0, 0) : __tsan_acquire(this);
  }
  void unlock() {
    kAsMutex ? static_cast<void>(__tsan_mutex_pre_unlock(this, 0))
             : __tsan_release(this);
    held.store(false, relaxed);
    if (kAsMutex) __tsan_mutex_post_unlock(this, 0);
  }
  std::atomic<bool> held{false};
};
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<Annotated<false>>>>("annotated"));
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<Annotated<true>>>>("annotated-mutex"));

// Burns's flags, one for each thread. It is a lock if `Barrier` is a full one.
template <void (*Barrier)()>
struct Flags {
  bool AnyUp(int from, int to) const {
    while (from < to && !flags.at(from).load(acquire)) ++from;
    return from < to;
  }
  void lock() {
    do {
      unlock();
      while (AnyUp(0, mine)) continue;
      flags.at(mine).store(true, release);
      Barrier();
    } while (AnyUp(0, mine));
    while (AnyUp(mine + 1, flags.size())) continue;
  }
  void unlock() { flags.at(mine).store(false, release); }
  static inline std::atomic<int> threads{0};
  static inline thread_local const int mine = threads++;
  std::array<std::atomic<bool>, 6> flags{};
};
void FullFence() { std::atomic_thread_fence(seq_cst); }
void NoFence() {}
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<Flags<FullFence>>>>("burns"));
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<Flags<NoFence>>>>("burns-unfenced"));
#ifdef __x86_64__
void AssemblyFence() { asm volatile("mfence" : : : "memory"); }
LINSTRESS_REGISTER_TARGET(
    CounterTarget<Beside<Guarded<Flags<AssemblyFence>>>>("burns-assembly"));
#endif

// TestSync's mutex, around instrumented accesses.
struct Mixed : Guarded<linstress::TestSync::Mutex> {};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Mixed>>("mixed"));

// It loses updates between two plain accesses.
struct PlainCount {
  int64_t Add(int64_t more) {
    calls.fetch_add(1, relaxed);
    const int64_t sum = count + more;
    for (int i = 0; i < 20'000; ++i) static_cast<void>(UnseenIdentity(i));
    count = sum;
    return sum;
  }
  std::atomic<int> calls{0};
  volatile int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(CounterTarget<PlainCount>("plain-count"));

// It is wrong only if one copy overlaps another, and no schedule splits a copy.
struct Torn {
  int64_t Add(int64_t more) {
    const int64_t sum = count += more;
    std::memset(bytes.data(), static_cast<int>(sum), bytes.size());
    const auto copy = std::make_unique_for_overwrite<decltype(bytes)>();
    std::memcpy(copy.get(), bytes.data(), bytes.size());
    return copy->front() == copy->back() ? sum : -1;
  }
  std::atomic<int64_t> count{0};
  std::array<char, 16 << 10> bytes{};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Torn>("torn"));

// Its results are allocated by it, and freed by the harness.
struct Talks {
  std::string Say() {
    calls.fetch_add(1, relaxed);
    return std::string(40, 'x');
  }
  std::atomic<int> calls{0};
};
LINSTRESS_REGISTER_TARGET(
    TargetOf<Talks, linstress::Itself>("talks").On("say", &Talks::Say));

struct Asserts {
  void Run() {
    const int others = inside.fetch_add(1);
    assert(others == 0 && "it is alone");
    inside.fetch_sub(1);
  }
  std::atomic<int> inside{0};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<Asserts>>("asserts"));

struct ReadsNull {
  [[gnu::always_inline]] static int Peek(const volatile int* pointer) {
    return *pointer;
  }
  void Run() {
    int* const taken = pointer.exchange(nullptr);
    sum += Peek(taken);
    pointer.store(taken);
  }
  int value = 0;
  std::atomic<int*> pointer{&value};
  std::atomic<int> sum{0};
};
LINSTRESS_REGISTER_TARGET(CounterTarget<Beside<ReadsNull>>("reads-null"));

}  // namespace
