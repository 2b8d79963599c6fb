// Records what executions did not explore. It is valid when all zero, so it can
// be in shared memory.

#ifndef LINSTRESS_HARNESS_DETECTORS_BLIND_SPOTS_H_
#define LINSTRESS_HARNESS_DETECTORS_BLIND_SPOTS_H_

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/platform/code.h"
#include "harness/runtime/event.h"
#include "harness/util/fixed_text.h"

namespace linstress {

class BlindSpots {
 public:
  // A thread was held back at the event, or was deep in a long loop.
  void NoteWait(const Event& event) { wait_.Note(event); }
  void NoteLongLoop(const Event& event) { long_loop_.Note(event); }
  // Only opaque code may have ordered these two accesses.
  void NoteDoubt(Code first, Code second) {
    doubts_.Add({std::min(first, second), std::max(first, second)});
  }
  // This plain read raced, and was taken for an atomic one.
  void NoteToleratedRead(Code read) { tolerated_.Add(read); }
  // Only a race that is accepted orders these two accesses.
  void NoteAcceptedOrder(Code first, Code second) {
    if (accepted_order_[0] == nullptr) accepted_order_ = {first, second};
  }
  // A function with no instrumentation was called from this stack. Lacks says
  // whether that would be news.
  void NoteCall(Callee callee, Code function, std::span<const Code> stack);
  bool Lacks(Callee callee, Code function) const {
    return calls_[static_cast<size_t>(callee)].Lacks({function, {}});
  }
  // Code beside the sync policy synchronizes by other means.
  void NoteForeignCode(std::span<const Code> stack) {
    if (foreign_code_[0] == nullptr) foreign_code_ = Keep(stack);
  }
  // In code that Clang built, this access was of another thread's stack.
  void NoteSharedLocal(Code access) {
    if (shared_local_ == nullptr) shared_local_ = access;
  }
  // If this compare-and-exchange is weak, it should have failed spuriously.
  void NoteExchange(std::span<const Code> stack) {
    exchanges_.Add(Keep(stack));
  }
  // Some instrumented code has no hooks at its assembly and its calls.
  void NoteNoHooks() { no_hooks_ = true; }
  // The end of a new block of this size, which may be 0, was left as zero.
  void NotePartlyFilled(size_t size) {
    partly_filled_ = std::max(partly_filled_, size);
  }
  // Some blocks were left over, and not all that may point to them was known.
  void NoteUnjudgedLeftovers() { unjudged_leftovers_ = true; }
  void NoteTurns() { turns_ = true; }

  void operator|=(const BlindSpots& other);

  // Returns a clause for each way in which loops were cut short.
  std::vector<std::string> Cuts() const;
  // Returns sentences on the accesses that were not seen, the races that were
  // not judged, and the stale reads that were not tried.
  std::vector<std::string> Doubts() const;
  // If some code synchronized with no step, returns why nothing can pass.
  std::optional<std::string> UnseenLock() const;
  // If threads may have shared something that made no event, returns why no
  // search can be complete.
  std::optional<std::string> UnseenSharing() const;

 private:
  // The frames that are not there are null.
  using Stack = std::array<Code, 8>;
  struct Call {
    bool operator==(const Call& other) const {
      return function == other.function;
    }

    Code function;
    Stack stack;
  };

  // Keeps the first few that differ.
  template <typename T, size_t kMost = 4>
  struct Few {
    bool Lacks(const T& item) const {
      return !more &&
             std::count(items.begin(), items.begin() + size, item) == 0;
    }
    void Add(const T& item) {
      if (!Lacks(item)) return;
      more = size == items.size();
      if (!more) items[size++] = item;
    }
    void operator|=(const Few& other) {
      for (size_t i = 0; i < other.size; ++i) Add(other.items[i]);
      more |= other.more;
    }
    // Joins what `describe` makes of each.
    template <typename Describe>
    std::string List(Describe describe) const;

    std::array<T, kMost> items;
    size_t size;
    bool more;
  };

  static Stack Keep(std::span<const Code> frames);
  static std::string SiteOf(const Stack& stack);
  std::string ListWeakExchanges() const;
  std::string ListCalls(Callee callee) const;

  // Keeps the least name of all those noted, so that their order does not
  // matter.
  struct Example {
    void Note(const Event& event) {
      const Site& site = event.site;
      if (event.code != nullptr && !event.named()) {
        code = std::max(code, event.code);
      } else if (site.name != last_name || site.line != last_line) {
        NoteNew(site);
      }
    }
    void NoteNew(const Site& site);
    void Offer(const std::string& other);
    void operator|=(const Example& other);
    std::string Name() const;

    // Instrumented code is kept by address, since it is slow to name.
    Code code;
    const char* last_name;
    int last_line;
    FixedText<120> name;
  };

  Example wait_;
  Example long_loop_;
  bool turns_;
  bool no_hooks_;
  bool unjudged_leftovers_;
  size_t partly_filled_;
  Few<std::array<Code, 2>> doubts_;
  Few<Code> tolerated_;
  Code shared_local_;
  Few<Stack, 128> exchanges_;
  std::array<Code, 2> accepted_order_;
  // It is indexed by Callee.
  std::array<Few<Call>, static_cast<size_t>(Callee::kOpaqueLock) + 1> calls_;
  Stack foreign_code_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_BLIND_SPOTS_H_
