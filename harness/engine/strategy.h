// A strategy begins executions of one test body, and makes their choices. It
// outlives them, and decides for itself when it has tried enough.

#ifndef LINSTRESS_HARNESS_ENGINE_STRATEGY_H_
#define LINSTRESS_HARNESS_ENGINE_STRATEGY_H_

#include <cstddef>
#include <cstdint>
#include <optional>

#include "harness/engine/choice_log.h"
#include "harness/engine/thread_ids.h"
#include "harness/runtime/event.h"
#include "harness/util/parcel.h"

namespace linstress {

class Decider;
class ExecutionGraph;

// How the next execution is to run.
struct ExecutionPlan {
  Setting setting = {};
  // The running thread goes on, with no Pick, at memory that is not shared.
  bool skips_private_accesses = true;
  // A thread may run alone, with no Pick, to see whether its loop ends.
  bool probes_loops = true;
  // The strategy is asked at each event that could have a spurious outcome.
  bool offers_spurious_events = false;
  // The execution lists its steps at memory that may be shared.
  bool keeps_trail = false;
  // It runs between two executions of another strategy, which must be told of
  // any sharing that it finds.
  bool is_aside = false;
  // The execution follows this graph, and `decider` adds to it.
  ExecutionGraph* graph = nullptr;
  Decider* decider = nullptr;
  // While it does, the strategy alone sees to loops and to fairness. The log of
  // such an execution cannot be replayed.
  bool is_directed = false;
};

// What the last execution was like.
struct ExecutionSummary {
  size_t steps = 0;
  // The steps for which the strategy was asked.
  size_t picks = 0;
  // At this many of them, it left a thread that could have gone on.
  size_t preemptions = 0;
  // The code under test started this many threads, and made this many choices.
  uint32_t threads_started = 0;
  uint32_t moves = 0;
  // It asked the system for random numbers.
  bool drew_entropy = false;
  // It went on so long that the threads took turns, with no step logged.
  bool overdue = false;
  // Loops watched the clock for this long while another thread could run.
  int64_t time_watched = 0;
  // A long time passed while another thread could run, since that took too many
  // steps.
  bool lost_patience = false;
  // A long wait could not time out, although the clock passed its deadline.
  bool outlived_deadline = false;
  // Beside other threads, a timeout of under a second, or a longer one, could
  // end only when none of them could run.
  bool held_back_short_timeout = false;
  bool held_back_long_timeout = false;
  // A timeout was so long that it could not end.
  bool ignored_a_timeout = false;
  // The loads that could have read an older store.
  uint32_t stale_chances = 0;
  // The events that could have had a spurious outcome.
  uint32_t spurious_chances = 0;
  // A loop was probed, so the same choices will now lead to more Picks.
  bool probed_a_loop = false;
  // Some memory proved to be shared, so even earlier steps now get a Pick.
  bool found_sharing = false;
  // A std::atomic's notify or a futex's wait was taken for a full fence.
  bool assumed_fence = false;
  // A block was freed while there were several threads.
  bool freed_among_threads = false;
  // A block was asked for when one like it had been freed.
  bool could_reuse_memory = false;
  // This or an earlier execution of the body used an order below seq_cst.
  bool has_weak_orders = false;
  // These sites have raced in an execution of the body, and were not reported.
  const RacedSites* raced = nullptr;
  // Some instrumented code has run in this process.
  bool instrumented = false;
};

// A thread's next access. With no object it conflicts with nothing.
struct NextAccess {
  const void* object;
  bool writes;
};

// Says where an event is, in terms that hold for all executions of a body.
struct TrailStep {
  // It is 0 for an event with no object.
  uintptr_t word;
  Code code;
  uint32_t stack;
  int16_t thread;
  EventKind kind;
  bool writes;
  // These two are set once the step is taken. The first counts from 1, and the
  // second is what an atomic access left in the word.
  uint32_t number = 0;
  uint64_t value = 0;
};

// The threads that could take the next step.
struct Offer {
  // Their next event can go ahead.
  Threads enabled;
  // These enabled threads are worth trying, because they are not spinning.
  Threads ready;
  // To leave this thread is a preemption. It is kNoThread if the last thread
  // has ended, waits, spins or yields.
  int running;
  // The running thread is far into a loop that will run out.
  bool deep_in_loop;
  // The last thread has ended, waits or yields.
  bool yields;
  size_t steps_taken;
  // Both are indexed by thread. The second is filled in only if the plan keeps
  // a trail.
  const NextAccess* next;
  const TrailStep* steps;
};

class Strategy {
 public:
  virtual ~Strategy() = default;

  // Begins the next execution, or returns nothing if there is none.
  virtual std::optional<ExecutionPlan> Next(const ExecutionSummary& last) = 0;
  // Returns an enabled thread.
  virtual int Pick(const Offer& offer) = 0;
  // Returns a number below `count`, for a choice that is not of a thread.
  virtual uint32_t Choose(Choice::Kind kind, uint32_t count) = 0;

  // It is called in the process that ran the execution. That has `finished`
  // unless it had a finding.
  virtual void OnEnd(bool /*finished*/) {}
  // The execution ran in a forked child. Carries what Next needs of it.
  virtual void Carry(Parcel& /*parcel*/) {}
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_STRATEGY_H_
