// This is the folder's only instrumented file. It must call no function of the
// others but the two in its header, or the engine would rightly doubt its
// races.

#include "harness/testing/oracle/interpreter.h"

#include <semaphore.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>

namespace linstress::oracle {
namespace {

class Interpreter {
 public:
  Interpreter(const Program& program, Machine& machine) : machine_(machine) {
    for (const std::vector<Statement>& statements : program.threads) {
      for (const Statement& statement : statements) {
        if (statement.op == Op::kDetach) detached_[statement.object] = true;
      }
    }
    sem_init(&ends_, 0, 0);
  }
  ~Interpreter() { sem_destroy(&ends_); }

  void RunThread(int thread) {
    while (true) {
      const Command command = BeginUnseen(machine_, thread);
      if (command.statement.op == Op::kEnd) break;
      FinishUnseen(machine_, thread, Run(command));
    }
    // This orders nothing that matters: neither this thread nor the one that
    // waits for it has a statement left.
    if (detached_[thread]) sem_post(&ends_);
  }

 private:
  uint64_t Run(const Command& command) {
    const Statement& statement = command.statement;
    const int object = statement.object;
    switch (statement.op) {
      case Op::kRead:
      case Op::kWrite:
        return statement.size == 1   ? Plain<uint8_t>(command)
               : statement.size == 2 ? Plain<uint16_t>(command)
               : statement.size == 4 ? Plain<uint32_t>(command)
                                     : Plain<uint64_t>(command);
      case Op::kLoad:
        return Atomic(object).load(statement.order);
      case Op::kStore:
        Atomic(object).store(command.operand, statement.order);
        break;
      case Op::kExchange:
        return Atomic(object).exchange(command.operand, statement.order);
      case Op::kFetchAdd:
        return Atomic(object).fetch_add(command.operand, statement.order);
      case Op::kCompareExchange: {
        uint64_t value = command.expected;
        Atomic(object).compare_exchange_strong(
            value, command.operand, statement.order, statement.failure_order);
        return value;
      }
      case Op::kFence:
        std::atomic_thread_fence(statement.order);
        break;
      case Op::kLock:
        object == kSharedMutex ? shared_mutex_.lock() : mutexes_[object].lock();
        break;
      case Op::kTryLock:
        return object == kSharedMutex ? shared_mutex_.try_lock()
                                      : mutexes_[object].try_lock();
      case Op::kUnlock:
        object == kSharedMutex ? shared_mutex_.unlock()
                               : mutexes_[object].unlock();
        break;
      case Op::kLockShared:
        shared_mutex_.lock_shared();
        break;
      case Op::kTryLockShared:
        return shared_mutex_.try_lock_shared();
      case Op::kUnlockShared:
        shared_mutex_.unlock_shared();
        break;
      case Op::kWait: {
        std::unique_lock lock(mutexes_[object], std::adopt_lock);
        conditions_[object].wait(lock);
        lock.release();
        break;
      }
      case Op::kNotifyOne:
        conditions_[object].notify_one();
        break;
      case Op::kNotifyAll:
        conditions_[object].notify_all();
        break;
      case Op::kStart:
        threads_[object] = std::thread([this, object] { RunThread(object); });
        break;
      case Op::kJoin:
        threads_[object].join();
        break;
      case Op::kDetach:
        threads_[object].detach();
        break;
      case Op::kAwaitDetached:
        for (const bool detached : detached_) {
          if (detached) sem_wait(&ends_);
        }
        break;
      case Op::kEnd:
        break;
    }
    return 0;
  }

  template <typename T>
  [[gnu::noinline]] uint64_t Plain(const Command& command) {
    using Aliasing [[gnu::may_alias]] = T;
    const size_t index = command.statement.object / sizeof(T);
    Aliasing* place = reinterpret_cast<Aliasing*>(words_.data()) + index;
    if (command.statement.op == Op::kRead) return *place;
    *place = static_cast<T>(command.operand);
    return 0;
  }

  // With std::atomic, no plain access could race with an atomic one.
  std::atomic_ref<uint64_t> Atomic(int byte) {
    return std::atomic_ref<uint64_t>(words_[byte / 8]);
  }

  Machine& machine_;
  std::array<bool, kMostThreads> detached_ = {};
  std::array<uint64_t, kWords> words_ = {};
  std::array<std::mutex, kMutexes> mutexes_;
  std::array<std::condition_variable, kMutexes> conditions_;
  std::shared_mutex shared_mutex_;
  std::array<std::thread, kMostThreads> threads_;
  sem_t ends_;
};

}  // namespace

void Interpret(const Program& program, Machine& machine) {
  if (program.on_heap)
    std::make_unique<Interpreter>(program, machine)->RunThread(0);
  else
    Interpreter(program, machine).RunThread(0);
}

}  // namespace linstress::oracle
