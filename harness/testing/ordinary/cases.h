// What the cases of this folder share. A target called NAME is correct, and one
// called NAME:broken is not.

#ifndef LINSTRESS_HARNESS_TESTING_ORDINARY_CASES_H_
#define LINSTRESS_HARNESS_TESTING_ORDINARY_CASES_H_

#include <linstress/target.h>

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <mutex>

namespace cases {

struct Counted {
  std::atomic<int64_t> count{0};
  std::mutex mutex;
};

// Declares a correct counter, each of whose increments also calls Side::Run.
template <typename Side>
linstress::TargetOf<Side> Beside(const char* name) {
  linstress::TargetOf<Side> target(name, "counter");
  return target.On("increment", [](Side& side) { side.Run(), ++side.count; })
      .On("read", [](Side& side) { return side.count.load(); });
}

inline void Require(bool holds) { holds ? void() : std::abort(); }

}  // namespace cases

#define LINSTRESS_CASE(name, ...) \
  LINSTRESS_REGISTER_TARGET(::cases::Beside<__VA_ARGS__>(name))

#endif  // LINSTRESS_HARNESS_TESTING_ORDINARY_CASES_H_
