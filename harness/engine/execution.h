// Runs a test body under the controlled scheduler, once for each call of Run.
// It owns the threads, the memory model, the heap and the clock, and every
// event passes through it on its way to the detectors.
//
// Invariant: a fast path is only an optimization. With all of them off, the
// same choices give the same finding.
//
// Thread safety: a process runs one execution at a time.

#ifndef LINSTRESS_HARNESS_ENGINE_EXECUTION_H_
#define LINSTRESS_HARNESS_ENGINE_EXECUTION_H_

#include <array>
#include <bitset>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/engine/call_stacks.h"
#include "harness/engine/causal_time.h"
#include "harness/engine/detector.h"
#include "harness/engine/finding.h"
#include "harness/engine/graph_run.h"
#include "harness/engine/memory/consistency.h"
#include "harness/engine/memory/memory_model.h"
#include "harness/engine/plain_spins.h"
#include "harness/engine/semantics.h"
#include "harness/engine/threads/scheduler.h"
#include "harness/engine/virtual_clock.h"
#include "harness/runtime/policy_scheduler.h"
#include "harness/runtime/target_call.h"

namespace linstress {

// The part of a test body that the engine needs.
class Runnable {
 public:
  virtual ~Runnable() = default;

  // Runs on the main thread, and on each thread that the body starts.
  virtual void RunThread(int thread) = 0;
  // No thread is getting anywhere. Returns whether it has started another.
  virtual bool OnIdle() { return false; }
  // Returns whether all of its pending calls are meant to wait, and one of them
  // should have returned by now.
  virtual bool CouldGoOn() const { return false; }
  virtual std::string NameOf(int thread) const { return ThreadName(thread); }
  // A free-form body is ordinary code that starts its own threads. It is one
  // long call, so no return shows that it makes progress.
  virtual bool is_free_form() const { return false; }
};

// Changes the events of the code under test, as a fix or a mutant does.
class EventRewriter {
 public:
  virtual ~EventRewriter() = default;

  // It passes the event, or others in its place, to Execution::Dispatch.
  virtual void Rewrite(Event& event) = 0;
};

class Execution final : public Runtime,
                        private Scheduler::Listener,
                        private Decider {
 public:
  struct Options {
    Sources sources;
    bool fast_paths = true;
    Semantics semantics = {};
  };
  struct Allocation {
    void* memory;
    size_t size;
  };

  struct ThreadMemory {
    std::span<const char> stack;
    pthread_t handle;
    // A spawned thread was started with this.
    void* argument;
    // It asked for a larger stack than it has.
    bool lacks_stack = false;
    // It was started here. The code is null if its number has also been that of
    // a thread from elsewhere, in this execution.
    Code started_at = nullptr;
    uint32_t starter_stack = 0;
    // If it has ended a whole program, its frames are above this.
    const void* exit_frame = nullptr;
  };

  // This many plain accesses in a row may be a wait on a plain flag, so other
  // threads may then run. After so many such runs, the execution gives up.
  static constexpr uint64_t kPlainRun = 1 << 16;
  static constexpr uint64_t kMostPlainRuns = 2000;
  static constexpr uint64_t kPatienceWithTests = 16;

  explicit Execution(const Options& options);

  // For whoever runs the executions.

  // Each detector must outlive the executions, and so must the rewriter.
  void AddDetector(Detector& detector) { detectors_.push_back(&detector); }
  void SetRewriter(EventRewriter& rewriter) { rewriter_ = &rewriter; }
  // Call it between executions, or from Detector::OnStart. It may be null.
  void SetSupervisor(Supervisor* supervisor) {
    scheduler_.SetSupervisor(supervisor);
  }
  // The last execution ran aside. Its summary gives way to that of the one
  // before, but for what both have taught of the body.
  void RestoreSummary(ExecutionSummary earlier);
  // Forgets what was learnt from the last body's executions.
  void SetBody(Runnable& body);
  // Returns what ended the execution early, if anything. If it `explains`, a
  // finding names its sites, and the allocations are listed.
  std::optional<Finding> Run(Strategy& strategy, const ExecutionPlan& plan,
                             bool explains = false);
  // Carries the log and the counts of an execution that ran in a forked child,
  // and what it taught. The parent then makes the fibers that it had, so that
  // later children need start no real thread.
  void Carry(Parcel& parcel);

  // For the body.

  // Starts one of the body's threads, after all that `parent` has done.
  void Start(int thread, int parent);
  // Returns when all of those have ended.
  void JoinAll();
  // Runs one of the body's threads in the caller's place, until it ends.
  void RunInstead(int thread);
  // When the running thread next returns from RunThread, it ends as a real one
  // does, with the destructors of its thread_local variables.
  void ExitOnReturn() { exits_[thread()] = true; }
  // Returns when every spawned thread has ended.
  void AwaitSpawnedThreads();

  // Call these around each call of the target; see Scheduler. Only code under
  // an `operation` counts as the target's when unseen code is looked for.
  void BeginCall(int index, int kind, bool operation);
  void EndCall(bool progress = true);
  void SchedulingPoint(int operation) { scheduler_.SchedulingPoint(operation); }
  // Call these just inside an operation. Under weak memory its call and its
  // return are steps of their own, or no operation could see the last store of
  // another and miss its first. And it misses nothing that was known to an
  // operation which returned before its call.
  void AfterInvocation();
  void BeforeResponse(int operation);
  const TargetCall& target_call() const { return target_call_; }
  // The span must last until it is replaced, or the execution ends.
  void SetObservers(std::span<EventObserver* const> observers) {
    observers_ = observers;
  }
  // It stays until the execution ends, and may be null.
  void SetStepObserver(StepObserver* observer) { step_observer_ = observer; }

  // For detectors and rewriters.

  // Ends the execution without unwinding, and does not return.
  void Abort(Finding finding);
  void Dispatch(Event& event);
  // For the rest of the execution, it is as if OnStart had asked for that.
  void AddInterestInSynchronization(Detector& detector) {
    want_synchronization_.insert(want_synchronization_.begin(), &detector);
  }
  // The plain access at `code` is a step from now on, and may be one from the
  // start of the body's later executions.
  void NoteRaced(Code code);
  std::string NameOf(int thread) const { return body_->NameOf(thread); }
  // Returns an empty name for instrumented code, unless it is explaining.
  std::string SiteOf(const Event& event) const;
  std::string SiteOf(Code code, uint32_t stack) const;
  // Returns what SiteOf does, but passes over the wrappers of a lock.
  std::string UsersSiteOf(const Event& event) const;
  // Adds the snapshot with that stack, if it is explaining.
  void AddSnapshot(Finding& finding, ThreadSnapshot snapshot, Code code,
                   uint32_t stack) const;
  // Adds a snapshot of the thread that is now at the event, in the same way.
  void AddSnapshot(Finding& finding, const Event& event, std::string what,
                   const void* address = nullptr) const;
  // Returns whether some detector knows that the two accesses are no race,
  // because the source does not have the read.
  bool ExcusesRace(const Detector::RacingRead& race) const;
  // Some thread has been started and not joined, even if it has ended. When
  // none has, all that any thread did happens before the running thread.
  bool concurrent() const { return unjoined_count_ > 0; }
  const Semantics& semantics() const { return options_.semantics; }
  bool fast_paths() const { return options_.fast_paths; }
  bool explaining() const { return explaining_; }
  bool weak() const { return weak_; }
  // A strategy gave it a graph to follow. The order in which its calls and
  // returns ran may then be one that no real execution has.
  bool directed() const { return directed_; }
  GraphRun& graph_run() { return graph_; }
  const CausalTime& causal_time() const { return causal_time_; }
  // The rest of a directed execution is an ordinary one.
  void StopBeingDirected() {
    graph_.Stop();
    scheduler_.StopBeingDirected();
  }
  Views& views() { return memory_.views(); }
  // Returns when the last atomic access happened.
  Timestamp access_time() const { return access_time_; }
  const Scheduler& scheduler() const { return scheduler_; }
  const CallStacks& stacks() const { return stacks_; }

  // These are of the running execution, or else of the last.
  const ChoiceLog& log() const { return scheduler_.log(); }
  const ExecutionSummary& summary() const { return scheduler_.summary(); }
  size_t steps() const { return summary().steps; }
  const std::vector<Allocation>& allocations() const { return allocations_; }
  // These loads read an older store. They are listed only if it is explaining.
  const std::vector<Event>& stale_loads() const { return stale_loads_; }

  // These count over all executions. The first two count the events that can be
  // steps, but for calls of the C library from code with no instrumentation:
  // around those, the rest may be anything.
  uint64_t events(int thread) const { return events_[thread]; }
  uint64_t events() const;
  uint64_t threads_spawned() const { return threads_spawned_; }
  uint64_t blocks_allocated() const { return blocks_allocated_; }
  uint64_t blocks_freed() const { return blocks_freed_; }

  // Returns where the thread's stack and handle were when it last had a fiber.
  const ThreadMemory& memory_of(int thread) const { return memory_of_[thread]; }

  void* Allocate(size_t size, size_t alignment, bool zeroed,
                 CallSite site) override;
  int64_t Now() override;
  bool DrawEntropy(uint64_t& bits) override;
  uint32_t Choose(uint32_t count) override;
  void Exit(int status) override;
  void OrderUsesOf(const void* object, const char* name, Code code) override;
  bool HasOrderedUses(const void* lock) override {
    return commuting() && InGraph() && graph_.HasGhost(lock);
  }
  std::optional<LockMode> HoldOn(const void* lock) const override {
    return scheduler_.locks().HoldOf(thread(), lock);
  }
  int thread() const override { return scheduler_.running(); }

 private:
  friend class Runtime;

  void OnStall(Stall stall, const Event* event) override;
  bool OnIdle() override { return body_->OnIdle(); }
  bool CouldGoOn() const override { return body_->CouldGoOn(); }

  // These are in steps.h, and in the files that are named for events.
  void PlainAccess(Event& event);
  bool MaySkipEventOf(const void* lock) const;
  void BreakPlainRun(const Event& event);
  void AtomicAccess(Event& event);
  bool TryStaleRead(Event& event);
  // Returns how many of the `older` stores the strategy wants the event to
  // miss.
  uint32_t AskForAge(const Event& event, uint32_t older);
  bool InGraph() const { return graph_.active() && concurrent(); }
  void StartGraph(const ExecutionPlan& plan);
  // Returns false if the event is not in the graph.
  bool PerformInGraph(Event& event);
  void SynchronizeInGraph(Event& event);
  int64_t ReadCausalTime();
  void NoteCausalTime(int64_t time);
  void FenceBefore(const Event& event);
  // Returns true if it has made the load, which then takes no step.
  bool AdaptLibraryLoad(Event& event);
  NodeIndex AskForStore(NodeIndex access, const Event& event);
  bool PlacePendingWrites(int lane);
  void DecideRead(NodeIndex read, Event& event) override;
  void DecideWrite(NodeIndex write, Event& event) override;
  void NativeAccess(Event& event);
  void RecordNativeAccess(Event& event);
  void FinishUnfinished();
  void Call(Event& event);
  void CrossIntoOpaqueCode(Code code);
  void StepIfRaced(Event& event);
  void Synchronize(Event& event);
  void Lock(Event& event);
  void Unlock(Event& event);
  void Wait(Event& event);
  void Notify(Event& event);
  void Annotate(Event& event);
  void Free(Event& event);
  void Step(Event& event);
  void StepWhenEnabled(Event& event, bool timed);
  void AfterTurn(const Event& event);
  void CheckAlive(const Event& event);
  void Publish(const Event& event);
  void PublishNotice(const Event& event);
  [[noreturn]] void Fault(const Event& event);
  // Ends the execution as inconclusive, since `what` is not modelled.
  void Refuse(const char* what, Code code);

  void Spawn(Event& event);
  // Returns the fiber that is to run next.
  Fiber& EndThread();
  void Join(Event& event);
  void Detach(Event& event);
  const Fiber& FiberOfSpawned(int thread);
  const Fiber& FiberOfBody(int thread);
  void PrepareBodyThread(int thread, int parent);
  // All that `from` has done happens before all that `to` does next.
  void Order(int from, int to);
  void Finish();
  void NoteValue(const Event& event);
  // Returns false if the thread is to exit.
  bool RunBodyThread(int thread);
  template <typename Function>
  void* Guarded(const Function& function);
  void SetUnjoined(int thread, bool unjoined);
  void UpdateFastPaths();

  const Options options_;
  // A sanitizer that is linked in may start real threads that are not seen.
  const bool exclusive_;
  const std::unique_ptr<Fiber> caller_;
  Heap& heap_ = Heap::Get();
  PolicyScheduler policy_{*this, exclusive_};
  const TargetCall target_call_{*this};

  Runnable* body_ = nullptr;
  EventRewriter* rewriter_ = nullptr;
  std::span<EventObserver* const> observers_;
  StepObserver* step_observer_ = nullptr;
  std::vector<Detector*> detectors_;
  std::vector<Detector*> want_plain_accesses_;
  std::vector<Detector*> want_synchronization_;
  std::vector<Detector*> want_notices_;

  Setting setting_;
  bool weak_ = false;
  bool directed_ = false;
  bool explaining_ = false;
  bool at_thread_end_ = false;
  // Whether anything in this execution needs the views.
  bool keeps_views_ = false;
  // This is the fast path of a single-threaded phase: while it is false, the
  // memory model and the detectors hear of no access.
  bool tracks_accesses_ = false;
  Timestamp access_time_{};
  // The running thread is making this native access. For a stale load, memory
  // has the older value meanwhile, and `value` is the last.
  std::optional<Event> unfinished_;
  // The count of plain accesses at the last step, and the long runs of them
  // since a call returned.
  uint64_t plain_run_from_ = 0;
  uint64_t plain_runs_ = 0;
  PlainSpins plain_spins_;
  // These are digests of recent atomic writes. To write one again is no change.
  std::array<uint32_t, 256> recent_values_{};
  // This is the count of changes when the clock was last read.
  uint64_t changes_at_reading_ = 0;
  // Each thread has drawn this many random numbers.
  std::array<uint32_t, kThreadIds> draws_{};
  int unjoined_count_ = 0;
  std::bitset<kThreadIds> unjoined_;
  // Some spawned thread has had each of these numbers in this execution.
  std::bitset<kThreadIds> spawned_;
  // These threads of the body have a view in this execution.
  std::bitset<kFirstSpawned> has_view_;
  std::bitset<kFirstSpawned> exits_;
  uint64_t threads_spawned_ = 0;
  uint64_t blocks_allocated_ = 0;
  uint64_t blocks_freed_ = 0;
  std::vector<Allocation> allocations_;
  std::vector<Event> stale_loads_;
  std::optional<Finding> finding_;

  VirtualClock clock_;
  CausalTime causal_time_;
  CallStacks stacks_;
  engine::MemoryModel memory_;
  ThreadTable table_;
  Scheduler scheduler_{table_, *this, clock_, *this, options_.semantics};
  GraphRun graph_{scheduler_, stacks_, memory_};
  ExecutionGraph own_graph_;
  Consistency consistency_{/*sequential=*/false};
  std::array<uint64_t, kThreadIds> events_{};
  std::array<ThreadMemory, kThreadIds> memory_of_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_EXECUTION_H_
