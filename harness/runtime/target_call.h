// The ways into the target's code. Inside them, and only there, its calls reach
// the runtime.

#ifndef LINSTRESS_HARNESS_RUNTIME_TARGET_CALL_H_
#define LINSTRESS_HARNESS_RUNTIME_TARGET_CALL_H_

#include <functional>
#include <memory>
#include <string>

#include "harness/runtime/runtime.h"
#include "linstress/target.h"

namespace linstress {

class TargetCall {
 public:
  explicit TargetCall(Runtime& runtime) : runtime_(&runtime) {}

  // The race detector asks who called these, so no other frame may come
  // between.
  Value Apply(Instance& instance, const Operation& op, std::string& text) const;
  void Background(Instance& instance) const;
  void Test(const std::function<void()>& test) const;
  // The runtime stays current afterwards, for the thread's destructors.
  void* Routine(void* (*routine)(void*), void* argument) const;

  template <typename Function>
  [[gnu::noinline]] void Other(const Function& function) const {
    const Scope scope(runtime_);
    function();
  }

 private:
  struct Scope {
    explicit Scope(Runtime* runtime) { current_runtime = runtime; }
    ~Scope() { current_runtime = nullptr; }
  };

  Runtime* runtime_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_TARGET_CALL_H_
