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
