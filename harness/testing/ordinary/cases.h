// What the cases of this folder share. A target called NAME is correct, and one
// called NAME:broken is not.

#ifndef LINSTRESS_HARNESS_TESTING_ORDINARY_CASES_H_
#define LINSTRESS_HARNESS_TESTING_ORDINARY_CASES_H_

#include <linstress/target.h>

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <mutex>

namespace cases {

struct Counted {
  std::atomic<int64_t> count{0};
  std::mutex mutex;
};

// It holds any case. A target of each case's own type would take a second to
// compile.
struct AnyCase {
  std::unique_ptr<void, void (*)(void*)> side;
  void (*run)(void*);
  std::atomic<int64_t>* count;
};

template <typename Side>
AnyCase* Make() {
  auto* side = new Side();
  return new AnyCase{
      {side, [](void* made) { delete static_cast<Side*>(made); }},
      [](void* made) { static_cast<Side*>(made)->Run(); },
      &side->count};
}

// Declares a correct counter, each of whose increments also calls the case's
// Run.
[[gnu::noinline]] inline linstress::TargetOf<AnyCase> Beside(
    const char* name, AnyCase* (*make)()) {
  linstress::TargetOf<AnyCase> target(name, "counter");
  return target.Factory([make] { return std::unique_ptr<AnyCase>(make()); })
      .On("increment",
          [](AnyCase& any) { any.run(any.side.get()), ++*any.count; })
      .On("read", [](AnyCase& any) { return any.count->load(); });
}

[[gnu::noinline]] inline bool Register(const char* name, AnyCase* (*make)()) {
  return linstress::RegisterTarget(Beside(name, make));
}

inline void Require(bool holds) { holds ? void() : std::abort(); }

}  // namespace cases

#define LINSTRESS_CASE(name, ...)                                           \
  [[maybe_unused]] static const bool LINSTRESS_INTERNAL_NAME(__COUNTER__) = \
      ::cases::Register(name, ::cases::Make<__VA_ARGS__>)

#endif  // LINSTRESS_HARNESS_TESTING_ORDINARY_CASES_H_
