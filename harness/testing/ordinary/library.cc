// Accesses that the C and C++ libraries make for their caller.

#include <pthread.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "harness/testing/ordinary/cases.h"

// NOLINTBEGIN(*-avoid-c-arrays,clang-analyzer-security.*)

namespace cases::library {

// Keeps the compiler from knowing a value, and from dropping what made it.
template <typename T>
T Opaque(T value) {
  volatile T kept = value;
  return kept;
}

struct Copies : Counted {
  [[gnu::noinline]] static void Copy(void* to, const void* from) {
    std::memcpy(to, from, 64);  // The copy.
  }
  void Run() {
    char mine[64];
    Copy(Opaque(+mine), record);
    const std::lock_guard lock(mutex);
    Copy(record, mine);
  }
  char record[64]{};
};
LINSTRESS_CASE("copies:broken", Copies);

struct Prints : Counted {
  void Run() { std::snprintf(text, sizeof text, "%ld", count.load()); }
  char text[32];
};
LINSTRESS_CASE("prints:broken", Prints);

struct PrintsNumbered : Counted {
  void Run() { std::snprintf(Opaque(nullptr), 0, "%1$s", "numbered"); }
};
LINSTRESS_CASE("prints-numbered", PrintsNumbered);

// The thread may read its own object until it has been joined.
template <bool kBroken>
struct Joins : Counted {
  Joins() {
    const std::lock_guard lock(mutex);
    worker = std::thread([this] {
      mutex.lock(), mutex.unlock();
      Require(worker.get_id() == std::this_thread::get_id());
    });
  }
  ~Joins() {
    if (worker.joinable()) worker.join();
  }
  void Run() {
    if (kBroken && !worker.joinable()) return;
    const std::lock_guard lock(joining);
    if (worker.joinable()) worker.join();  // The join.
  }
  std::mutex joining;
  std::thread worker;
};
LINSTRESS_CASE("joins-object", Joins<false>);
LINSTRESS_CASE("joins-object:broken", Joins<true>);

// A call on a buffer that holds "12 abc", and the last byte that it touches.
struct Use {
  const char* name;
  int last;
  void (*call)(char* text, char* own);
};

#define USE(name, last, ...)                                                \
  Use {                                                                     \
    name, last,                                                             \
        [](char* text, [[maybe_unused]] char* own) { Opaque(__VA_ARGS__); } \
  }

struct Record {
  char bytes[23];
};

constexpr std::array kUses = {
    USE("memcpy", 18, std::memcpy(own, text, 19)),
    USE("memmove", 18, std::memmove(own, text, 19)),
    USE("memset", 22, std::memset(text, 0, 23)),
    USE("assign", 22,
        &(*reinterpret_cast<Record*>(own) = *reinterpret_cast<Record*>(text))),
    USE("copy", 20, std::copy(text, text + 21, own)),
    USE("fill", 20, std::fill_n(text, 21, 'a')),
    USE("memcmp", 2, std::memcmp(text, "12x45678", 8) == 0),
    USE("memcmp-odd", 2, std::memcmp(text, "12x", 3) == 0),
    USE("compare", 2, std::char_traits<char>::compare(text, "12x", 3) == 0),
    USE("strcmp", 1, std::strcmp(text, "1") == 0),
    USE("strncasecmp", 4, strncasecmp(text, "12 ABC", 5)),
    USE("strlen", 6, std::strlen(text)),
    USE("strcpy", 11, std::strcpy(text, "hello there")),
    USE("strncpy", 6, std::strncpy(own, text, 20)),
    USE("strcat", 8, std::strcat(text, "de")),
    USE("strchr", 3, std::strchr(text, 'a')),
    USE("strstr", 4, std::strstr(text, "ab")),
    USE("memchr", 9, std::memchr(text, 'z', 10)),
    USE("strspn", 2, std::strspn(text, "0123")),
    USE("strsep", 2, strsep(&text, " ")),
    USE("strtol", 2, std::strtol(text, nullptr, 10)),
    USE("strdup", 6, (std::free(Opaque(strdup(text))), 0)),
    USE("snprintf", 3,
        std::snprintf(own, 32, "%d%%%.1f%*ld%.4s", 1, 2.0, 3, 4L, text)),
    USE("sprintf", 5, std::sprintf(text, "%s", "hello")),
    USE("string", 6, std::string(text).size()),
    USE("exception", 6, *std::runtime_error(text).what()),
    USE("getenv", 6, std::getenv(text)),
    USE("rand_r", 3, rand_r(reinterpret_cast<unsigned*>(text))),
    USE("frexp", 3, std::frexp(Opaque(3.0), reinterpret_cast<int*>(text))),
    USE("clock", 15,
        clock_gettime(CLOCK_MONOTONIC, reinterpret_cast<timespec*>(text))),
    USE("spin_init", 3,
        pthread_spin_init(reinterpret_cast<pthread_spinlock_t*>(text), 0)),
    USE("attributes", 3,
        pthread_mutexattr_init(reinterpret_cast<pthread_mutexattr_t*>(text))),
};

// One thread makes the call, while another stores to one byte what is there.
struct Touches {
  Touches() { std::strcpy(text, "12 abc"); }
  std::atomic<int64_t> count{0};
  alignas(8) char text[32]{};
  char own[32]{};
};

linstress::Target Declare(const Use& use, bool broken) {
  const int at = use.last + (broken ? 0 : 1);
  const std::string name =
      std::string("touches-") + use.name + (broken ? ":broken" : "");
  return linstress::TargetOf<Touches>(name, "counter")
      .On("increment",
          [use](Touches& self) {
            if (self.count++ == 0) use.call(self.text, self.own);
          })
      .On("read",
          [at](Touches& self) {
            *Opaque(self.text + at) = at < 7 ? "12 abc"[at] : '\0';
            return self.count.load();
          })
      .OneThread({"read"});
}

template <size_t... kIndex>
bool DeclareAll(std::index_sequence<kIndex...> /*indices*/) {
  (linstress::RegisterTarget(Declare(kUses[kIndex / 2], kIndex % 2 == 1)), ...);
  return true;
}
const bool kDeclared = DeclareAll(std::make_index_sequence<2 * kUses.size()>());

struct Splices : Counted {
  void Run() {
    const std::shared_lock lock(guard);
    order.splice(order.begin(), order, entries[count % 3]);
  }
  std::shared_mutex guard;
  std::list<int> order{1, 2, 3};
  std::list<int>::iterator entries[3] = {
      order.begin(), std::next(order.begin()), std::next(order.begin(), 2)};
};
LINSTRESS_CASE("splices:broken", Splices);

// An element may be used with no lock while the links around it change. Its
// iterator may not be moved.
template <bool kBroken>
struct Rebalances : Counted {
  void Run() {
    Require(kept->second == 1 && *first == 1);
    if (kBroken) Opaque(&*std::next(kept));
    const std::lock_guard lock(mutex);
    map.erase(map.emplace(6, 0).first);
    list.push_front(2);
    list.reverse();
  }
  std::map<int, int> map{{5, 1}, {9, 0}, {1, 0}, {0, 0}};
  const std::map<int, int>::iterator kept = map.find(5);
  std::list<int> list{1};
  const std::list<int>::iterator first = list.begin();
};
LINSTRESS_CASE("rebalances", Rebalances<false>);
LINSTRESS_CASE("rebalances:broken", Rebalances<true>);

// linstress does the work on the links, so random changes are compared with
// those of a vector.
struct Containers : Counted {
  size_t Below(size_t limit) {
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return (seed >> 33) % limit;
  }
  template <typename Container>
  static void Compare(const Container& container,
                      const std::vector<int>& model) {
    Require(std::equal(container.begin(), container.end(), model.begin(),
                       model.end()));
    Require(std::equal(container.rbegin(), container.rend(), model.rbegin(),
                       model.rend()));
  }
#ifdef __GLIBCXX__
  // Returns the black nodes on each path down, which must be equal.
  static int BlackHeight(const std::_Rb_tree_node_base* node) {
    if (node == nullptr) return 0;
    const int height = BlackHeight(node->_M_left);
    const bool black = node->_M_color == std::_S_black;
    Require(height == BlackHeight(node->_M_right));
    Require(black || node->_M_parent->_M_color == std::_S_black);
    return height + (black ? 1 : 0);
  }
#endif
  void ChangeSet(size_t keys) {
    std::set<int> set;
    std::vector<int> model;
    for (int i = 0; i < 400; ++i) {
      const int key = static_cast<int>(Below(keys));
      const auto at = std::lower_bound(model.begin(), model.end(), key);
      set.erase(key) > 0 ? model.erase(at)
                         : (set.insert(key), model.insert(at, key));
      Compare(set, model);
#ifdef __GLIBCXX__
      BlackHeight(set.end()._M_node->_M_parent);
#endif
    }
  }
  void ChangeLists() {
    std::list<int> lists[2];
    std::vector<int> models[2];
    for (int i = 0; i < 200; ++i) {
      const size_t one = Below(2);
      std::list<int>& list = lists[one];
      std::vector<int>& model = models[one];
      std::vector<int>& other = models[1 - one];
      const auto at = static_cast<ptrdiff_t>(Below(model.size() + 1));
      const auto moved = static_cast<ptrdiff_t>(Below(other.size() + 1));
      const auto position = std::next(list.begin(), at);
      if (const size_t change = Below(5); change == 0) {
        list.insert(position, i), model.insert(model.begin() + at, i);
      } else if (change == 1 && position != list.end()) {
        list.erase(position), model.erase(model.begin() + at);
      } else if (change == 2) {
        list.reverse(), std::reverse(model.begin(), model.end());
      } else if (change == 3) {
        lists[0].swap(lists[1]), models[0].swap(models[1]);
      } else {
        list.splice(position, lists[1 - one], lists[1 - one].begin(),
                    std::next(lists[1 - one].begin(), moved));
        model.insert(model.begin() + at, other.begin(), other.begin() + moved);
        other.erase(other.begin(), other.begin() + moved);
      }
      Compare(lists[0], models[0]), Compare(lists[1], models[1]);
    }
  }
  void Run() {
    const std::lock_guard lock(mutex);
    if (std::exchange(done, true)) return;
    ChangeSet(3), ChangeSet(60), ChangeLists();
  }
  bool done = false;
  uint64_t seed = 1;
};
LINSTRESS_CASE("containers", Containers);

// GCC 12's load() releases its lock with a relaxed store.
struct SharedPointer : Counted {
  void Run() {
    Opaque(pointer.load().get());
    pointer.store(nullptr);
  }
  std::atomic<std::shared_ptr<int>> pointer;
};
LINSTRESS_CASE("atomic-shared-ptr", SharedPointer);

}  // namespace cases::library

// NOLINTEND(*-avoid-c-arrays,clang-analyzer-security.*)
