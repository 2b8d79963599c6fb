// The strategy that runs one execution graph. It takes any thread whose next
// node has its past in place. When the whole graph has run, it may go on to add
// nodes, always for the first thread that can have one.
//
// An execution is never abandoned, since that would leave the target's globals
// half changed. Where the graph ends first, the threads run on as under
// `explore`, and that also shows whether they were really stuck.

#ifndef LINSTRESS_HARNESS_VERIFY_DIRECTOR_H_
#define LINSTRESS_HARNESS_VERIFY_DIRECTOR_H_

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/engine/execution.h"
#include "harness/verify/branching.h"
#include "harness/verify/known_waits.h"
#include "harness/verify/waiting_loops.h"

namespace linstress {

inline constexpr const char* kDoesNotRepeat =
    "the same choices did not give the same execution, so the target depends "
    "on something that the search does not control, such as a static or a "
    "thread_local that keeps changing";

class Director final : public Strategy, private Decider {
 public:
  // Says how far the graph went.
  enum class Ending : uint8_t {
    kComplete,
    // Some thread waits, and nothing more can be added.
    kBlocked,
    // Nothing can come of the rest.
    kDiscarded,
    // A thread is in a loop of which nothing is known.
    kNeedsProbe,
    // A thread has run past a read at which it was to be blocked.
    kMissedWait,
    // The graph could not follow the execution.
    kObstructed,
    // The execution did not do what it had done before.
    kDiffered,
  };

  // Says what the last execution was like.
  struct Report {
    Ending ending = Ending::kComplete;
    // If it was blocked, no thread seemed able to go on.
    bool stuck = false;
    // These nodes had run when the graph was left, or the execution ended.
    LaneClock done = {};
    // This thread took the next step, or else the last.
    int next_thread = kNoThread;
    // For kNeedsProbe and kMissedWait, this is the loop's lane. A probe counts
    // its steps.
    int lane = 0;
    KnownWaits::Wait wait = {};
    // Some store of the graph had another value than in the last execution.
    bool values_moved = false;
    uint32_t probed_steps = 0;
    bool met_spurious_chance = false;
    bool met_timeout = false;
    bool met_end_of_window = false;
    bool read_clock = false;
    bool cut_retries = false;
  };

  class Listener {
   public:
    // A graph has been extended to its end, in this process.
    virtual void OnComplete() = 0;
    // Carries what that call found, as Strategy::Carry does.
    virtual void Carry(Parcel& parcel) = 0;

   protected:
    ~Listener() = default;
  };

  Director(Execution& execution, Branching& branching, WaitingLoops& loops,
           const KnownWaits& waits, Listener& listener)
      : execution_(execution),
        run_(execution.graph_run()),
        scheduler_(execution.scheduler()),
        branching_(branching),
        loops_(loops),
        waits_(waits),
        listener_(listener) {}

  // Each of these three plans one execution of the branching's graph.
  // If it `wakes_loops`, a loop that waits is blocked at its last read.
  void PlanToExtend(const Setting& setting, bool wakes_loops);
  // The lane then runs alone for as long as it stays in the loop.
  void PlanToProbe(const Setting& setting, int lane,
                   WaitingLoops::Repetition loop);
  // The nodes run in this order, and the log can be replayed. The threads then
  // go on, beginning with `next_thread`.
  void PlanToFollow(const Setting& setting, std::span<const NodeIndex> order,
                    int next_thread);

  // Blocks each read that is known to wait. Returns false if nothing can come
  // of the graph then.
  bool BlockKnownWaits();

  std::optional<ExecutionPlan> Next(const ExecutionSummary& last) override;
  int Pick(const Offer& offer) override;
  uint32_t Choose(Choice::Kind kind, uint32_t count) override;
  void OnEnd(bool finished) override;
  void Carry(Parcel& parcel) override;

  const Report& report() const { return report_; }
  // For kNeedsProbe.
  const WaitingLoops::Repetition& loop() const { return loop_; }
  // For kObstructed and kDiffered, this is a sentence.
  const std::string& obstacle() const { return obstacle_; }
  // This is the first site at which a thread was stopped, or empty.
  const std::string& waiting_site() const { return waiting_site_; }

 private:
  // The graph has changed, and some thread may now be able to step.
  static constexpr int kLookAgain = -2;

  enum class Purpose : uint8_t { kExtend, kProbe, kFollow };

  void DecideRead(NodeIndex read, Event& /*event*/) override {
    report_.met_spurious_chance |= graph()[read].request.weak;
    branching_.DecideRead(read);
    BlockKnownWaits();
  }
  void DecideWrite(NodeIndex write, Event& /*event*/) override {
    branching_.DecideWrite(write);
    BlockKnownWaits();
  }
  bool EndsWaitEarly(const Event& wait) override;

  ExecutionGraph& graph() const { return branching_.graph(); }
  void Plan(Purpose purpose, const Setting& setting);
  uint32_t ChooseBranch(uint32_t count, Branching::Rarity rarity);
  // These return a thread to pick, kNoThread, or kLookAgain.
  int PickWithinGraph(const Offer& offer);
  int Extend(const Offer& offer);
  bool CutIdleRound(int lane);
  Event* EventOfFreeLane(int lane) const;
  int ExtendLane(int lane, const Offer& offer);
  int PickAfterGraph(const Offer& offer);
  int64_t EndOfWindow() const;
  bool IsWithinWindow(const Event& wait);
  std::vector<const Event*> FirstToTimeOut(const Offer& offer,
                                           int64_t& end_of_window) const;
  int PassIdleTime(const Offer& offer);
  void StartProbe();
  void EndProbe();
  int Probe(const Offer& offer);
  bool CanStep(int thread, const Offer& offer);
  bool CanTakeAnyStep(int thread, const Offer& offer);
  bool IsFreeStep(const Event& event);
  bool IsItsTurn(NodeIndex id);
  bool HasRunWholeGraph();
  void Leave(Ending ending);
  void NoteObstacle(const GraphRun::Obstacle& obstacle);
  bool HasLeftNodesOut() const;

  Execution& execution_;
  GraphRun& run_;
  const Scheduler& scheduler_;
  Branching& branching_;
  WaitingLoops& loops_;
  const KnownWaits& waits_;
  Listener& listener_;

  std::optional<ExecutionPlan> plan_;
  Purpose purpose_ = Purpose::kExtend;
  // These are the steps, calls and returns that are still to come, last first.
  std::vector<NodeIndex> turns_;
  int first_after_graph_ = kNoThread;
  // These threads took the later steps of the last execution that was directed.
  std::vector<int16_t> tail_;
  size_t tail_taken_ = 0;
  WaitingLoops::Repetition loop_;
  // During a probe each of these words has `read`, in place of `value`.
  std::vector<Event> held_back_;
  bool wakes_loops_ = false;

  Report report_;
  bool has_left_ = false;
  bool probing_ = false;
  bool is_hopeless_ = false;
  int idle_times_ = 0;
  // This many steps in a row have had no node.
  int free_steps_ = 0;
  // The lane's wait may end, since the other threads have been idle.
  std::array<bool, kLanes> released_{};
  // Short timeouts may end in any order up to `length` after this start of the
  // causal time. The window moves on whenever the threads are idle.
  struct Window {
    int64_t start = 0;
    int64_t length = 0;
  } window_;
  // This node of each lane is known not to end a round that left no trace.
  std::array<NodeIndex, kLanes> examined_{};
  // The thread has made a plain access since its last step.
  std::array<bool, kThreadIds> made_plain_access_{};
  uint64_t plain_accesses_ = 0;
  std::string obstacle_;
  std::string waiting_site_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_DIRECTOR_H_
