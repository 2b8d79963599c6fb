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

#ifdef __x86_64__
void RunInAssembly(const std::vector<Litmus::Access>& thread, Words& words,
                   Litmus::Outcome& outcome) {
  for (const Litmus::Access& access : thread) {
    std::atomic<int>& word = words[access.location];
    int value = access.kind == 'C' ? access.expected : access.value;
    if (access.kind == 'F') asm volatile("mfence" ::: "memory");
    if (access.kind == 'W')
      asm volatile("movl %1, %0" : "=m"(word) : "r"(value) : "memory");
    if (access.kind == 'R')
      asm volatile("movl %1, %0" : "=r"(value) : "m"(word) : "memory");
    if (access.kind == 'U')
      asm volatile("xchgl %1, %0" : "+m"(word), "+r"(value) : : "memory");
    if (access.kind == 'C')
      asm volatile("lock cmpxchgl %2, %0"
                   : "+m"(word), "+a"(value)
                   : "r"(access.value)
                   : "memory", "cc");
    if (access.reads()) outcome.reads[access.result] = value;
  }
}
#endif

}  // namespace

Target LitmusTarget(LitmusRun& run) {
  return TargetOf<Words>("litmus", "counter")
      .On("add",
          [&run](Words& words, int64_t thread) {
            const auto& accesses = run.litmus->threads[thread];
#ifdef __x86_64__
            if (run.litmus->in_assembly)
              return RunInAssembly(accesses, words, run.outcome);
#endif
            RunThread(accesses, words, run.outcome);
          })
      .Validate([&run](Words& words) {
        std::copy(words.begin(), words.end(), run.outcome.last.begin());
        return true;
      });
}

}  // namespace linstress
