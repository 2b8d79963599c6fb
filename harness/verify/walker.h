// What each process of a search does: it takes pieces from the queue, walks
// them, and gives work to any process that has none.

#ifndef LINSTRESS_HARNESS_VERIFY_WALKER_H_
#define LINSTRESS_HARNESS_VERIFY_WALKER_H_

#include <cstdint>
#include <optional>

#include "harness/util/fixed_text.h"
#include "harness/verify/graph_walk.h"
#include "harness/verify/search_state.h"
#include "harness/verify/work_queue.h"

namespace linstress {

// Says what one process has walked, with those that took its place. It is valid
// when all zero.
struct alignas(64) WalkCounts {
  uint64_t programs;
  uint64_t executions;
  uint64_t blocked;
  uint64_t operations;
  Encounters met;
  // If it came to the end of the search, this says what that was.
  Visit::Kind end;
  // It ended with work left, for a fresh process to go on with.
  bool has_more;
  // Real time alone ruled out a failure of this kind.
  FixedText<40> excused;
  // See GraphWalk::passed_over.
  FixedText<40> passed_over;
  FixedText<200> waiting_site;
  // If it is set, this says why the search could not go on.
  FixedText<600> obstacle;
};

// A shard owns some of the subtrees at one depth. Every shard goes through the
// nodes above those, and only the owner of each counts it.
struct Shard {
  bool Owns(const Piece& piece) const;

  // This counts from 0.
  int index = 0;
  int count = 1;
  size_t depth = 0;
};

class Walker {
 public:
  struct Task {
    const BodySequence* bodies;
    MemoryModel memory;
    bool wakes_loops;
    bool isolates;
    Setting setting;
    Shard shard;
  };

  Walker(Trials& trials, const Task& task, WorkQueue& queue, WalkCounts& counts,
         int process)
      : trials_(trials),
        task_(task),
        queue_(queue),
        counts_(counts),
        process_(process),
        walk_(trials, task.memory, task.wakes_loops) {}

  // Returns the outline of a failure, unless an earlier one is known.
  std::optional<Recorded> Run();

 private:
  enum class Next : uint8_t { kGoOn, kEndProcess };

  Next Walk(Piece piece);
  Next Descend(const Piece& piece);
  Next Enter(Piece& piece, Visit visit);
  Next End(const Piece& piece, Visit::Kind kind, const std::string& obstacle);
  Next Fail(const Piece& piece, Recorded failure);
  void Count(Visit visit);
  void GiveAway(Piece& piece);
  bool Rise(Piece& piece);

  Trials& trials_;
  const Task task_;
  WorkQueue& queue_;
  WalkCounts& counts_;
  const int process_;
  GraphWalk walk_;
  std::optional<Recorded> failure_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_WALKER_H_
