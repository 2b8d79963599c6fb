// platform_test.cc builds these into a shared library, and has each scanned
// from inside its call of `scan`. The code that synchronizes need not run.

#include <linstress/sync.h>
#include <unistd.h>

#include <atomic>
#include <string>
#include <vector>

namespace {

using Scan = void (*)();
using Sync = linstress::TestSync;

volatile bool never = false;
volatile int sink = 0;
std::atomic<int> own_atomic;

// Its functions have the names of an atomic's.
struct Plain {
  int load() const { return value; }
  void store(int given) { value = given; }

  int value;
};

// Clang would fold the loads of a variable that it knew nothing writes.
[[gnu::used]] std::atomic<bool> own_bool;
[[gnu::used]] std::atomic_flag own_flag;
[[gnu::used]] std::atomic<Plain> own_struct;
[[gnu::used]] std::atomic<Plain*> own_pointer;

[[gnu::noinline]] void CallsScan(Scan scan) {
  scan();
  sink = 0;
}

[[gnu::noinline]] void Descend(int depth) {
  if (depth > 0) Descend(depth - 1);
  sink = depth;
}

}  // namespace

// This is exported, so that a call of it goes through a stub that is unbound.
extern "C" [[gnu::noinline]] void Exchanges() { sink = own_atomic.exchange(1); }

extern "C" void PolicyAlone(Scan scan) {
  CallsScan(scan);
  if (!never) return;
  auto* word = Sync::New<Sync::Atomic<int>>();
  int expected = word->load() + word->exchange(1) + word->fetch_add(1) +
                 word->fetch_or(1) + ++*word;
  word->compare_exchange_weak(expected, 2);
  word->store(3);
  word->wait(4);
  word->notify_all();
  Sync::Delete(word);
  Sync::Fence();
  Sync::Yield();
  Sync::BackOff(sink);
  Sync::Mutex mutex;
  const linstress::Lock lock(mutex);
  sink = mutex.try_lock() ? 1 : 0;
}

extern "C" void Peeks(Scan scan) {
  const Sync::Atomic<int> word(sink);
  const Sync::Atomic<bool> flag(never);
  const Sync::Atomic<Plain*> pointer;
  const Sync::Atomic<Plain> whole;
  scan();
  sink = word.peek() + whole.peek().value;
  never = flag.peek() && pointer.peek() != nullptr;
}

extern "C" void ConstructsAtomics(Scan scan) {
  static void* volatile made = nullptr;
  scan();
  if (made == nullptr) made = new std::atomic<int>(sink);
  if (never) made = new std::atomic<Plain*>();
}

extern "C" void HasTheSameNames(Scan scan) {
  Plain plain{};
  plain.store(sink);
  scan();
  sink = plain.load();
}

extern "C" void Allocates(Scan scan) {
  const std::vector<std::string> words(sink + 1, std::string(sink + 40, 'a'));
  CallsScan(scan);
}

extern "C" void Recurs(Scan scan) {
  CallsScan(scan);
  Descend(sink);
}

extern "C" void OwnFence(Scan scan) {
  scan();
  std::atomic_thread_fence(std::memory_order_seq_cst);
}

extern "C" void OwnAtomic(Scan scan) {
  scan();
  own_atomic.fetch_add(1);
}

extern "C" void NativeMutex(Scan scan) {
  static linstress::NativeSync::Mutex mutex;
  scan();
  const linstress::Lock lock(mutex);
}

extern "C" void InACallee(Scan scan) {
  scan();
  if (never) Exchanges();
  sink = 0;
}

extern "C" void InACaller(Scan scan) {
  CallsScan(scan);
  own_atomic.store(1);
}

extern "C" void SystemCall(Scan scan) {
  scan();
  if (never) asm volatile("syscall");
  sink = 0;
}

extern "C" void ReadsAPipe(Scan scan) {
  scan();
  char byte = 0;
  if (never) sink = static_cast<int>(read(0, &byte, 1));
}

extern "C" void UnknownBytes(Scan scan) {
  scan();
  if (never) asm volatile(".byte 0x06");
  sink = 0;
}

// Only debug information shows the rest. Each returns the line of its use.

extern "C" int AcquireLoad(Scan scan) {
  scan();
  sink = own_atomic.load(std::memory_order_acquire);
  return __LINE__ - 1;
}

extern "C" int ReleaseStore(Scan scan) {
  scan();
  own_atomic.store(1, std::memory_order_release);
  return __LINE__ - 1;
}

extern "C" int AcquireFence(Scan scan) {
  scan();
  std::atomic_thread_fence(std::memory_order_acquire);
  return __LINE__ - 1;
}

extern "C" int ReleaseFence(Scan scan) {
  std::atomic_thread_fence(std::memory_order_release);
  scan();
  return __LINE__ - 2;
}

// At -O0 both loads lead to one function.
extern "C" int LoadAfterAPeek(Scan scan) {
  scan();
  never = Sync::Atomic<bool>().peek();
  never = own_bool.load(std::memory_order_acquire);
  return __LINE__ - 1;
}

extern "C" int ConvertsAPointer(Scan scan) {
  scan();
  never = static_cast<Plain*>(own_pointer) != nullptr;
  return __LINE__ - 1;
}

extern "C" int LoadsAStruct(Scan scan) {
  scan();
  sink = own_struct.load(std::memory_order_acquire).value;
  return __LINE__ - 1;
}

extern "C" int LoadsByReference(Scan scan) {
  [[gnu::used]] static int word = 0;
  scan();
  sink = std::atomic_ref(word).load(std::memory_order_acquire);
  return __LINE__ - 1;
}

extern "C" int TestsAFlag(Scan scan) {
  scan();
  never = own_flag.test(std::memory_order_acquire);
  return __LINE__ - 1;
}
