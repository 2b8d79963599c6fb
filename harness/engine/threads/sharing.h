// Which words the threads of one program share. A switch before an access to
// any other word changes nothing, so none is tried.
//
// It learns from each execution for the next. Within one it would be too late:
// the first thread to come to a word is always alone with it.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_SHARING_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_SHARING_H_

#include <cstdint>

#include "harness/engine/strategy.h"
#include "harness/engine/word_table.h"

namespace linstress {

class Sharing {
 public:
  struct Use {
    // In some execution two threads came to it, and one of them wrote.
    bool shared;
    bool newly_shared;
    // The thread had not come to it in this execution.
    bool first;
  };

  void StartProgram() { words_.Clear(); }
  void StartExecution() { ++execution_; }

  Use Note(uintptr_t address, int thread, bool writes) {
    Word& word = words_[address / kWordBytes];
    if (word.execution != execution_)
      word = {execution_, 0, false, word.shared};
    const bool first = (word.users & Only(thread)) == 0;
    word.users |= Only(thread);
    word.written |= writes;
    const bool newly =
        !word.shared && word.written && word.users != Only(thread);
    word.shared |= newly;
    return {word.shared, newly, first};
  }

 private:
  struct Word {
    uint64_t execution = 0;
    Threads users = 0;
    bool written = false;
    bool shared = false;
  };

  WordTable<Word> words_;
  uint64_t execution_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_SHARING_H_
