// How Sys learns where the tree changed, and sleeps when it did not.

#ifndef LINSTRESS_INTERNAL_CF_MAINTENANCE_H_
#define LINSTRESS_INTERNAL_CF_MAINTENANCE_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "linstress/epoch.h"

namespace linstress::internal {

// The nodes that were attached or deleted since Sys last looked. They spare it
// a walk over the whole tree for each change.
//
// Thread safety: any thread may Add; one thread Takes.
// Invariant: a node is in at most one list, and then `hinted` is set.
template <typename Node>
class Hints {
 public:
  void Add(Node& node) {
    if (node.hinted.exchange(true)) return;
    std::atomic<Node*>& head = lists_[ThreadStripe()].head;
    Node* first = head.load();
    do {
      node.next_hint = first;
    } while (!head.compare_exchange_weak(first, &node));
  }

  // Each thread's hints come oldest first, so a chain of new leaves is
  // balanced from its top, where the search is short.
  const std::vector<Node*>& Take() {
    taken_.clear();
    for (List& list : lists_) {
      if (list.head.load() == nullptr) continue;
      for (Node* node = list.head.exchange(nullptr); node != nullptr;) {
        taken_.push_back(node);
        node = node->next_hint;
        taken_.back()->hinted.store(false);
      }
    }
    std::reverse(taken_.begin(), taken_.end());
    return taken_;
  }

  bool empty() const {
    return std::all_of(lists_.begin(), lists_.end(), [](const List& list) {
      return list.head.load() == nullptr;
    });
  }

 private:
  struct alignas(kCacheLine) List {
    std::atomic<Node*> head{nullptr};
  };

  std::array<List, kStripes> lists_;
  std::vector<Node*> taken_;
};

// Calls `work` until it returns false, then sleeps until woken.
//
// Thread safety: Wake and WaitUntilIdle may be called from any thread.
// Invariant: whoever makes `has_work` true and then calls Wake is not missed,
// since the thread sets `asleep_` before its last look at `has_work`.
class MaintenanceThread {
 public:
  MaintenanceThread(std::function<bool()> work, std::function<bool()> has_work)
      : work_(std::move(work)),
        has_work_(std::move(has_work)),
        thread_([this] { Run(); }) {}

  ~MaintenanceThread() {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_all();
    thread_.join();
  }

  void Wake() {
    if (!asleep_.load()) return;
    const std::lock_guard lock(mutex_);
    asleep_.store(false);
    changed_.notify_all();
  }

  void WaitUntilIdle() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return asleep_.load(); });
  }

 private:
  // While updates keep coming they are handled in batches, and no worker pays
  // for a wake-up.
  static constexpr std::chrono::microseconds kNap{500};

  void Run() {
    while (true) {
      const bool busy = work_();
      std::unique_lock lock(mutex_);
      if (busy) {
        changed_.wait_for(lock, kNap, [this] { return stopping_; });
      } else {
        asleep_.store(true);
        if (has_work_()) asleep_.store(false);
        changed_.notify_all();
        changed_.wait(lock, [this] { return stopping_ || !asleep_.load(); });
      }
      if (stopping_) return;
    }
  }

  const std::function<bool()> work_;
  const std::function<bool()> has_work_;
  std::atomic<bool> asleep_{false};
  alignas(kCacheLine) std::mutex mutex_;
  std::condition_variable changed_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_CF_MAINTENANCE_H_
