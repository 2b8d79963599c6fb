#include "harness/runtime/target_call.h"

namespace linstress {

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE Value TargetCall::Apply(
    Instance& instance, const Operation& op, std::string& text) const {
  const Scope scope(runtime_);
  return instance.Apply(op, text);
}

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE void TargetCall::Background(
    Instance& instance) const {
  const Scope scope(runtime_);
  instance.Background();
}

[[gnu::noinline, gnu::flatten]] LINSTRESS_RUNTIME_CODE void TargetCall::Test(
    const std::function<void()>& test) const {
  const Scope scope(runtime_);
  test();
}

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE void* TargetCall::Routine(
    void* (*routine)(void*), void* argument) const {
  current_runtime = runtime_;
  // Not a tail call, for the same reason.
  void* volatile result = routine(argument);
  return result;
}

}  // namespace linstress
