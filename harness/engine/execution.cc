// An execution from its start to its end, and the calls of its body.

#include "harness/engine/execution.h"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "harness/engine/steps.h"

namespace linstress {

Execution::Execution(const Options& options)
    : Runtime(options.sources),
      options_(options),
      exclusive_(!Fiber::AreRealThreads()),
      caller_(Fiber::Current()) {}

void BeforeSignalMaskChanges() { Fiber::KeepSignalMasks(); }

void Execution::SetBody(Runnable& body) {
  body_ = &body;
  scheduler_.StartBody(body.is_free_form());
}

std::optional<Finding> Execution::Run(Strategy& strategy,
                                      const ExecutionPlan& plan,
                                      bool explains) {
  setting_ = plan.setting;
  weak_ = setting_.weak_memory;
  directed_ = plan.is_directed;
  set_commuting(setting_.commuting_steps);
  explaining_ = explains;
  allocations_.clear();
  stale_loads_.clear();
  heap_.StartExecution({.reuses = setting_.reuses_memory,
                        .reuses_own_only = commuting(),
                        .moves = setting_.moves_heap,
                        .fills = setting_.fills_memory && sources().extended,
                        .red_zones = sources().compiler && sources().extended,
                        .may_be_long = scheduler_.free_form()});
  clock_.StartExecution(setting_.nanoseconds);
  // A static lock stays held from one execution to the next. But where frees
  // are not seen, a lock that was left held may since have been freed.
  if (!sources().library) {
    scheduler_.locks().ForgetIf([&](int thread, bool /*inherited*/) {
      return thread < kFirstSpawned || !Contains(scheduler_.live(), thread);
    });
  }
  ExecutionPlan effective = plan;
  effective.skips_private_accesses &= options_.fast_paths;
  scheduler_.StartExecution(strategy, effective);

  keeps_views_ = weak_ || !options_.fast_paths;
  want_plain_accesses_.clear();
  want_synchronization_.clear();
  want_notices_.clear();
  for (Detector* detector : detectors_) {
    const Detector::Interests interests = detector->OnStart();
    if (interests.plain_accesses) want_plain_accesses_.push_back(detector);
    if (interests.synchronization) want_synchronization_.push_back(detector);
    if (interests.notices) want_notices_.push_back(detector);
    keeps_views_ |= interests.happens_before;
  }
  if (keeps_views_)
    memory_.StartExecution(weak_, semantics().total_store_order);
  if (plan.graph != nullptr || (weak_ && setting_.exact_memory))
    StartGraph(plan);
  plain_run_from_ = plain_accesses();
  plain_runs_ = 0;
  if (scheduler_.free_form()) {
    recent_values_.fill(0);
    draws_.fill(0);
    changes_at_reading_ = changes();
  }
  unjoined_.reset();
  spawned_.reset();
  unjoined_count_ = 0;
  has_view_.reset();
  PrepareBodyThread(kMainThread, kNoThread);
  for (const int thread : scheduler_.live()) {
    if (thread == kMainThread) continue;
    if (keeps_views_) views().AddThread(thread);
    if (graph_.active()) graph_.AddThread(thread, kNoThread);
    SetUnjoined(thread, true);
    spawned_[thread] = true;
  }
  UpdateFastPaths();

  caller_->SwitchTo(table_.fiber(kMainThread));

  graph_.End();
  observers_ = {};
  step_observer_ = nullptr;
  if (finding_) {
    scheduler_.Abandon();
    exits_.reset();
  }
  ExecutionSummary& summary = scheduler_.summary();
  summary.could_reuse_memory = heap_.could_reuse();
  summary.instrumented = stacks_.any();
  Setting& logged = scheduler_.log().setting;
  logged.reuses_memory = setting_.reuses_memory && heap_.could_reuse();
  logged.raced = plan.setting.raced;
  logged.moves_heap = setting_.moves_heap;
  logged.fills_memory = heap_.filled();
  logged.nanoseconds = clock_.was_read() ? setting_.nanoseconds : 0;
  return std::exchange(finding_, std::nullopt);
}

void Execution::RestoreSummary(ExecutionSummary earlier) {
  ExecutionSummary& summary = scheduler_.summary();
  earlier.found_sharing |= summary.found_sharing;
  earlier.has_weak_orders = summary.has_weak_orders;
  earlier.raced = summary.raced;
  summary = earlier;
}

void Execution::Carry(Parcel& parcel) {
  scheduler_.Carry(parcel);
  stacks_.Carry(parcel);
  uint64_t accesses = plain_accesses();
  parcel.Carry(accesses, events_, threads_spawned_, spawned_);
  if (parcel.packing()) return;
  set_plain_accesses(accesses);
  // A real thread that runs its own fiber would be missing from the child.
  if (Fiber::AreRealThreads()) return;
  FiberOfBody(kMainThread);
  for (int thread = kFirstSpawned; thread < kThreadIds; ++thread) {
    if (spawned_[thread]) FiberOfSpawned(thread);
  }
}

void Execution::OnStall(Stall stall, const Event* event) {
  for (Detector* detector : detectors_) detector->OnStall(stall, event);
  // Some detector must have ended the execution.
  if (stall >= Stall::kDeadlock) std::abort();
}

void Execution::SetUnjoined(int thread, bool unjoined) {
  if (unjoined_[thread] == unjoined) return;
  unjoined_[thread] = unjoined;
  unjoined_count_ += unjoined ? 1 : -1;
  if (unjoined_count_ == (unjoined ? 1 : 0)) UpdateFastPaths();
}

void Execution::UpdateFastPaths() {
  const bool tracks = keeps_views_ && (concurrent() || !options_.fast_paths);
  // The memory model has missed the stores of the single-threaded phase.
  if (tracks && !tracks_accesses_) memory_.ForgetStores();
  tracks_accesses_ = tracks;
  SkipPlainEventsUntil(0);
  if (commuting() && concurrent()) causal_time_.Start(clock_.Peek());
  scheduler_.SetStepsAlone((weak_ || directed_) && concurrent());
}

void Execution::BeginCall(int index, int kind, bool operation) {
  scheduler_.BeginCall(index, kind);
  stacks_.StartAt(thread(), operation ? CallStacks::kOperationRoot
                                      : CallStacks::kOtherRoot);
  if (commuting()) scheduler_.EndEmptyStep();
}

void Execution::EndCall(bool progress) {
  FinishNativeAccess();
  scheduler_.EndCall(progress);
  if (!progress) return;
  clock_.OnReturn();
  plain_runs_ = 0;
}

void Execution::AfterInvocation() {
  if (graph_.active() && scheduler_.in_parallel()) graph_.Call(thread());
  if (!weak_) return;
  views().Call(thread());
  scheduler_.EndEmptyStep();
}

void Execution::BeforeResponse(int operation) {
  FinishNativeAccess();
  if (weak_) {
    scheduler_.SchedulingPoint(operation);
    scheduler_.EndEmptyStep();
    views().Return(thread());
  }
  if (graph_.active() && scheduler_.in_parallel()) graph_.Return(thread());
}

void* Execution::Allocate(size_t size, size_t alignment, bool zeroed,
                          CallSite site) {
  Heap::Block* block = heap_.Allocate(thread(), size, alignment, zeroed);
  if (block == nullptr) {
    Refuse("a heap of that size", __builtin_return_address(0));
    return nullptr;
  }
  if (sources().compiler) {
    block->allocation = {heap_.execution(), thread(), steps(),
                         AllocationSite(site), stacks_.Of(thread())};
  }
  ++blocks_allocated_;
  if (explaining_) allocations_.push_back({block->memory, size});
  return block->memory;
}

int64_t Execution::Now() {
  if (clock_.ran_out())
    Refuse("a clock that runs for two centuries", __builtin_return_address(0));
  if (commuting() && (InGraph() || (concurrent() && scheduler_.is_directed())))
    return ReadCausalTime();
  if (!scheduler_.free_form()) return clock_.Watch(thread());
  if (std::exchange(changes_at_reading_, changes()) != changes())
    return clock_.ReadAfterWork(thread());
  return !clock_.was_read() ||
                 scheduler_.MayWatchClock(clock_.length_of_watching())
             ? clock_.Watch(thread())
             : clock_.ReadBriefly(thread());
}

// The log keeps the clock's phase, once the clock has been read.
bool Execution::DrawEntropy(uint64_t& bits) {
  if (!scheduler_.free_form()) return false;
  // Which thread is the first to draw must make no difference to a graph.
  if (!clock_.was_read() || commuting()) Now();
  scheduler_.summary().drew_entropy = true;
  bits = SubSeed(SubSeed(setting_.nanoseconds, thread()), draws_[thread()]++);
  return true;
}

uint32_t Execution::Choose(uint32_t count) {
  const uint32_t move = scheduler_.Ask(Choice::Kind::kMove, count);
  scheduler_.log().Add(Choice::Kind::kMove, move);
  ++scheduler_.summary().moves;
  if (step_observer_ != nullptr && scheduler_.free_form())
    step_observer_->OnChoice(count, move);
  return move;
}

void Execution::NoteRaced(Code code) {
  const Event access(EventKind::kRead, nullptr, 0, code);
  graph_.StopAt("a plain access that races", &access);
  if (!sources().extended) return;
  setting_.raced = RacedSites::With(setting_.raced, code);
  ExecutionSummary& summary = scheduler_.summary();
  const RacedSites* const more = RacedSites::With(summary.raced, code);
  summary.found_sharing |= std::exchange(summary.raced, more) != more;
}

uint64_t Execution::events() const {
  return std::accumulate(events_.begin(), events_.end(), uint64_t{0});
}

std::string Execution::SiteOf(const Event& event) const {
  return explaining_ || event.named() ? stacks_.LocationOf(event).site : "";
}

std::string Execution::SiteOf(Code code, uint32_t stack) const {
  return explaining_ ? Locate(stacks_.Unwind(code, stack)).site : "";
}

std::string Execution::UsersSiteOf(const Event& event) const {
  return explaining_ || event.named() ? stacks_.UsersLocationOf(event).site
                                      : "";
}

bool Execution::ExcusesRace(const Detector::RacingRead& race) const {
  return std::any_of(detectors_.begin(), detectors_.end(),
                     [&](Detector* one) { return one->ExcusesRace(race); });
}

void Execution::AddSnapshot(Finding& finding, ThreadSnapshot snapshot,
                            Code code, uint32_t stack) const {
  if (!explaining_ || code == nullptr) return;
  snapshot.stack = stacks_.Unwind(code, stack);
  finding.snapshots.push_back(std::move(snapshot));
}

void Execution::AddSnapshot(Finding& finding, const Event& event,
                            std::string what, const void* address) const {
  AddSnapshot(
      finding,
      {event.thread, steps(), std::move(what), {}, address, event.IsOfALock()},
      event.code, event.stack);
}

}  // namespace linstress
