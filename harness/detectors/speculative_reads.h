// Code that was written for x86-64 often reads a word that may be changing, and
// then lets a compare-and-exchange decide whether the value counts. This keeps
// each thread's last few reads until its next step shows which they were.

#ifndef LINSTRESS_HARNESS_DETECTORS_SPECULATIVE_READS_H_
#define LINSTRESS_HARNESS_DETECTORS_SPECULATIVE_READS_H_

#include <algorithm>
#include <vector>

#include "harness/detectors/shadow.h"
#include "harness/runtime/event.h"

namespace linstress {

class SpeculativeReads {
 public:
  struct Race {
    const Shadow::Access& read() const { return then.writes ? now : then; }
    const Shadow::Access& write() const { return then.writes ? then : now; }

    Shadow::Access then;
    Shadow::Access now;
    const void* address;
  };

  void StartExecution() {
    reads_.clear();
    postponed_.clear();
  }

  void NoteRead(const Event& event) {
    const Read read = {event.thread, event.code, WordOf(event.object)};
    std::erase(reads_, read);
    if (reads_.size() == kMostReads) reads_.erase(reads_.begin());
    reads_.push_back(read);
  }

  // Returns whether a compare-and-exchange has thrown the race's read away.
  bool IsDiscarded(const Race& race) const {
    const Read* read = Find(race);
    return read != nullptr && read->discarded;
  }
  // Keeps the race and returns true, if its reader has not taken a step since.
  bool Postpone(const Race& race) {
    if (Find(race) == nullptr || postponed_.size() == kMostReads) return false;
    postponed_.push_back(race);
    return true;
  }

  // The thread has taken a step. Returns the races that were waiting for that.
  std::vector<Race> NoteStep(int thread, bool discards) {
    for (Read& read : reads_)
      read.discarded |= discards && read.thread == thread;
    std::erase_if(reads_, [&](const Read& read) {
      return read.thread == thread && !read.discarded;
    });
    const auto mine = std::stable_partition(
        postponed_.begin(), postponed_.end(),
        [&](const Race& race) { return race.read().thread != thread; });
    std::vector<Race> due(mine, postponed_.end());
    postponed_.erase(mine, postponed_.end());
    return due;
  }

  // Returns a race whose reader took no more steps.
  const Race* unsettled() const {
    return postponed_.empty() ? nullptr : postponed_.data();
  }

 private:
  static constexpr size_t kMostReads = 64;

  struct Read {
    bool operator==(const Read& other) const {
      return thread == other.thread && code == other.code && word == other.word;
    }

    int thread;
    Code code;
    uintptr_t word;
    bool discarded = false;
  };

  static uintptr_t WordOf(const void* address) {
    return reinterpret_cast<uintptr_t>(address) / kWordBytes;
  }
  const Read* Find(const Race& race) const {
    const auto found = std::find(
        reads_.begin(), reads_.end(),
        Read{race.read().thread, race.read().code, WordOf(race.address)});
    return found != reads_.end() ? &*found : nullptr;
  }

  std::vector<Read> reads_;
  std::vector<Race> postponed_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_SPECULATIVE_READS_H_
