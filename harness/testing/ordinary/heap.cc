// New memory, the bytes around a block, and leaks.

#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>

#include <condition_variable>
#include <cstring>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "harness/testing/ordinary/cases.h"

// NOLINTBEGIN(*-avoid-c-arrays,clang-analyzer-*,performance-no-int-to-ptr)

namespace cases::heap {

// Keeps the compiler from knowing where a pointer came from or goes.
template <typename T>
T* Launder(T* pointer) {
  T* volatile kept = pointer;
  return kept;
}

struct Node {
  Node* next;
};

template <bool kBroken>
struct Uninitialized : Counted {
  void Run() {
    Node* node = Launder(kBroken ? new Node : new Node());
    if (node->next != nullptr) node->next->next = nullptr;
    delete node;
  }
};
LINSTRESS_CASE("uninitialized", Uninitialized<false>);
LINSTRESS_CASE("uninitialized:broken", Uninitialized<true>);

// The member that is never set comes after a large one.
template <size_t kBytes>
struct UninitializedEnd : Counted {
  void Run() {
    if (count != 0) return;
    char* bytes = Launder(new char[kBytes]);
    Require(bytes[kBytes - 1] == 0);
    delete[] bytes;
  }
};
LINSTRESS_CASE("uninitialized-end:broken", UninitializedEnd<100'000>);
LINSTRESS_CASE("uninitialized-far-end:broken", UninitializedEnd<17'000'000>);

// All that was asked for may be used, and what calloc gives is zero.
struct Allocates : Counted {
  void Run() {
    Require(Launder(std::malloc(size_t{1} << 60)) == nullptr);
    for (const size_t size : {1, 16, 21, 5000}) {
      char* bytes = Launder(static_cast<char*>(std::calloc(size, 1)));
      Require(bytes[0] == 0 && bytes[size - 1] == 0);
      bytes = Launder(static_cast<char*>(std::realloc(bytes, size + 3)));
      Require(bytes[size - 1] == 0);
      std::memset(bytes, 1, malloc_usable_size(bytes));
      std::free(Launder(bytes));
    }
  }
};
LINSTRESS_CASE("allocates", Allocates);

template <size_t kSize>
struct Overruns : Counted {
  Overruns() : items(new int64_t[kSize]) {}
  void Run() {
    const std::lock_guard lock(mutex);
    items[used++ % 4] = 1;  // The overrun.
  }
  std::unique_ptr<int64_t[]> items;
  int used = 0;
};
LINSTRESS_CASE("overruns", Overruns<4>);
LINSTRESS_CASE("overruns:broken", Overruns<3>);

template <int kOffset, size_t kSize>
struct Strays : Counted {
  void Run() {
    char* bytes = Launder(static_cast<char*>(std::malloc(21)));
    std::memset(Launder(bytes + kOffset), 0, kSize);
    std::free(Launder(bytes));
  }
};
LINSTRESS_CASE("underruns:broken", Strays<-2, 1>);
LINSTRESS_CASE("runs-on:broken", Strays<0, 22>);

// The destructor forgets the list.
template <bool kBroken>
struct Leaks : Counted {
  ~Leaks() {
    while (!kBroken && head != nullptr) delete std::exchange(head, head->next);
  }
  void Run() {
    const std::lock_guard lock(mutex);
    head = new Node{head};  // The leak.
  }
  Node* head = nullptr;
};
LINSTRESS_CASE("leaks", Leaks<false>);
LINSTRESS_CASE("leaks:broken", Leaks<true>);

// The loser of a race forgets its node.
struct LeaksRarely : Counted {
  ~LeaksRarely() { delete only.load(); }
  void Run() {
    Node* none = only.load();
    if (none == nullptr) only.compare_exchange_strong(none, new Node());
  }
  std::atomic<Node*> only{nullptr};
};
LINSTRESS_CASE("leaks-rarely:broken", LeaksRarely);

// Each increment puts a new block in one place, and frees what was there.
template <typename Place>
struct Keeps : Counted {
  void Run() {
    const std::lock_guard lock(mutex);
    delete[] Place::Exchange(new char[24]);
  }
};

struct InStatic {
  static char* Exchange(char* block) {
    static char* kept;
    return std::exchange(kept, block);
  }
};
LINSTRESS_CASE("kept-by-static", Keeps<InStatic>);

struct InThreadLocal {
  static char* Exchange(char* block) {
    thread_local char* kept;
    return std::exchange(kept, block);
  }
};
LINSTRESS_CASE("kept-by-thread-local", Keeps<InThreadLocal>);

struct InKey {
  static inline const pthread_key_t kKey = [] {
    pthread_key_t key{};
    pthread_key_create(&key, nullptr);
    return key;
  }();
  static char* Exchange(char* block) {
    void* old = pthread_getspecific(kKey);
    pthread_setspecific(kKey, block);
    return static_cast<char*>(old);
  }
};
LINSTRESS_CASE("kept-by-key", Keeps<InKey>);

struct InOlderBlock {
  static char* Exchange(char* block) {
    static char** const kept = new char*();
    return std::exchange(*kept, block);
  }
};
LINSTRESS_CASE("kept-by-older-block", Keeps<InOlderBlock>);

struct BeforeMain {
  static inline auto* const kKept = new std::vector<std::atomic<char*>>(3);
  static char* Exchange(char* block) { return (*kKept)[1].exchange(block); }
};
LINSTRESS_CASE("kept-before-main", Keeps<BeforeMain>);

struct InMapping {
  static char* Exchange(char* block) {
    static void* const page = mmap(nullptr, 4096, PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return std::exchange(*static_cast<char**>(page), block);
  }
};
LINSTRESS_CASE("kept-by-mapping", Keeps<InMapping>);

struct Tagged {
  static char* Exchange(char* block) {
    constexpr uintptr_t kTags = (uintptr_t{0xBEEF} << 48) + 9;
    static uintptr_t kept = kTags;
    return reinterpret_cast<char*>(
        std::exchange(kept, reinterpret_cast<uintptr_t>(block) + kTags) -
        kTags);
  }
};
LINSTRESS_CASE("kept-with-tags", Keeps<Tagged>);

// Only the stack of a thread that never ends has the block.
struct HandsOver : Counted {
  struct Keeper {
    Keeper() {
      std::thread([this] { Serve(); }).detach();
    }
    [[noreturn]] void Serve() {
      std::unique_lock lock(guard);
      for (std::unique_ptr<Node> mine;;
           mine.reset(std::exchange(offered, nullptr)))
        changed.wait(lock, [&] { return offered != nullptr; });
    }
    std::mutex guard;
    std::condition_variable changed;
    Node* offered = nullptr;
  };
  void Run() {
    static Keeper& keeper = *new Keeper;
    const std::lock_guard lock(keeper.guard);
    delete std::exchange(keeper.offered, new Node());
    keeper.changed.notify_one();
  }
};
LINSTRESS_CASE("kept-by-thread", HandsOver);

// The stack of a thread that never waits cannot be read.
struct LeaksBesideSpinner : Leaks<true> {
  LeaksBesideSpinner() {
    static std::once_flag once;
    std::call_once(once, [] {
      std::thread([] {
        while (true) std::this_thread::yield();
      }).detach();
    });
  }
};
LINSTRESS_CASE("leaks-beside-spinner:broken", LeaksBesideSpinner);

}  // namespace cases::heap

// NOLINTEND(*-avoid-c-arrays,clang-analyzer-*,performance-no-int-to-ptr)
