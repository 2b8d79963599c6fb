// The steps of a script, as ordinary code.

#include <linux/futex.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <bit>
#include <condition_variable>
#include <mutex>
#include <shared_mutex>

#include "harness/runtime/memory_order.h"
#include "harness/testing/script.h"

namespace linstress {
namespace {

using enum std::memory_order;

struct SharedObjects {
  SharedObjects() { sem_init(&permits, 0, 0); }

  std::array<std::atomic<int>, Script::kObjects> words{};
  std::array<std::mutex, Script::kObjects> mutexes;
  std::array<int, Script::kObjects> counts{};
  std::shared_mutex shared_mutex;
  int shared_count = 0;
  std::atomic<int> held = 0;
  int held_count = 0;
  std::atomic<int> next_ticket = 0;
  std::atomic<int> serving = 0;
  int ticket_count = 0;
  std::condition_variable condition;
  int signals = 0;
  bool polled = false;
  sem_t permits;
  std::atomic<int> futex = 0;
};

int Count(SharedObjects& shared, int object) {
  const std::lock_guard lock(shared.mutexes[object]);
  return ++shared.counts[object];
}

int CountUnderSpinLock(SharedObjects& shared) {
  while (true) {
    while (shared.held.load(relaxed) != 0) continue;
    int expected = 0;
    if (shared.held.compare_exchange_strong(expected, 1, acquire, relaxed))
      break;
  }
  const int count = ++shared.held_count;
  shared.held.store(0, release);
  return count;
}

int CountUnderTicketLock(SharedObjects& shared) {
  const int mine = shared.next_ticket.fetch_add(1, relaxed);
  while (shared.serving.load(acquire) != mine) continue;
  const int count = ++shared.ticket_count;
  shared.serving.store(mine + 1, release);
  return count;
}

int SpinUntilStored(const std::atomic<int>& word) {
  while (true) {
    if (const int value = word.load(acquire); value != 0) return value;
  }
}

// Returns what the step saw.
int Take(const Script::Step& step, SharedObjects& shared) {
  using enum Script::Action;
  std::atomic<int>& word = shared.words[step.object];
  int seen = 0;
  switch (step.action) {
    case kLoad:
      return word.load(step.order);
    case kStore:
      word.store(step.value, step.order);
      return 0;
    case kAdd:
      return word.fetch_add(step.value, step.order);
    case kCompareExchange:
      word.compare_exchange_strong(seen, step.value, step.order,
                                   LoadHalf(step.order));
      return seen;
    case kWeakIncrement:
      return word.compare_exchange_weak(seen, step.value, step.order, relaxed)
                 ? 0
                 : 1 + seen;
    case kFence:
      std::atomic_thread_fence(step.order);
      return 0;
    case kLock:
      return Count(shared, step.object);
    case kLockBoth: {
      const std::lock_guard lock(shared.mutexes[step.object]);
      seen = ++shared.counts[step.object];
      return 8 * seen + Count(shared, 1 - step.object);
    }
    case kTryLock: {
      const std::unique_lock lock(shared.mutexes[step.object],
                                  std::try_to_lock);
      return lock ? ++shared.counts[step.object] : 0;
    }
    case kLockShared: {
      const std::shared_lock lock(shared.shared_mutex);
      return shared.shared_count;
    }
    case kLockUnshared: {
      const std::lock_guard lock(shared.shared_mutex);
      return ++shared.shared_count;
    }
    case kSpinLock:
      return CountUnderSpinLock(shared);
    case kTicketLock:
      return CountUnderTicketLock(shared);
    case kAwaitCondition: {
      std::unique_lock lock(shared.mutexes[0]);
      shared.condition.wait(lock, [&] { return shared.signals > 0; });
      return 8 * shared.signals-- + ++shared.counts[0];
    }
    case kSignalCondition: {
      std::unique_lock lock(shared.mutexes[0]);
      shared.signals += 1 + step.object;
      lock.unlock();
      shared.condition.notify_one();
      return 0;
    }
    case kTakePermit:
      return sem_wait(&shared.permits);
    case kGivePermit:
      return sem_post(&shared.permits);
    case kAwaitFutex:
      while ((seen = shared.futex.load(relaxed)) == 0)
        syscall(SYS_futex, &shared.futex, FUTEX_WAIT_PRIVATE, 0, nullptr);
      return seen;
    case kWakeFutex:
      shared.futex.store(step.value, relaxed);
      syscall(SYS_futex, &shared.futex, FUTEX_WAKE_PRIVATE, 1 + step.object);
      return 0;
    case kPoll:
      while (true) {
        const std::lock_guard lock(shared.mutexes[1]);
        if (shared.polled) return ++shared.counts[1];
      }
    case kSetPolled: {
      const std::lock_guard lock(shared.mutexes[1]);
      shared.polled = true;
      return 0;
    }
    case kSpinUntilStored:
      return SpinUntilStored(word);
  }
  return 0;
}

}  // namespace

Target ScriptTarget(Script& script, bool has_reads) {
  auto target =
      TargetOf<SharedObjects>("script", "counter")
          .On("add", [&script](SharedObjects& shared, int64_t amount) {
            const int number = std::countr_zero<uint64_t>(amount);
            uint64_t digits = 0;
            for (const Script::Step& step : script.operations[number])
              digits = digits << 8 | Take(step, shared);
            script.outcome[number] = digits;
          });
  if (!has_reads) return target;
  return target.On("read", [&script](SharedObjects& shared) {
    int64_t sum = 0;
    for (const Script::Step& step : script.operations.back())
      sum += Take(step, shared);
    return sum;
  });
}

}  // namespace linstress
