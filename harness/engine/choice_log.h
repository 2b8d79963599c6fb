// Every decision of an execution. Given the same code, replay needs nothing
// else.

#ifndef LINSTRESS_HARNESS_ENGINE_CHOICE_LOG_H_
#define LINSTRESS_HARNESS_ENGINE_CHOICE_LOG_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "harness/engine/raced_sites.h"

namespace linstress {

// A load misses at most this many stores.
inline constexpr uint32_t kOldestStaleRead = 255;

struct Choice {
  enum class Kind : uint8_t {
    // This is a step, and its value is the thread that takes it. A thread that
    // is chosen while it waits with a deadline times out.
    kThread,
    // The step's load misses this many stores, or its store goes before them.
    // With no entry there are none.
    kStore,
    // The step's event, or the wait that follows it, takes this spurious
    // outcome. With no entry it takes none.
    kSpurious,
    // Which of the waiters a notification wakes.
    kWaiter,
    // A number that the code under test asked for, as to pick its next move.
    kMove,
  };

  bool is_step() const { return kind == Kind::kThread; }
  // Such a choice is logged only if it is not 0, and belongs to its step.
  static bool IsTiedToStep(Kind kind) {
    return kind == Kind::kStore || kind == Kind::kSpurious;
  }
  bool is_step_of(int thread) const {
    return is_step() && value == static_cast<uint32_t>(thread);
  }

  Kind kind;
  // The step is only a call or a return, and has no event.
  bool empty : 1 = false;
  // The step is a timeout that ended while another thread could have run. That
  // is not stored, and only guides shrinking.
  bool early : 1 = false;
  // The thread before it could have gone on. That is not stored either.
  bool preempts : 1 = false;
  // The step belongs to its thread's operation of this number. It is not
  // stored, and only guides shrinking.
  uint16_t operation = 0;
  uint32_t value;
};

// The decisions that are made once for a whole execution.
struct Setting {
  bool operator==(const Setting& other) const = default;

  // Freed memory is handed out again.
  bool reuses_memory = false;
  // The clock starts this far into a second.
  uint32_t nanoseconds = 0;
  // A load may read an older store, and calls and returns are steps.
  bool weak_memory = false;
  // With weak memory, an execution graph decides what is allowed. So a store
  // may go before one that has run, and seq_cst is as weak as RC11 has it.
  bool exact_memory = false;
  // Steps on different objects give the same result in either order. For that,
  // whatever else threads share takes steps too, as the clock does, and a
  // thread reuses only the memory that it freed itself.
  bool commuting_steps = false;
  // Nothing is allocated where earlier executions had memory.
  bool moves_heap = false;
  // New memory is not zero, unless it was asked for so.
  bool fills_memory = false;
  // Every timeout waits until no thread can run, whatever the semantics allow.
  bool idle_timeouts = false;
  // The plain accesses at these sites are steps from the start. It is null if
  // none is.
  const RacedSites* raced = nullptr;
};

struct ChoiceLog {
  void Add(Choice::Kind kind, uint32_t value) {
    choices.push_back({.kind = kind, .value = value});
  }

  // Returns the thread of each step.
  std::vector<int> Steps() const {
    std::vector<int> threads;
    for (const Choice& choice : choices) {
      if (choice.is_step()) threads.push_back(static_cast<int>(choice.value));
    }
    return threads;
  }

  size_t Switches() const {
    std::vector<int> turns = Steps();
    turns.erase(std::unique(turns.begin(), turns.end()), turns.end());
    return turns.empty() ? 0 : turns.size() - 1;
  }

  size_t StaleReads() const {
    return std::count_if(choices.begin(), choices.end(), [](const Choice& one) {
      return one.kind == Choice::Kind::kStore;
    });
  }

  size_t SpuriousEvents() const {
    return std::count_if(choices.begin(), choices.end(), [](const Choice& one) {
      return one.kind == Choice::Kind::kSpurious;
    });
  }

  size_t Preemptions() const {
    return std::count_if(choices.begin(), choices.end(),
                         [](const Choice& one) { return one.preempts; });
  }
  size_t EarlyTimeouts() const {
    return std::count_if(choices.begin(), choices.end(),
                         [](const Choice& one) { return one.early; });
  }

  // Removes the steps for which `drop` is true, with the choices made in them.
  template <typename Predicate>
  void DropSteps(Predicate drop) {
    bool dropping = false;
    size_t kept = 0;
    for (const Choice& choice : choices) {
      if (choice.is_step()) dropping = drop(choice);
      if (!dropping) choices[kept++] = choice;
    }
    choices.resize(kept);
  }

  // Each step comes before the choices that were made in it.
  std::vector<Choice> choices;
  // The parts that made no difference keep their defaults.
  Setting setting;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_CHOICE_LOG_H_
