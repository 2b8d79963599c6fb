// Finds data races in instrumented code, and reports those that are certain and
// not meant. An execution in which something may have synchronized unseen is
// not judged, and the blind spots say so.

#ifndef LINSTRESS_HARNESS_EXPLORE_MEMORY_RACES_H_
#define LINSTRESS_HARNESS_EXPLORE_MEMORY_RACES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/explore/memory/shadow.h"
#include "harness/explore/memory/suppressions.h"
#include "harness/explore/memory/unseen_code.h"
#include "harness/explore/threads/dispatcher.h"
#include "harness/runtime/host.h"

namespace linstress {

class Races {
 public:
  Races(Dispatcher& dispatcher, BlindSpots& blind_spots, bool wanted,
        Suppressions suppressions);

  void StartExecution();

  // A thread that is alone races with nobody: the others have ended, or have
  // yet to start.
  bool watching() const { return judging_ && !dispatcher_.alone(); }
  HappensBefore& order() { return order_; }
  // Its stack may have been another's.
  void AddThread(int thread, std::span<const char> stack) {
    if (!wanted_) return;
    order_.AddThread(thread);
    shadow_.Forget(stack.data(), stack.size());
    ignoring_[thread] = 0;
  }
  // Between threads that start or join each other.
  void Order(int from, int to) {
    if (judging_) order_.Order(from, to);
  }

  // Each is of the running thread, only while watching, and may end the
  // execution.
  void NotePlain(const void* address, size_t size, bool writes, Code code);
  void NoteAtomic(const void* address, size_t size, bool writes, Code code);
  void NoteFree(const void* address, size_t size, Code code);

  void Annotate(Annotation annotation, const void* address, size_t size);
  // Of memory that is freed, whether or not it is watching.
  void DropBenign(const char* memory, size_t size);

 private:
  Shadow::Visit VisitNow(bool writes, bool atomic, Code code) const {
    const int thread = dispatcher_.thread();
    return {code,
            dispatcher_.stacks().Of(thread),
            static_cast<uint32_t>(dispatcher_.schedule().steps.size()),
            order_.Now(thread),
            static_cast<uint8_t>(thread),
            writes,
            atomic};
  }

  void Note(const void* address, size_t size, bool writes, bool atomic,
            Code code);
  void Judge(const Shadow::Visit& then, const Shadow::Visit& now,
             const void* address);
  bool IsMeant(const Shadow::Visit& then, const Shadow::Visit& now,
               const void* address) const;
  std::optional<UnseenCode::Suspect> FindUnseen(uint32_t first_stack);
  void Report(const Shadow::Visit& then, const Shadow::Visit& now,
              const void* address);

  Dispatcher& dispatcher_;
  BlindSpots& blind_spots_;
  const bool wanted_;
  const Suppressions suppressions_;
  bool judging_ = false;
  HappensBefore order_;
  Shadow shadow_{order_};
  UnseenCode unseen_;
  std::array<int, kAllThreads> ignoring_{};
  std::vector<MemoryRange> benign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_MEMORY_RACES_H_
