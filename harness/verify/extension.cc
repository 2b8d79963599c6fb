// What the Director does once the whole graph has run: it stops the threads
// that wait, and adds the next node.

#include <algorithm>
#include <utility>

#include "harness/verify/director.h"

namespace linstress {
namespace {

// A thread that wakes on a timer would otherwise go on for ever.
constexpr int kMostIdleTimes = 100;

}  // namespace

// Returns null unless all of the lane's nodes have run, and it could have more.
Event* Director::EventOfFreeLane(int lane) const {
  const int thread = run_.ThreadOf(lane);
  return run_.NextOf(lane) == kNoNode && run_.LaneOf(thread) == lane &&
                 Contains(scheduler_.live(), thread)
             ? scheduler_.NextEventOf(thread)
             : nullptr;
}

// Returns whether the lane has just been round a loop and left no trace.
bool Director::CutIdleRound(int lane) {
  const NodeIndex last = graph().last(lane);
  if (examined_[lane] == last) return false;
  const Event* const event = EventOfFreeLane(lane);
  if (event == nullptr) return false;
  examined_[lane] = last;
  if (event->kind > EventKind::kUpdate || event->named() || event->native ||
      !run_.IsInSameCall(*event))
    return false;
  const NodeIndex first = loops_.FindIdleRound(graph(), lane, event->code);
  if (first == kNoNode || !run_.Repeats(*event, first)) return false;
  if (!wakes_loops_ || graph()[last].kind != GraphNode::Kind::kRead) {
    if (!WaitingLoops::Stop(graph(), lane, first)) Leave(Ending::kDiscarded);
    return true;
  }
  report_.lane = lane;
  report_.wait = {graph()[first].index, made_plain_access_[event->thread]};
  Leave(Ending::kMissedWait);
  return true;
}

bool Director::BlockKnownWaits() {
  for (int lane = 0; lane < graph().lanes() && waits_.size() > 0; ++lane) {
    const NodeIndex last = graph().last(lane);
    if (last == kNoNode || branching_.conflicts()) continue;
    GraphNode& read = graph()[last];
    if (read.kind != GraphNode::Kind::kRead || read.blocked || read.exclusive ||
        read.settled)
      continue;
    const std::optional<KnownWaits::Wait> wait = waits_.Find(graph(), last);
    if (!wait) continue;
    read.in_vain_from = std::min(read.in_vain_from, wait->in_vain_from);
    if (branching_.Block(last)) continue;
    is_hopeless_ = true;
    return false;
  }
  return true;
}

int Director::ExtendLane(int lane, const Offer& offer) {
  const int thread = run_.ThreadOf(lane);
  Event* const event = EventOfFreeLane(lane);
  if (event == nullptr || !run_.HasNodes(*event) ||
      (event->kind == EventKind::kWait && !Contains(offer.enabled, thread)))
    return kNoThread;
  free_steps_ = 0;
  // A wait that could only time out is left for when all threads are idle.
  if (event->kind == EventKind::kWait && !run_.IsLeaving(lane) &&
      scheduler_.WaitOf(thread) != Scheduler::Wait::kNone)
    return kNoThread;
  const bool has_begun =
      graph().last(lane) != kNoNode &&
      graph()[graph().last(lane)].role == GraphNode::Role::kLeading;
  if (std::optional<WaitingLoops::Repetition> loop =
          has_begun ? std::nullopt
                    : WaitingLoops::Find(graph(), lane, run_.SiteOf(*event))) {
    const WaitingLoops::Kind kind = loops_.Classify(*loop);
    if (kind == WaitingLoops::Kind::kUnknown) {
      report_.lane = lane;
      loop_ = *std::move(loop);
      Leave(Ending::kNeedsProbe);
      return kLookAgain;
    }
    if (kind != WaitingLoops::Kind::kEnds) {
      if (kind == WaitingLoops::Kind::kWaits && waiting_site_.empty())
        waiting_site_ = execution_.stacks().LocationOf(*event).site;
      if (!WaitingLoops::Stop(graph(), lane, loop->first, loop->changes))
        Leave(Ending::kDiscarded);
      graph()[graph().last(lane)].foiled = kind == WaitingLoops::Kind::kFoiled;
      return kLookAgain;
    }
  }
  // An access may crash, so its own thread adds it.
  if (event->kind <= EventKind::kUpdate) return thread;
  report_.read_clock |= event->kind == EventKind::kSwitchPoint;
  run_.Extend(*event);
  return kLookAgain;
}

// Returns the waits that are to end, now that no thread can go on. Those are
// the first that are due, and the sleeps that end within the next window. That
// lasts for a second, unless a long timeout comes sooner.
std::vector<const Event*> Director::FirstToTimeOut(
    const Offer& offer, int64_t& end_of_window) const {
  std::vector<const Event*> waits;
  int64_t earliest = kNever;
  for (const int thread : scheduler_.live()) {
    const Event* const event = scheduler_.NextEventOf(thread);
    if (event == nullptr) continue;
    const bool is_free = run_.NextOf(run_.LaneOf(thread)) == kNoNode &&
                         Contains(offer.enabled, thread);
    if (is_free && event->kind == EventKind::kAwaitIdle) return {event};
    if (!is_free &&
        scheduler_.WaitOf(thread) != Scheduler::Wait::kHeldBackTimeout &&
        scheduler_.WaitOf(thread) != Scheduler::Wait::kTimeout)
      continue;
    waits.push_back(event);
    earliest = std::min(earliest, std::max<int64_t>(event->deadline, 0));
  }
  if (earliest == kNever) return {};
  const auto is_due = [&](const Event* wait) {
    return wait->deadline <= earliest + Scheduler::kTogether;
  };
  const auto is_short = [&](const Event* wait) {
    return scheduler_.MayTimeOutAtAnyStep(wait->thread);
  };
  end_of_window = earliest + VirtualClock::kSecond;
  for (const Event* wait : waits) {
    if (!is_due(wait) && !is_short(wait))
      end_of_window = std::min(end_of_window, wait->deadline);
  }
  std::erase_if(waits, [&](const Event* wait) {
    return run_.NextOf(run_.LaneOf(wait->thread)) != kNoNode ||
           !Contains(offer.enabled, wait->thread) ||
           !(is_due(wait) ||
             (is_short(wait) && wait->object == nullptr &&
              wait->deadline < end_of_window - Scheduler::kTogether));
  });
  // A long timeout cannot end beside a loop that waits, nor in a lock's queue.
  if (std::none_of(waits.begin(), waits.end(), is_due)) waits.clear();
  return waits;
}

// All that the threads have done comes before the end of such a wait, so no
// later write revisits it. But a loop that waits is still going round.
int Director::PassIdleTime(const Offer& offer) {
  int64_t end_of_window = EndOfWindow();
  const std::vector<const Event*> waits = FirstToTimeOut(offer, end_of_window);
  if (waits.empty()) return kNoThread;
  if (++idle_times_ > kMostIdleTimes) {
    run_.StopAt("a thread that keeps timing out", waits[0]);
    return kLookAgain;
  }
  // Of several waits, each has a second node, so that all have ended before any
  // thread can notify another.
  for (int round = 0; round < (waits.size() == 1 ? 1 : 2); ++round) {
    LaneClock before;
    LaneClock past;
    for (int lane = 0; lane < graph().lanes(); ++lane) {
      const NodeIndex last = WaitingLoops::LastBeforeWaiting(graph(), lane);
      if (last == kNoNode) continue;
      before.Join(graph()[last].before);
      past.Join(graph()[last].past);
    }
    for (const Event* wait : waits) {
      GraphNode& idle = graph()[graph().Append(run_.LaneOf(wait->thread),
                                               GraphNode::Kind::kOrder)];
      idle.role = GraphNode::Role::kLeading;
      idle.site = run_.SiteOf(*wait);
      idle.value = end_of_window - execution_.causal_time().start();
      idle.before.Join(before);
      idle.past.Join(past);
    }
  }
  return kLookAgain;
}

int Director::Extend(const Offer& offer) {
  for (int lane = 0; lane < run_.lanes() && execution_.fast_paths(); ++lane) {
    if (CutIdleRound(lane)) return kLookAgain;
  }
  if (branching_.Settle()) {
    BlockKnownWaits();
    return kLookAgain;
  }
  for (int lane = 0; lane < run_.lanes(); ++lane) {
    if (const int next = ExtendLane(lane, offer); next != kNoThread)
      return next;
  }
  if (const int next = PassIdleTime(offer); next != kNoThread) return next;
  for (int lane = 0; lane < graph().lanes(); ++lane) {
    const NodeIndex last = graph().last(lane);
    report_.cut_retries |= last != kNoNode && graph()[last].foiled;
  }
  const bool stuck = !report_.cut_retries && WaitingLoops::AllAreStuck(graph());
  // A test may end while a thread that it has left behind goes round.
  const Event* const last = Contains(scheduler_.live(), kMainThread)
                                ? scheduler_.NextEventOf(kMainThread)
                                : nullptr;
  const bool is_over =
      stuck && last != nullptr && last->kind == EventKind::kAwaitIdle;
  report_.stuck = stuck && !is_over;
  Leave(is_over ? Ending::kComplete : Ending::kBlocked);
  return kLookAgain;
}

}  // namespace linstress
