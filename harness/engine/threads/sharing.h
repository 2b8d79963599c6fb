// Learns which words the threads of one test body share. A switch before an
// access to any other word changes nothing, so none need be tried.
//
// Each execution teaches the next. Within one it would be too late, because the
// first thread to come to a word always has it to itself.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_SHARING_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_SHARING_H_

#include <cstdint>
#include <vector>

#include "harness/engine/word_table.h"
#include "harness/util/parcel.h"

namespace linstress {

class Sharing {
 public:
  struct Use {
    // In some execution two threads came to the word, and one of them wrote.
    bool shared = true;
    bool newly_shared = false;
    // The thread had not come to the word in this execution.
    bool first_visit = false;
  };

  void Clear() { words_.Clear(); }
  void StartExecution() {
    ++execution_;
    newly_shared_.clear();
  }
  void Carry(Parcel& parcel) {
    parcel.Carry(newly_shared_);
    if (parcel.packing()) return;
    for (const uintptr_t word : newly_shared_) words_[word].shared = true;
  }

  [[gnu::always_inline]] Use Note(uintptr_t address, int thread, bool writes) {
    Word& word = words_[address / kWordBytes];
    if (word.execution != execution_) {
      word = {.execution = execution_,
              .first_thread = static_cast<int16_t>(thread),
              .shared = word.shared};
    }
    const uint64_t bit = uint64_t{1} << thread % 64;
    const bool first_visit = (word.visitors & bit) == 0;
    word.visitors |= bit;
    word.written |= writes;
    word.several_threads |= thread != word.first_thread;
    const bool newly = !word.shared && word.written && word.several_threads;
    word.shared |= newly;
    if (newly) [[unlikely]]
      newly_shared_.push_back(address / kWordBytes);
    return {word.shared, newly, first_visit};
  }

 private:
  struct Word {
    uint64_t execution = 0;
    // Threads may share a bit, since a first visit is only a sign of progress.
    uint64_t visitors = 0;
    int16_t first_thread = 0;
    bool several_threads = false;
    bool written = false;
    bool shared = false;
  };

  WordTable<Word> words_;
  uint64_t execution_ = 0;
  std::vector<uintptr_t> newly_shared_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_SHARING_H_
