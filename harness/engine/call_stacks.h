// The instrumented calls that each thread is in. A stack is a node of one tree,
// so an access can keep its whole stack in a number.

#ifndef LINSTRESS_HARNESS_ENGINE_CALL_STACKS_H_
#define LINSTRESS_HARNESS_ENGINE_CALL_STACKS_H_

#include <array>
#include <cstdint>
#include <vector>

#include "harness/engine/thread_ids.h"
#include "harness/platform/code.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/event.h"
#include "harness/runtime/site_name.h"

namespace linstress {

class CallStacks {
 public:
  // The first is the root of an operation, a background step or a spawned
  // thread. The second is that of any other call from the harness.
  static constexpr uint32_t kOperationRoot = 1;
  static constexpr uint32_t kOtherRoot = 0;

  struct Call {
    uint32_t parent;
    // This is an address in the function that was called.
    Code function = nullptr;
    Code caller = nullptr;
    uint32_t first_child = 0;
    uint32_t next_sibling = 0;
    uint64_t listed_in = 0;
  };

  void StartExecution() {
    ++execution_;
    listed_.clear();
  }
  void StartAt(int thread, uint32_t root) { stacks_[thread] = root; }

  // With `list`, the call is put in listed().
  void Enter(int thread, Code function, Code caller, bool list) {
    const uint32_t parent = stacks_[thread];
    uint32_t at = calls_[parent].first_child;
    while (at != 0 &&
           (calls_[at].caller != caller || calls_[at].function != function))
      at = calls_[at].next_sibling;
    if (at == 0) at = Add(parent, function, caller);
    stacks_[thread] = at;
    if (list && calls_[at].listed_in != execution_) {
      calls_[at].listed_in = execution_;
      listed_.push_back(at);
    }
  }
  void Leave(int thread) { stacks_[thread] = calls_[stacks_[thread]].parent; }

  uint32_t Of(int thread) const { return stacks_[thread]; }
  static bool IsRoot(uint32_t stack) { return stack <= kOperationRoot; }
  const Call& operator[](uint32_t stack) const { return calls_[stack]; }
  // Returns the calls that were listed in this execution.
  const std::vector<uint32_t>& listed() const { return listed_; }
  // Returns whether any instrumented function was ever called.
  bool any() const { return calls_.size() > kOperationRoot + 1; }

  Code last_function() const { return calls_.back().function; }

  // Returns `code`, and then the return addresses within the target.
  std::vector<Code> Unwind(Code code, uint32_t stack) const {
    std::vector<Code> frames = {code};
    for (; !IsRoot(calls_[stack].parent); stack = calls_[stack].parent)
      frames.push_back(calls_[stack].caller);
    return frames;
  }

  // For instrumented code it reads the line tables, which is slow.
  Location LocationOf(const Event& event) const {
    const Site& site = event.site;
    if (event.code != nullptr && !event.named())
      return Locate(Unwind(event.code, event.stack));
    return {SiteName(site), "", site.line != 0 ? site.name : "", site.line};
  }

 private:
  [[gnu::noinline]] uint32_t Add(uint32_t parent, Code function, Code caller) {
    calls_.push_back({parent, function, caller, 0, calls_[parent].first_child});
    return calls_[parent].first_child = calls_.size() - 1;
  }

  std::vector<Call> calls_ = {{kOtherRoot}, {kOperationRoot}};
  std::array<uint32_t, kThreadIds> stacks_{};
  std::vector<uint32_t> listed_;
  uint64_t execution_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_CALL_STACKS_H_
