// How far a verification has come. It can be stored, to resume or to merge.

#ifndef LINSTRESS_HARNESS_VERIFY_SEARCH_STATE_H_
#define LINSTRESS_HARNESS_VERIFY_SEARCH_STATE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "harness/verify/piece.h"

namespace linstress {

// Says what the executions have come upon. It is valid when all zero.
struct Encounters {
  // Calls `visit` with each field's name, and a pointer to that member.
  template <typename Visitor>
  static void ForEach(const Visitor& visit) {
    visit("could_reuse_memory", &Encounters::could_reuse_memory);
    visit("freed_among_threads", &Encounters::freed_among_threads);
    visit("spurious_chance", &Encounters::spurious_chance);
    visit("timeout", &Encounters::timeout);
    visit("long_timeout", &Encounters::long_timeout);
    visit("idle_timeout", &Encounters::idle_timeout);
    visit("endless_timeout", &Encounters::endless_timeout);
    visit("end_of_window", &Encounters::end_of_window);
    visit("clock", &Encounters::clock);
    visit("entropy", &Encounters::entropy);
    visit("assumed_fence", &Encounters::assumed_fence);
    visit("foiled_retries", &Encounters::foiled_retries);
    visit("failure_past_a_bound", &Encounters::failure_past_a_bound);
    visit("warm_statics", &Encounters::warm_statics);
    visit("weak_orders", &Encounters::weak_orders);
  }

  void operator|=(const Encounters& other) {
    ForEach([&](const char* /*name*/, bool Encounters::*field) {
      this->*field |= other.*field;
    });
  }

  bool could_reuse_memory = false;
  bool freed_among_threads = false;
  bool spurious_chance = false;
  bool timeout = false;
  bool long_timeout = false;
  bool idle_timeout = false;
  bool endless_timeout = false;
  bool end_of_window = false;
  bool clock = false;
  bool entropy = false;
  bool assumed_fence = false;
  bool foiled_retries = false;
  // A loop that was left to go round has led to a failure.
  bool failure_past_a_bound = false;
  // The warm-up has left something that a first call would not find.
  bool warm_statics = false;
  bool weak_orders = false;
};

// Says what one pass over the programs of a size has covered.
struct PassTotals {
  void operator+=(const PassTotals& other);

  uint64_t programs = 0;
  uint64_t executions = 0;
  uint64_t blocked = 0;
  uint64_t operations = 0;
  Encounters met = {};
  // Some thread was stopped in a loop here. Of several, this is the least.
  std::string waiting_site = {};
};

// It is all zero for a test, and for a program that the scenario gives.
struct ProgramSize {
  // Returns whether each program of this size is a part of one of the other.
  bool IsWithin(const ProgramSize& other) const {
    return threads <= other.threads && operations <= other.operations &&
           keys <= other.keys && background_steps <= other.background_steps;
  }

  int threads = 0;
  int operations = 0;
  int keys = 0;
  int background_steps = 0;
};

// A size has a second pass, in which freed memory is handed out again, if that
// could make a difference.
struct SizeTotals {
  // Returns the sum of the passes that count.
  PassTotals Sum() const;

  // This names the programs, as in "all 79 starting trees over 3 keys, ...".
  std::string programs;
  ProgramSize size = {};
  PassTotals fresh = {};
  PassTotals reusing = {};
};

// Returns the sum over all of these sizes.
PassTotals Sum(const std::vector<SizeTotals>& sizes);

struct SearchState {
  // Returns the executions so far, of the unfinished size too.
  uint64_t executions() const {
    return Sum(finished).executions + current.Sum().executions;
  }

  std::vector<SizeTotals> finished;
  // The rest are of the size after those.
  SizeTotals current;
  // See Director::PlanToExtend.
  bool wakes_loops = true;
  bool is_reusing = false;
  uint64_t next_body = 0;
  std::vector<Piece> pieces;

  // Each execution has had a process of its own.
  bool isolates = false;
  std::vector<std::string> warnings;
  bool instrumented = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_SEARCH_STATE_H_
