// Code that calls libraries with no instrumentation, and code with races that
// are not reported.

#include <dlfcn.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/select.h>

#include <chrono>
#include <cstdio>
#include <future>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <utility>

#include "harness/testing/opaque_library.h"
#include "harness/testing/ordinary/cases.h"

namespace cases::libraries {

template <bool kBroken>
struct Locked : Counted {
  void Run() {
    opaque::Lock(lock);
    const int seen = value;
    if (kBroken) opaque::Unlock(lock), opaque::Lock(lock);
    Require(value++ == seen);
    opaque::Unlock(lock);
  }
  std::atomic<bool> lock{false};
  int value = 0;
};
LINSTRESS_CASE("library-lock", Locked<false>);
LINSTRESS_CASE("library-lock:broken", Locked<true>);

// The lost update is wholly inside the library.
template <bool kBroken>
linstress::Target LibraryCounter(const char* name) {
  return linstress::TargetOf<Counted>(name, "counter")
      .On("increment",
          [](Counted& counter) { opaque::Increment(counter.count, kBroken); })
      .On("read", [](Counted& counter) { return counter.count.load(); });
}
LINSTRESS_REGISTER_TARGET(LibraryCounter<false>("library-counter"));
LINSTRESS_REGISTER_TARGET(LibraryCounter<true>("library-counter:broken"));

struct Tickets : Counted {
  void Run() {
    const int64_t first = opaque::NextTicket();
    Require(opaque::NextTicket() > first);
  }
};
LINSTRESS_CASE("tickets", Tickets);

// The first caller writes, and the later ones read once that is published.
enum class Side : uint8_t { kWriter, kReader, kBoth, kPointer, kCallback };
template <Side kOpaque, bool kBroken = false>
struct Publishes : Counted {
  void Run() {
    if (kBroken) ++beside;
    if (arrivals.fetch_add(1, std::memory_order_relaxed) == 0) return Write();
    if (kOpaque == Side::kWriter || kOpaque == Side::kCallback
            ? flag.load(std::memory_order_acquire)
        : kOpaque == Side::kPointer ? is_published(flag)
                                    : opaque::IsPublished(flag))
      Require(data == 7 && extra.load(std::memory_order_relaxed) == 1);
  }
  void Fill() { data = 7, extra.store(1, std::memory_order_relaxed); }
  void Write() {
    if (kOpaque == Side::kCallback)
      return opaque::CallAndPublish(
          [](void* self) { static_cast<Publishes*>(self)->Fill(); }, this,
          flag);
    Fill();
    kOpaque == Side::kReader || kOpaque == Side::kPointer
        ? flag.store(true, std::memory_order_release)
        : opaque::Publish(flag);
  }
  bool (*is_published)(const std::atomic<bool>&) = opaque::IsPublished;
  std::atomic<int> arrivals{0};
  std::atomic<int> extra{0};
  std::atomic<bool> flag{false};
  int data = 0;
  int beside = 0;
};
LINSTRESS_CASE("opaque-writer", Publishes<Side::kWriter>);
LINSTRESS_CASE("opaque-reader", Publishes<Side::kReader>);
LINSTRESS_CASE("opaque-both", Publishes<Side::kBoth>);
LINSTRESS_CASE("opaque-pointer", Publishes<Side::kPointer>);
LINSTRESS_CASE("opaque-callback", Publishes<Side::kCallback>);
LINSTRESS_CASE("opaque-both:broken", Publishes<Side::kBoth, true>);

template <bool kBroken>
struct BesidePromise : Counted {
  void Run() {
    if (kBroken) ++hits;
    std::promise<int> promise;
    promise.set_value(0);
    count += promise.get_future().get();
  }
  int hits = 0;
};
LINSTRESS_CASE("beside-promise", BesidePromise<false>);
LINSTRESS_CASE("beside-promise:broken", BesidePromise<true>);

// Only the C++ library's count of references orders the read before the free.
struct SharesException : Counted {
  struct Error {
    int code;
  };
  void Run() {
    std::exception_ptr mine;
    {
      const std::lock_guard lock(mutex);
      mine = last ? std::exchange(last, nullptr)
                  : last = std::make_exception_ptr(Error{7});
    }
    try {
      std::rethrow_exception(mine);
    } catch (const Error& error) {
      Require(error.code == 7);
    }
  }
  std::exception_ptr last;
};
LINSTRESS_CASE("shares-exception", SharesException);

struct LocksFile : Counted {
  void Run() { flock(-1, LOCK_EX); }
};
LINSTRESS_CASE("locks-file", LocksFile);

struct AddsUnseen : Counted {
  void Run() { opaque::OpaqueAdd(&word); }
  int64_t word = 0;
};
LINSTRESS_CASE("adds-unseen", AddsUnseen);

struct SleepsByPoll : Counted {
  void Run() {
    const auto start = std::chrono::steady_clock::now();
    timeval limit{0, 500'000};
    poll(nullptr, 0, 500);
    select(0, nullptr, nullptr, nullptr, &limit);
    Require(std::chrono::steady_clock::now() - start >=
            std::chrono::seconds(1));
  }
};
LINSTRESS_CASE("sleeps-by-poll", SleepsByPoll);

// The loader frees its last error, which linstress may have left, when it has
// another.
struct LoadsNothing : Counted {
  void Run() {
    static_cast<void>(opaque::NextTicket());
    Require(dlopen("libthat-is-not-there.so", RTLD_NOW) == nullptr);
  }
};
LINSTRESS_CASE("loads-nothing", LoadsNothing);

template <bool kBroken>
struct Assigns : Counted {
  void Run() {
    std::unique_lock lock(mutex, std::defer_lock);
    if (!kBroken) lock.lock();
    text = "a text that does not fit inside the string";
  }
  std::string text;
};
LINSTRESS_CASE("assigns", Assigns<false>);
LINSTRESS_CASE("assigns:broken", Assigns<true>);

struct FreesByLibrary : Counted {
  void Run() {
    auto* const volatile number =
        static_cast<int*>(std::calloc(1, sizeof(int)));
    opaque::Free(number);
    count += *number;
  }
};
LINSTRESS_CASE("library-frees:broken", FreesByLibrary);

struct Streams : Counted {
  void Run() {
    const std::lock_guard lock(mutex);
    text << 1;
  }
  std::ostringstream text;
};
LINSTRESS_CASE("streams", Streams);

// The copies of an exception share their text, and the library counts them.
struct SharesText : Counted {
  void Run() {
    std::unique_lock lock(mutex);
    const std::runtime_error mine = last;
    last = std::runtime_error("a text");
    lock.unlock();
    Require(*mine.what() == 'a');
  }
  std::runtime_error last{"another"};
};
LINSTRESS_CASE("shares-text", SharesText);

struct ReadyAtExit : Counted {
  void Run() {
    std::promise<int> promise;
    std::future<int> future = promise.get_future();
    const std::jthread other([&] { promise.set_value_at_thread_exit(7); });
    Require(future.get() == 7);
  }
};
LINSTRESS_CASE("ready-at-exit", ReadyAtExit);

struct LocksStream : Counted {
  void Run() { flockfile(stdin), ++under_stream, funlockfile(stdin); }
  int under_stream = 0;
};
LINSTRESS_CASE("locks-stream", LocksStream);

// A mapping that moves leaves no accesses behind, and to unmap is to free.
template <bool kBroken>
struct Remaps : Counted {
  void Run() {
    constexpr size_t kPage = 4096;
    auto* page = static_cast<char*>(mmap(nullptr, kPage, PROT_READ | PROT_WRITE,
                                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    *page = 1;
    page = static_cast<char*>(mremap(page, kPage, 64 * kPage, MREMAP_MAYMOVE));
    std::atomic<bool> written{false};
    const std::jthread other([&] {
      *page = 2;
      written.store(true, kBroken ? std::memory_order_relaxed
                                  : std::memory_order_release);
    });
    while (!written.load(std::memory_order_acquire)) continue;
    munmap(page, 64 * kPage);
  }
};
LINSTRESS_CASE("remaps", Remaps<false>);
LINSTRESS_CASE("remaps:broken", Remaps<true>);

// The lost update needs a switch between two plain accesses.
struct PlainCounter {
  void Increment() { ++calls, ++count; }
  int64_t Read() { return ++calls, count; }
  std::atomic<int> calls{0};
  int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(
    linstress::TargetOf<PlainCounter>("plain-counter:broken", "counter")
        .On("increment", &PlainCounter::Increment)
        .On("read", &PlainCounter::Read));

// With the stronger order, the reads race only once the lock is let go.
template <int kOrder>
struct SpinsPlainly : Counted {
  void Run() {
    while (__atomic_exchange_n(&held, 1, kOrder) != 0) {
      while (held != 0) __builtin_ia32_pause();
    }
    Require(++inside == 1);
    --inside;
    __sync_lock_release(&held);
  }
  volatile int held = 0;
  std::atomic<int> inside{0};
};
LINSTRESS_CASE("spins-plainly", SpinsPlainly<__ATOMIC_ACQUIRE>);
LINSTRESS_CASE("spins-in-order", SpinsPlainly<__ATOMIC_SEQ_CST>);

struct Statistic : Counted {
  void Run() { ++statistic; }
  int statistic = 0;
};
LINSTRESS_CASE("statistic", Statistic);

}  // namespace cases::libraries
