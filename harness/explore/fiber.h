// A thread of control that runs only when it is switched to. The executor needs
// nothing else of it, so real threads that pass a baton could stand in.
//
// Thread safety: all fibers that switch to each other share one thread.

#ifndef LINSTRESS_HARNESS_EXPLORE_FIBER_H_
#define LINSTRESS_HARNESS_EXPLORE_FIBER_H_

#include <cstddef>
#include <functional>

namespace linstress {

class Fiber {
 public:
  // The code that is running now.
  Fiber();
  // `body` must never return.
  explicit Fiber(std::function<void()> body);
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;
  ~Fiber();

  // Call on the running fiber. Returns when something switches back.
  void SwitchTo(Fiber& next);

  // Forgets where it was, without unwinding: it will start `body` anew.
  void Restart();

 private:
  struct Entry;

  void Resumed(Fiber& previous, void* previous_context);

  std::function<void()> body_;
  void* context_ = nullptr;
  char* mapping_ = nullptr;
  Fiber* next_ = nullptr;
  // For the sanitizers.
  const void* stack_ = nullptr;
  size_t stack_size_ = 0;
  [[maybe_unused]] void* fake_stack_ = nullptr;
  [[maybe_unused]] void* race_state_ = nullptr;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_FIBER_H_
