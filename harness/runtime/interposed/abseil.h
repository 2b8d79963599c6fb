// What the models of Abseil's synchronization share.
//
// They are for Debian's release 20220623, whose namespace is in each symbol's
// name. A program with any other release calls none of them. They include none
// of Abseil's headers and link to none of its libraries, so the layouts that
// they need are written out here.

#ifndef LINSTRESS_HARNESS_RUNTIME_INTERPOSED_ABSEIL_H_
#define LINSTRESS_HARNESS_RUNTIME_INTERPOSED_ABSEIL_H_

#include <cstdint>

#include "harness/runtime/interposed/interpose.h"

namespace linstress::abseil {

#define LINSTRESS_ABSEIL_SYMBOL(rest) "_ZN4absl7debian3" rest
#define LINSTRESS_CONST_ABSEIL_SYMBOL(rest) "_ZNK4absl7debian3" rest

// Defines `function` under Abseil's `symbol`. The model runs under the
// controlled scheduler, and has a `call` of that `name`. Otherwise `site` runs,
// and then Abseil's own function.
#define LINSTRESS_ABSEIL(Result, function, symbol, name, parameters,          \
                         arguments, site, ...)                                \
  LINSTRESS_INTERPOSED Result function parameters asm(symbol);                \
  LINSTRESS_INTERPOSED Result function parameters {                           \
    if (ModelledCall::IsExtended()) {                                         \
      const ModelledCall call({name, __builtin_return_address(0)});           \
      return __VA_ARGS__;                                                     \
    }                                                                         \
    site;                                                                     \
    static constinit RealFunction real{symbol};                               \
    return reinterpret_cast<decltype(&(function))>(FindReal(real)) arguments; \
  }

// This is an absl::Duration, or an absl::Time as one since the epoch.
struct Duration {
  // Returns kNever for what is infinite or too far off, and 0 for a negative.
  int64_t Nanoseconds() const {
    const timespec time{seconds, quarter_nanoseconds / 4};
    return NanosecondsOf(&time);
  }

  int64_t seconds;
  uint32_t quarter_nanoseconds;
};

struct Condition {
  // It is null for a condition that is always true.
  bool (*evaluate)(const Condition*);
  bool (*function)(void*);
  bool (Condition::*method)();
  void* argument;
};

// Of an absl::Mutex or an absl::CondVar, the model writes the word only to mark
// it as destroyed.
struct Word {
  intptr_t bits;
};

}  // namespace linstress::abseil

#endif  // LINSTRESS_HARNESS_RUNTIME_INTERPOSED_ABSEIL_H_
