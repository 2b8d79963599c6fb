// Finds data races in instrumented code, and reports those that are certain and
// not meant. An execution in which something may have synchronized unseen is
// not judged, and the blind spots say so.

#ifndef LINSTRESS_HARNESS_DETECTORS_RACES_H_
#define LINSTRESS_HARNESS_DETECTORS_RACES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/detectors/shadow.h"
#include "harness/detectors/suppressions.h"
#include "harness/detectors/unseen_code.h"
#include "harness/engine/threads/dispatcher.h"
#include "harness/runtime/host.h"

namespace linstress {

class Races {
 public:
  Races(Dispatcher& dispatcher, Views& views, BlindSpots& blind_spots,
        bool wanted, Suppressions suppressions);

  // Under weak memory it looks for races even if none is wanted, since a write
  // that races must publish.
  void StartExecution(bool weak);

  bool judging() const { return judging_; }
  // A thread that is alone races with nobody: the others have ended, or have
  // yet to start.
  bool watching() const { return judging_ && !dispatcher_.alone(); }
  // Its stack may have been another's.
  void AddThread(int thread, std::span<const char> stack) {
    shadow_.Forget(stack.data(), stack.size());
    ignoring_[thread] = 0;
  }
  // What may have synchronized unseen so far in this execution, as for an
  // access that was made in `stack`.
  std::optional<UnseenCode::Suspect> FindUnseen(uint32_t stack);

  // Each is of the running thread, only while watching, and may end the
  // execution.
  void NotePlain(const void* address, size_t size, bool writes, Code code);
  void NoteAtomic(const void* address, size_t size, bool writes, Code code);
  void NoteFree(const void* address, size_t size, Code code);

  // For those that are about accesses, and not about order.
  void Annotate(Annotation annotation, const void* address, size_t size);
  // Of memory that is freed, whether or not it is watching.
  void DropBenign(const char* memory, size_t size);

 private:
  Shadow::Visit VisitNow(bool writes, bool atomic, Code code) const {
    const int thread = dispatcher_.thread();
    return {code,
            dispatcher_.stacks().Of(thread),
            static_cast<uint32_t>(dispatcher_.steps_made()),
            views_.Now(thread),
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
  void Report(const Shadow::Visit& then, const Shadow::Visit& now,
              const void* address);

  Dispatcher& dispatcher_;
  Views& views_;
  BlindSpots& blind_spots_;
  const bool wanted_;
  const Suppressions suppressions_;
  bool judging_ = false;
  Shadow shadow_{views_};
  UnseenCode unseen_;
  // So many of the stacks that this execution has listed hide nothing.
  size_t cleared_ = 0;
  std::array<int, kAllThreads> ignoring_{};
  std::vector<MemoryRange> benign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_RACES_H_
