#include "harness/engine/threads/thread_table.h"

#include <utility>

namespace linstress {

int ThreadTable::Add(Threads live, const std::bitset<kThreadIds>& avoided) {
  for (const int thread : ThreadList(in_use_)) {
    if (spawned_[thread].detached && !Contains(live, thread)) Reclaim(thread);
  }
  int lowest = kFirstSpawned;
  for (const int thread : in_use_) lowest += thread == lowest ? 1 : 0;
  if (lowest == kThreadIds) return kNoThread;
  for (int other = lowest; other < kThreadIds && avoided[lowest]; ++other) {
    if (!avoided[other] && !Contains(in_use_, other)) lowest = other;
  }
  in_use_.Insert(lowest);
  return lowest;
}

int ThreadTable::Find(pthread_t handle) const {
  for (const int thread : in_use_) {
    if (pthread_equal(fibers_[thread]->handle(), handle) != 0) return thread;
  }
  return kNoThread;
}

void* ThreadTable::Reclaim(int thread) {
  in_use_.Erase(thread);
  if (const std::optional<void*> result = fibers_[thread]->Renew())
    return *result;
  return std::exchange(fibers_[thread], nullptr)->Join();
}

int ThreadTable::OwnerOfStack(const void* address, Threads live) const {
  const auto owns = [&](int thread) {
    if (fibers_[thread] == nullptr) return false;
    const std::span<const char> stack = fibers_[thread]->stack();
    return address >= stack.data() && address < stack.data() + stack.size();
  };
  for (const int thread : live) {
    if (owns(thread)) return thread;
  }
  for (int thread = 0; thread < kFirstSpawned; ++thread) {
    if (owns(thread)) return thread;
  }
  return kNoThread;
}

void ThreadTable::Abandon(Threads live, Threads kept) {
  for (int thread = 0; thread < kFirstSpawned; ++thread) {
    std::unique_ptr<Fiber>& fiber = fibers_[thread];
    if (fiber != nullptr)
      fiber->ending() ? static_cast<void>(fiber.release()) : fiber->Restart();
  }
  for (const int thread : ThreadList(in_use_)) {
    if (Contains(kept, thread)) continue;
    std::unique_ptr<Fiber>& fiber = fibers_[thread];
    if (!fiber->ending()) {
      fiber->Restart();
    } else if (Contains(live, thread)) {
      // It stopped among its destructors, so it can neither end nor restart.
      static_cast<void>(fiber.release());
    } else {
      Reclaim(thread);
    }
    in_use_.Erase(thread);
  }
}

}  // namespace linstress
