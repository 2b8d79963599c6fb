// A small thread pool, whose Wait has a bug unless POOL_IS_FIXED is defined.

#ifndef LINSTRESS_DOCS_EXAMPLE_POOL_H_
#define LINSTRESS_DOCS_EXAMPLE_POOL_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

class Pool {
 public:
  explicit Pool(int threads) {
    for (int i = 0; i < threads; ++i) workers_.emplace_back([this] { Work(); });
  }

  ~Pool() {
    {
      const std::lock_guard lock(mutex_);
      closed_ = true;
    }
    changed_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  void Submit(std::function<void()> task) {
    const std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
    changed_.notify_all();
  }

  // Returns when every task that was submitted has run.
  void Wait() {
    std::unique_lock lock(mutex_);
#ifdef POOL_IS_FIXED
    changed_.wait(lock, [this] { return tasks_.empty() && running_ == 0; });
#else
    changed_.wait(lock, [this] { return tasks_.empty(); });
#endif
  }

 private:
  void Work() {
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [this] { return closed_ || !tasks_.empty(); });
      if (tasks_.empty()) return;
      const std::function<void()> task = std::move(tasks_.front());
      tasks_.pop_front();
      ++running_;
      lock.unlock();
      task();
      lock.lock();
      --running_;
      changed_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> tasks_;
  int running_ = 0;
  bool closed_ = false;
  std::vector<std::thread> workers_;
};

#endif  // LINSTRESS_DOCS_EXAMPLE_POOL_H_
