// The threads of a litmus test, as ordinary code.

#include "harness/testing/litmus.h"

namespace linstress {
namespace {

using Words = std::array<std::atomic<int>, Litmus::kLocations>;

void RunThread(const std::vector<Litmus::Access>& thread, Words& words,
               Litmus::Outcome& outcome) {
  for (const Litmus::Access& access : thread) {
    std::atomic<int>& word = words[access.location];
    int read = access.expected;
    if (access.kind == 'F') std::atomic_thread_fence(access.order);
    if (access.kind == 'W') word.store(access.value, access.order);
    if (access.kind == 'R') read = word.load(access.order);
    if (access.kind == 'U') read = word.exchange(access.value, access.order);
    if (access.kind == 'C')
      word.compare_exchange_strong(read, access.value, access.order,
                                   access.failure);
    if (access.reads()) outcome.reads[access.result] = read;
  }
}

}  // namespace

Target LitmusTarget(LitmusRun& run) {
  return TargetOf<Words>("litmus", "counter")
      .On("add",
          [&run](Words& words, int64_t thread) {
            RunThread(run.litmus->threads[thread], words, run.outcome);
          })
      .Validate([&run](Words& words) {
        std::copy(words.begin(), words.end(), run.outcome.last.begin());
        return true;
      });
}

}  // namespace linstress
