// A test that is any function. It starts its own threads, and runs once for
// each schedule:
//
//   LINSTRESS_TEST("pool-shutdown") {
//     Pool pool(2);
//     std::jthread other([&] { pool.Submit(Work); });
//     if (linstress::Choose(2) == 0) pool.Wait();
//   }
//
// It fails by an assertion, GoogleTest's too, or by an exception, a data race,
// a use of freed memory, a deadlock or a hang. It runs in a forked child, where
// statics keep their values from one schedule to the next.

#ifndef LINSTRESS_TEST_H_
#define LINSTRESS_TEST_H_

#include <cstdint>
#include <functional>
#include <string>

#include "linstress/target.h"

namespace linstress {

// Returns a number below `count`, which must be a positive `int`. Under the
// controlled scheduler it is part of the schedule, so it is searched and
// replayed. Anywhere else it is random.
uint32_t Choose(uint32_t count);

// Makes a target of a test, for RegisterTarget, Explore or Stress.
Target TestTarget(std::string name, std::function<void()> body);

}  // namespace linstress

#define LINSTRESS_INTERNAL_TEST_NAME(counter) \
  LINSTRESS_INTERNAL_JOIN(LinstressTest, counter)
#define LINSTRESS_INTERNAL_TEST(name, function)                          \
  static void function();                                                \
  LINSTRESS_REGISTER_TARGET(::linstress::TestTarget(name, &(function))); \
  static void function()

// Use it at namespace scope, in a program that links linstress::main.
#define LINSTRESS_TEST(name) \
  LINSTRESS_INTERNAL_TEST(name, LINSTRESS_INTERNAL_TEST_NAME(__COUNTER__))

#endif  // LINSTRESS_TEST_H_
