// Runs a bundle's round again on real threads, until it fails or has been clean
// for long enough to mean something.
//
// A failure that first took n rounds comes about once in n, but n is a single
// draw. Over all such draws, unfixed code gets through k times n more rounds
// once in k + 1. So 20 n clean rounds give 95% confidence.

#ifndef LINSTRESS_HARNESS_REPLAY_REAL_THREADS_H_
#define LINSTRESS_HARNESS_REPLAY_REAL_THREADS_H_

#include "harness/replay/replay.h"

namespace linstress {

// Adds to `result`. Fewer clean rounds than are needed make a pass
// inconclusive.
absl::Status ReplayOnRealThreads(const Bundle& bundle,
                                 const ReplayOptions& options,
                                 ReplayResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_REPLAY_REAL_THREADS_H_
