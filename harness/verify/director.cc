#include "harness/verify/director.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

constexpr int kMostFreeSteps = 5000;

bool LacksWrite(const GraphNode& node) {
  return node.kind == GraphNode::Kind::kRead && node.exclusive &&
         node.next == kNoNode;
}

}  // namespace

void Director::Plan(Purpose purpose, const Setting& setting) {
  purpose_ = purpose;
  plan_ = {.setting = setting,
           .skips_private_accesses = false,
           .probes_loops = false,
           .offers_spurious_events = true,
           .graph = &graph(),
           .decider = this,
           .is_directed = purpose != Purpose::kFollow};
  plan_->setting.commuting_steps = true;
  plan_->setting.weak_memory = plan_->setting.exact_memory =
      purpose == Purpose::kFollow;
  report_ = {};
  has_left_ = probing_ = is_hopeless_ = false;
  idle_times_ = free_steps_ = 0;
  released_.fill(false);
  window_ = {};
  examined_.fill(kNoNode);
  first_after_graph_ = kNoThread;
  tail_taken_ = 0;
  if (purpose != Purpose::kFollow) tail_.clear();
}

void Director::PlanToExtend(const Setting& setting, bool wakes_loops) {
  Plan(Purpose::kExtend, setting);
  wakes_loops_ = wakes_loops;
}

void Director::PlanToProbe(const Setting& setting, int lane,
                           WaitingLoops::Repetition loop) {
  Plan(Purpose::kProbe, setting);
  report_.lane = lane;
  loop_ = std::move(loop);
}

// A read-modify-write is one step, which comes where its write does.
void Director::PlanToFollow(const Setting& setting,
                            std::span<const NodeIndex> order, int next_thread) {
  using enum GraphNode::Kind;
  Plan(Purpose::kFollow, setting);
  first_after_graph_ = next_thread;
  turns_.clear();
  for (const NodeIndex id : order) {
    const GraphNode& node = graph()[id];
    if (node.kind == kWrite && node.exclusive) {
      const GraphNode& read = graph()[node.previous];
      if (read.role == GraphNode::Role::kStep && read.exclusive)
        turns_.push_back(node.previous);
    } else if (node.kind == kCall || node.kind == kReturn ||
               (node.role == GraphNode::Role::kStep && !node.exclusive)) {
      turns_.push_back(id);
    }
  }
  std::reverse(turns_.begin(), turns_.end());
}

std::optional<ExecutionPlan> Director::Next(const ExecutionSummary& /*last*/) {
  return std::exchange(plan_, std::nullopt);
}

uint32_t Director::ChooseBranch(uint32_t count, Branching::Rarity rarity) {
  if (!run_.active() || count == 1) return 0;
  const int lane = run_.LaneOf(execution_.thread());
  const NodeIndex id = run_.Pass(lane, GraphNode::Kind::kChoice, [&] {
    const NodeIndex choice = graph().Append(lane, GraphNode::Kind::kChoice);
    graph()[choice].site = count;
    branching_.DecideChoice(choice, count, rarity);
    return choice;
  });
  if (id != kNoNode && graph()[id].site != count) run_.StopAt(nullptr, nullptr);
  return run_.active() ? static_cast<uint32_t>(graph()[id].value) : 0;
}

uint32_t Director::Choose(Choice::Kind kind, uint32_t count) {
  if (kind == Choice::Kind::kStore) return 0;
  report_.met_spurious_chance |= kind == Choice::Kind::kSpurious;
  return ChooseBranch(count, kind == Choice::Kind::kSpurious
                                 ? Branching::Rarity::kSpurious
                                 : Branching::Rarity::kUsual);
}

int64_t Director::EndOfWindow() const {
  const int64_t start = execution_.causal_time().start();
  return start +
         (window_.start == start ? window_.length : VirtualClock::kSecond);
}

// Short waits could otherwise add up to more than any long one beside them.
bool Director::IsWithinWindow(const Event& wait) {
  const bool is_within = execution_.semantics().timeouts != Timeouts::kShort ||
                         wait.deadline < EndOfWindow() - Scheduler::kTogether;
  report_.met_end_of_window |= !is_within;
  return is_within;
}

bool Director::EndsWaitEarly(const Event& wait) {
  report_.met_timeout = true;
  return IsWithinWindow(wait) &&
         ChooseBranch(2, Branching::Rarity::kEarlyTimeout) != 0;
}

bool Director::IsItsTurn(NodeIndex id) {
  if (purpose_ != Purpose::kFollow) return true;
  while (!turns_.empty() && graph()[turns_.back()].is_in(run_.done()))
    turns_.pop_back();
  return !turns_.empty() && turns_.back() == id;
}

// Such a step has no node, so it is the same whenever it is taken.
bool Director::IsFreeStep(const Event& event) {
  const int lane = run_.LaneOf(event.thread);
  if (released_[lane]) return true;
  if (event.kind == EventKind::kAwaitIdle) return false;
  if (scheduler_.WaitOf(event.thread) == Scheduler::Wait::kNone) return true;
  return event.object == nullptr &&
         scheduler_.MayTimeOutAtAnyStep(event.thread) &&
         (event.timeout <= 0 || IsWithinWindow(event));
}

// Most steps are atomic accesses, which need none of the rest.
[[gnu::always_inline]] inline bool Director::CanStep(int thread,
                                                     const Offer& offer) {
  const Event* const event = scheduler_.NextEventOf(thread);
  if (purpose_ != Purpose::kExtend || event == nullptr ||
      event->kind < EventKind::kLoad || event->kind > EventKind::kUpdate)
    return CanTakeAnyStep(thread, offer);
  const int lane = run_.LaneOf(thread);
  const NodeIndex next = run_.NextOf(lane);
  if (next == kNoNode) return false;
  const GraphNode& node = graph()[next];
  if (node.role != GraphNode::Role::kStep) return CanTakeAnyStep(thread, offer);
  if (!run_.IsReady(next) || node.blocked || LacksWrite(node)) return false;
  released_[lane] = false;
  free_steps_ = 0;
  return true;
}

bool Director::CanTakeAnyStep(int thread, const Offer& offer) {
  const int lane = run_.LaneOf(thread);
  const Event* const event = scheduler_.NextEventOf(thread);
  NodeIndex next = run_.NextOf(lane);
  // A worker's step with no event is a call or a return.
  if (event == nullptr)
    return thread >= kMaxWorkers || !scheduler_.in_parallel() ||
           IsItsTurn(next);
  for (; next != kNoNode && graph()[next].role == GraphNode::Role::kLeading;
       next = run_.NextOf(lane)) {
    const GraphNode& node = graph()[next];
    if (node.kind != GraphNode::Kind::kWrite) {
      if (node.site != run_.SiteOf(*event)) break;
      if (node.blocked || !run_.IsReady(next)) return false;
    }
    released_[lane] = !node.is_access();
    if (released_[lane])
      window_ = {execution_.causal_time().start(),
                 static_cast<int64_t>(node.value)};
    run_.RunLeading(next, *event);
    if (!run_.active()) return false;
  }
  const bool can =
      !run_.HasNodes(*event)
          ? IsFreeStep(*event)
          : next != kNoNode && graph()[next].role == GraphNode::Role::kStep &&
                !graph()[next].blocked && !LacksWrite(graph()[next]) &&
                run_.IsReady(next) && IsItsTurn(next);
  if (!can || !Contains(offer.enabled, thread)) return false;
  released_[lane] = false;
  free_steps_ = run_.HasNodes(*event) ? 0 : free_steps_ + 1;
  if (free_steps_ == kMostFreeSteps)
    run_.StopAt("a long loop that shares nothing", event);
  return true;
}

int Director::PickWithinGraph(const Offer& offer) {
  if (offer.running != kNoThread && CanStep(offer.running, offer))
    return offer.running;
  // To look at one thread may run nodes that another was waiting for.
  for (bool is_first = true;; is_first = false) {
    const LaneClock before = run_.done();
    for (const int thread : scheduler_.live()) {
      if ((thread != offer.running || !is_first) && run_.active() &&
          CanStep(thread, offer))
        return thread;
    }
    if (before.Includes(run_.done())) return kNoThread;
  }
}

bool Director::HasRunWholeGraph() {
  for (int lane = 0; lane < graph().lanes(); ++lane) {
    const NodeIndex next = run_.NextOf(lane);
    if (next == kNoNode || graph()[next].kind == GraphNode::Kind::kStop)
      continue;
    const Event* const event =
        lane < run_.lanes() && Contains(scheduler_.live(), run_.ThreadOf(lane))
            ? scheduler_.NextEventOf(run_.ThreadOf(lane))
            : nullptr;
    if ((!graph()[next].blocked && !LacksWrite(graph()[next])) ||
        event == nullptr) {
      run_.StopAt(nullptr, event);
      return false;
    }
    run_.NoteBlocked(next, *event);
  }
  return run_.active();
}

// A word may have a later store than the one that the loop keeps reading.
void Director::StartProbe() {
  held_back_.clear();
  for (const NodeIndex id :
       WaitingLoops::WatchingReads(graph(), report_.lane, loop_.sites.size())) {
    std::optional<Event> load = run_.LoadOf(id);
    if (!load || ValueIn(*load) == graph()[id].value) continue;
    load->value = ValueIn(*load);
    PutValue(*load, load->read = graph()[id].value);
    held_back_.push_back(*load);
  }
  run_.Stop();
}

void Director::EndProbe() {
  for (const Event& load : held_back_) {
    if (ValueIn(load) == load.read) PutValue(load, load.value);
  }
  Leave(Ending::kDiscarded);
}

int Director::Probe(const Offer& offer) {
  const int thread = run_.ThreadOf(report_.lane);
  const Event* const event = Contains(offer.enabled, thread)
                                 ? scheduler_.NextEventOf(thread)
                                 : nullptr;
  if (event == nullptr || report_.probed_steps == WaitingLoops::kLongestProbe)
    return kNoThread;
  if (!run_.HasNodes(*event))
    return ++free_steps_ < kMostFreeSteps ? thread : kNoThread;
  if (std::count(loop_.sites.begin(), loop_.sites.end(), run_.SiteOf(*event)) ==
      0)
    return kNoThread;
  free_steps_ = 0;
  ++report_.probed_steps;
  return thread;
}

void Director::Leave(Ending ending) {
  if (std::exchange(has_left_, true)) return;
  report_.ending = ending;
  report_.done = run_.done();
  execution_.StopBeingDirected();
}

int Director::Pick(const Offer& offer) {
  const bool was_within = !has_left_;
  if (report_.next_thread != kNoThread) {
    made_plain_access_[report_.next_thread] =
        plain_accesses_ != execution_.plain_accesses();
  }
  plain_accesses_ = execution_.plain_accesses();
  while (!has_left_) {
    int next = kNoThread;
    if (probing_) {
      next = Probe(offer);
      if (next == kNoThread) EndProbe();
    } else if (!run_.active()) {
      Leave(Ending::kObstructed);
    } else if (branching_.conflicts() || is_hopeless_) {
      Leave(Ending::kDiscarded);
    } else if (next = PickWithinGraph(offer);
               next == kNoThread && run_.active() && HasRunWholeGraph()) {
      if (purpose_ == Purpose::kExtend) next = Extend(offer);
      if (purpose_ == Purpose::kFollow) Leave(Ending::kComplete);
      probing_ = purpose_ == Purpose::kProbe;
      if (probing_) StartProbe();
    }
    if (next >= 0) return report_.next_thread = next;
  }
  if (!was_within) return PickAfterGraph(offer);
  return report_.next_thread = Contains(offer.enabled, first_after_graph_)
                                   ? first_after_graph_
                                   : offer.enabled[0];
}

// An execution that is followed has more steps, for its calls and returns, and
// sees loops sooner. So it takes the steps that have events as they were taken.
int Director::PickAfterGraph(const Offer& offer) {
  int next = offer.running != kNoThread ? offer.running : offer.ready[0];
  const auto has_event = [&](int thread) {
    return scheduler_.NextEventOf(thread) != nullptr;
  };
  if (purpose_ != Purpose::kFollow) {
    if (has_event(next)) tail_.push_back(static_cast<int16_t>(next));
  } else if (tail_taken_ < tail_.size() && has_event(next) &&
             Contains(offer.enabled, tail_[tail_taken_])) {
    next = tail_[tail_taken_];
    tail_taken_ += has_event(next) ? 1 : 0;
  }
  return next;
}

void Director::NoteObstacle(const GraphRun::Obstacle& obstacle) {
  const std::string site =
      obstacle.event ? execution_.stacks().LocationOf(*obstacle.event).site
                     : "";
  report_.ending =
      obstacle.what != nullptr ? Ending::kObstructed : Ending::kDiffered;
  obstacle_ = obstacle.what != nullptr
                  ? absl::StrCat("the search cannot follow ", obstacle.what,
                                 site.empty() ? "" : ", at ", site)
                  : absl::StrCat(kDoesNotRepeat,
                                 site.empty() ? "" : "; they differ at ", site);
}

bool Director::HasLeftNodesOut() const {
  for (int lane = 0; lane < graph().lanes(); ++lane) {
    const NodeIndex last = WaitingLoops::LastBeforeWaiting(graph(), lane);
    if (last != kNoNode && !graph()[last].is_in(report_.done)) return true;
  }
  return false;
}

void Director::OnEnd(bool finished) {
  if (!has_left_) report_.done = run_.done();
  report_.values_moved = run_.values_moved();
  if (run_.obstacle()) return NoteObstacle(*run_.obstacle());
  if (!finished) return;
  if (!has_left_ && (branching_.conflicts() || is_hopeless_)) {
    report_.ending = Ending::kDiscarded;
  } else if (!has_left_ && HasLeftNodesOut()) {
    NoteObstacle({});
  } else if (purpose_ == Purpose::kExtend &&
             report_.ending == Ending::kComplete) {
    listener_.OnComplete();
  }
}

void Director::Carry(Parcel& parcel) {
  branching_.Carry(parcel);
  loops_.Carry(parcel);
  listener_.Carry(parcel);
  parcel.Carry(report_, loop_.sites, loop_.rounds, loop_.first, loop_.key,
               loop_.values, tail_, obstacle_, waiting_site_);
}

}  // namespace linstress
