// How instrumented code finds the harness. A shared library has a copy of the
// runtime, and its link may hide every symbol that it defines. It cannot hide
// one that it only refers to, so the harness defines this.

#ifndef LINSTRESS_HARNESS_RUNTIME_HOST_H_
#define LINSTRESS_HARNESS_RUNTIME_HOST_H_

#include "linstress/internal/scheduler.h"

namespace linstress {

// Null in a program with no harness.
extern "C" __attribute__((weak, visibility("default"))) internal::Scheduler*
LinstressCurrentScheduler();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_HOST_H_
