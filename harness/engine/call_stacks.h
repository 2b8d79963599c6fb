// The instrumented calls that each thread is in. A stack is a node of one tree,
// so an access can keep its whole stack in a number.

#ifndef LINSTRESS_HARNESS_ENGINE_CALL_STACKS_H_
#define LINSTRESS_HARNESS_ENGINE_CALL_STACKS_H_

#include <array>
#include <cstdint>
#include <vector>

#include "harness/engine/thread_ids.h"
#include "harness/platform/code.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/register_hooks.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/event.h"
#include "harness/runtime/site_name.h"
#include "harness/util/parcel.h"
#include "harness/util/random.h"

namespace linstress {

class CallStacks {
 public:
  // The first is the root of an operation, a background step or a spawned
  // thread. The second is that of any other call from the harness.
  static constexpr uint32_t kOperationRoot = 1;
  static constexpr uint32_t kOtherRoot = 0;

  struct Call {
    uint32_t parent;
    // Code with no instrumentation made this call.
    bool is_callback = false;
    // This is an address in the function that was called, or null if that has
    // no instrumentation.
    Code function = nullptr;
    Code caller = nullptr;
    uint32_t first_child = 0;
    uint32_t next_sibling = 0;
    uint64_t digest = 0;
  };

  void StartAt(int thread, uint32_t root) { stacks_[thread] = root; }

  // These two return the call that begins or ends.
  const Call& Enter(int thread, Code function, Code caller) {
    ++entries_[thread];
    return calls_[stacks_[thread] = Child(stacks_[thread], function, caller)];
  }
  const Call& Leave(int thread) {
    const Call& call = calls_[stacks_[thread]];
    stacks_[thread] = call.parent;
    return call;
  }

  // Returns the stack of an event that the running thread makes at `code`. Code
  // with no instrumentation has no frame, so the last call stands for one.
  uint32_t Of(int thread, Code code) {
    if (code == nullptr || IsRoot(stacks_[thread])) return stacks_[thread];
    Code& known =
        instrumented_[reinterpret_cast<uintptr_t>(code) % instrumented_.size()];
    if (known != code && !IsInstrumentedCaller(code))
      return Child(stacks_[thread], nullptr, last_call);
    known = code;
    return stacks_[thread];
  }
  uint32_t Of(int thread) const { return stacks_[thread]; }
  // Returns how many calls the thread has begun, modulo a large number.
  uint32_t entries(int thread) const { return entries_[thread]; }
  static bool IsRoot(uint32_t stack) { return stack <= kOperationRoot; }
  const Call& operator[](uint32_t stack) const { return calls_[stack]; }
  // Returns whether any instrumented function was ever called.
  bool any() const { return calls_.size() > kOperationRoot + 1; }

  Code first_function() const { return calls_[kOperationRoot + 1].function; }

  // Returns a number for the stack that does not depend on the order in which
  // this process came to its calls.
  uint64_t DigestOf(uint32_t stack) const { return calls_[stack].digest; }

  // Carries the calls that are new since the last time.
  void Carry(Parcel& parcel) {
    std::vector<Call> added(calls_.begin() + static_cast<ptrdiff_t>(carried_),
                            calls_.end());
    parcel.Carry(added);
    if (parcel.packing()) return;
    for (const Call& call : added) Link(call);
    carried_ = calls_.size();
  }

  // Returns `code`, and then the return addresses within the target.
  std::vector<Code> Unwind(Code code, uint32_t stack) const {
    std::vector<Code> frames = {code};
    for (; !IsRoot(calls_[stack].parent); stack = calls_[stack].parent) {
      if (IsFrame(calls_[stack])) frames.push_back(calls_[stack].caller);
    }
    return frames;
  }

  // For instrumented code it reads the line tables, which is slow.
  Location LocationOf(const Event& event) const {
    const Site& site = event.site;
    if (event.code != nullptr && !event.named())
      return Locate(Unwind(event.code, event.stack));
    return {SiteName(site), "", site.line != 0 ? site.name : "", site.line};
  }
  // Returns the event's location, passing over the wrappers of a lock.
  Location UsersLocationOf(const Event& event) const {
    return event.IsOfALock() && event.code != nullptr && !event.named()
               ? LocateLockUser(Unwind(event.code, event.stack))
               : LocationOf(event);
  }

 private:
  // The last call may have been a callback's, which has since returned.
  bool IsFrame(const Call& call) const {
    return call.function != nullptr ||
           (call.caller != nullptr &&
            FunctionAt(call.caller).begin ==
                FunctionAt(calls_[call.parent].function).begin);
  }
  uint32_t Child(uint32_t parent, Code function, Code caller) {
    uint32_t at = calls_[parent].first_child;
    while (at != 0 &&
           (calls_[at].caller != caller || calls_[at].function != function))
      at = calls_[at].next_sibling;
    return at != 0 ? at : Add(parent, function, caller);
  }
  [[gnu::noinline]] uint32_t Add(uint32_t parent, Code function, Code caller) {
    return Link({parent, function != nullptr && IsOpaqueCaller(caller),
                 function, caller});
  }
  uint32_t Link(Call call) {
    call.first_child = 0;
    call.next_sibling = calls_[call.parent].first_child;
    call.digest = SubSeed(calls_[call.parent].digest,
                          reinterpret_cast<uintptr_t>(call.caller));
    calls_.push_back(call);
    return calls_[call.parent].first_child = calls_.size() - 1;
  }

  std::vector<Call> calls_ = {{kOtherRoot}, {kOperationRoot}};
  size_t carried_ = calls_.size();
  std::array<uint32_t, kThreadIds> stacks_{};
  std::array<uint32_t, kThreadIds> entries_{};
  // These return addresses are known to be in instrumented code.
  std::array<Code, 1024> instrumented_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_CALL_STACKS_H_
