// A thread of control that runs only when it is switched to. Each has a real
// thread behind it, so `thread_local`, errno, exceptions and pthread_self are
// its own, at the same addresses in every process.
//
// Thread safety: of the fibers that switch to each other, one runs at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_FIBER_H_
#define LINSTRESS_HARNESS_PLATFORM_FIBER_H_

#include <pthread.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>

namespace linstress {

class Fiber {
 public:
  static constexpr int kSlots = 288;
  static constexpr size_t kStackBytes = size_t{8} << 20;

  struct Work {
    std::function<void*()> body;
    // If the body returns, the thread's destructors run, and then this. It
    // says who is next.
    std::function<Fiber&()> at_end = nullptr;
  };

  // Returns the code that is running now, as a fiber.
  static std::unique_ptr<Fiber> Current();
  // `slot` fixes where its stack is.
  static std::unique_ptr<Fiber> Make(int slot, Work work);

  // Chooses between the two kinds below, once for the process and its forks.
  static void ChooseKind();
  // So that a debugger shows each as a thread. Call it before making any.
  static void UseRealThreads();
  static bool AreRealThreads();

  // Carried fibers have one kernel thread between them. Call this before the
  // running one changes its signal mask, and each then keeps its own.
  static void KeepSignalMasks();

  virtual ~Fiber() = default;

  // Gives a fiber that is about to start the running one's signal mask.
  virtual void InheritSignalMask() {}

  // Call on the running fiber. Returns when something switches back.
  virtual void SwitchTo(Fiber& next) = 0;
  // Forgets where it was, without unwinding: it will start its body anew. Not
  // once it is ending.
  virtual void Restart() = 0;
  // Ends the real thread, without unwinding, and returns its result.
  virtual void* Join() = 0;
  // Makes a fiber that has ended as good as a new one with the same work, and
  // returns its result. Returns nothing if it has to be joined.
  virtual std::optional<void*> Renew() { return std::nullopt; }

  bool ending() const { return ending_; }
  pthread_t handle() const { return handle_; }
  // The stack holds the thread's thread_local variables too.
  std::span<const char> stack() const { return {stack_, 2 * kStackBytes}; }

 protected:
  // Starts the real thread, on twice kStackBytes from `stack_` up.
  void StartThread(int slot, Work work, bool takes_signals);
  void* JoinThread();
  // Says whether the destructors of the calling thread's keys lead to HandOver.
  void WatchForEnd(bool watches);
  virtual void* RunThread() = 0;
  // It is called on the thread, after all of the target's destructors.
  virtual void HandOver(Fiber& next) = 0;

  // NOLINTBEGIN(readability-identifier-naming)
  Work work_;
  char* stack_ = nullptr;
  bool ending_ = false;
  // It is to end at once, and run nothing.
  bool dismissed_ = false;
  // NOLINTEND(readability-identifier-naming)

 private:
  static pthread_key_t EndKey();

  int slot_ = 0;
  // A fork of this process has the fiber's memory, and not its real thread.
  pid_t process_ = 0;
  pthread_t handle_{};
  pthread_key_t end_key_{};
  int destructor_rounds_ = 0;
};

// All run on the caller's thread, which takes on the thread pointer of each in
// turn, as in C11Tester (Luo and Demsky, ASPLOS 2021). Null `work` is Current.
std::unique_ptr<Fiber> MakeCarriedFiber(int slot, Fiber::Work* work);
bool CanCarryFibers();
// Real threads that pass a baton: far slower, but right everywhere.
std::unique_ptr<Fiber> MakeBatonFiber(int slot, Fiber::Work* work);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_FIBER_H_
