// The first use of a static, and the end of a thread.

#include <array>
#include <memory>

#include "harness/testing/ordinary/cases.h"

namespace cases::lives {

// Two first callers each make one.
struct LazyStatic : Counted {
  void Run() {
    static int* table = nullptr;
    if (table == nullptr) table = new int[4]{};
    count += table[0];
  }
};
LINSTRESS_CASE("lazy-static:broken", LazyStatic);

struct GuardedStatic : Counted {
  void Run() {
    static const auto* const table = new std::array<int, 4>{};
    count += (*table)[0];
  }
};
LINSTRESS_CASE("lazy-static", GuardedStatic);

// The broken one lets a second caller go on before the first has finished.
template <bool kBroken>
struct StartsOnce : Counted {
  void Run() {
    static std::atomic<bool> begun{false};
    static std::atomic<bool> ready{false};
    if (!begun.exchange(true)) ready = true;
    while (!kBroken && !ready) continue;
    Require(ready);
  }
};
LINSTRESS_CASE("starts-once", StartsOnce<false>);
LINSTRESS_CASE("starts-once:broken", StartsOnce<true>);

// A thread that ends after the structure is gone still writes to it.
template <typename Pointer>
struct SignsOut : Counted {
  struct Guest {
    ~Guest() { ++*departures; }
    Pointer departures;
  };
  void Run() {
    thread_local Guest guest;
    if constexpr (std::is_pointer_v<Pointer>) {
      guest.departures = departures.get();
    } else {
      guest.departures = departures;
    }
  }
  std::shared_ptr<std::atomic<int>> departures =
      std::make_shared<std::atomic<int>>(0);
};
LINSTRESS_CASE("signs-out", SignsOut<std::shared_ptr<std::atomic<int>>>);
LINSTRESS_CASE("signs-out:broken", SignsOut<std::atomic<int>*>);

struct Idle : Counted {
  void Run() {}
};
int registered = 0;
void SignIn() { ++registered; }
LINSTRESS_REGISTER_TARGET(
    Beside("registers:broken", Make<Idle>).EachThread(SignIn, [] {}));

}  // namespace cases::lives
