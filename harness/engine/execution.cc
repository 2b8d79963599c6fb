// An execution from its start to its end, and the lives of its threads.

#include "harness/engine/execution.h"

#include <cxxabi.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "harness/engine/steps.h"
#include "harness/util/fatal_signals.h"
#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

// A thread that is ending is later resumed so that it can exit. So if its end
// brings a finding, it must first leave the scheduler's frames.
struct AbortedAtThreadEnd {};

}  // namespace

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

void Execution::Abort(Finding finding) {
  finding_ = std::move(finding);
  if (std::exchange(at_thread_end_, false)) throw AbortedAtThreadEnd();
  table_.fiber(thread()).SwitchTo(*caller_);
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

template <typename Function>
void* Execution::Guarded(const Function& function) {
  internal::current_scheduler = &policy_;
  const auto crash = [&](const char* text, bool unwound) {
    Event event(EventKind::kCrash, nullptr, 0, nullptr);
    event.text = text;
    event.failed = unwound;
    Perform(event);
  };
  std::string exception;
  try {
    return function();
  } catch (const abi::__forced_unwind&) {
    // Only a thread that the code under test spawned may exit.
    if (thread() >= kFirstSpawned) throw;
    current_runtime = nullptr;
    crash("pthread_exit() was called", /*unwound=*/false);
  } catch (...) {
    current_runtime = nullptr;
    exception = DescribeCurrentException();
  }
  crash(exception.c_str(), /*unwound=*/true);
  return nullptr;
}

const Fiber& Execution::FiberOfBody(int thread) {
  return table_.Ensure(thread, [&] {
    const auto routine = [this, thread] {
      return Guarded([&]() -> void* {
        while (RunBodyThread(thread)) continue;
        current_runtime = this;
        return nullptr;
      });
    };
    return Fiber::Work{routine, [this]() -> Fiber& { return EndThread(); }};
  });
}

void Execution::PrepareBodyThread(int thread, int parent) {
  if (exits_[thread]) table_.Reclaim(thread);
  exits_[thread] = false;
  const Fiber& fiber = FiberOfBody(thread);
  memory_of_[thread] = {fiber.stack(), fiber.handle(), nullptr};
  if (graph_.active()) graph_.AddThread(thread, parent);
  if (!keeps_views_) return;
  has_view_[thread] ? views().Order(parent, thread)
                    : views().AddThread(thread, parent);
  has_view_[thread] = true;
}

// The fiber goes on from here when the thread is next started.
[[gnu::always_inline]] inline bool Execution::RunBodyThread(int thread) {
  body_->RunThread(thread);
  if (exits_[thread]) return false;
  if (thread != kMainThread) {
    // The body may have started the thread again at once.
    if (Fiber& next = scheduler_.Remove(); &next != &table_.fiber(thread))
      table_.fiber(thread).SwitchTo(next);
    return true;
  }
  Finish();
  return true;
}

void Execution::Finish() {
  // The threads that are left may end, or fall idle as a pool's do.
  if (scheduler_.live().size() > 1) {
    Event end(EventKind::kAwaitIdle, nullptr, 0, nullptr);
    end.site = "the end";
    end.switching = Switching::kIfBlocked;
    end.thread = static_cast<int16_t>(thread());
    StepWhenEnabled(end, /*timed=*/false);
  }
  for (Detector* detector : want_plain_accesses_) detector->OnEnd();
  table_.fiber(thread()).SwitchTo(*caller_);
}

// Any steps that the other threads take meanwhile could have come before the
// process ended.
void Execution::Exit(int status) {
  FinishNativeAccess();
  memory_of_[thread()].exit_frame = __builtin_frame_address(0);
  // The parent of a process sees only one byte of its status.
  if (static_cast<uint8_t>(status) == 0) Finish();
  const std::string text =
      absl::StrCat("exit status ", static_cast<uint8_t>(status));
  Event event(EventKind::kCrash, nullptr, 0, nullptr);
  event.text = text.c_str();
  Perform(event);
}

void Execution::AwaitSpawnedThreads() {
  while (scheduler_.live().size() > 1) {
    Event join(EventKind::kJoin, nullptr, 0, nullptr);
    join.site = "the end";
    join.thread = static_cast<int16_t>(thread());
    join.other_thread = scheduler_.live().back();
    StepWhenEnabled(join, /*timed=*/false);
  }
  if (keeps_views_) views().OrderAll();
  for (int other = kFirstSpawned; other < kThreadIds; ++other) {
    if (spawned_[other] && graph_.active())
      graph_.Order(other, thread(), std::memory_order_acquire);
  }
}

void Execution::Order(int from, int to) {
  if (keeps_views_) views().Order(from, to);
  if (graph_.active()) graph_.Order(from, to, std::memory_order_acquire);
}

void Execution::Start(int thread, int parent) {
  PrepareBodyThread(thread, parent);
  SetUnjoined(thread, true);
  scheduler_.Add(thread);
}

void Execution::JoinAll() {
  if (!concurrent()) return;
  scheduler_.RunUntilBodyThreadsEnd();
  for (int other = 0; other < kFirstSpawned; ++other) {
    if (!unjoined_[other]) continue;
    Order(other, thread());
    SetUnjoined(other, false);
  }
}

void Execution::RunInstead(int other) {
  PrepareBodyThread(other, thread());
  scheduler_.RunInstead(other);
  Order(other, thread());
}

const Fiber& Execution::FiberOfSpawned(int thread) {
  return table_.Ensure(thread, [&] {
    const auto routine = [this, thread] {
      return Guarded([&] {
        stacks_.StartAt(thread, CallStacks::kOperationRoot);
        // A strategy then knows the thread's first event before it picks that.
        if (scheduler_.free_form()) {
          Event begin(EventKind::kSwitchPoint, nullptr, 0, nullptr);
          begin.site = kStartOfAThread;
          Perform(begin);
        }
        if (commuting()) scheduler_.EndEmptyStep();
        const ThreadTable::Spawned& spawned = table_.spawned(thread);
        return target_call_.Routine(spawned.routine, spawned.argument);
      });
    };
    return Fiber::Work{routine, [this]() -> Fiber& { return EndThread(); }};
  });
}

void Execution::Spawn(Event& event) {
  // A trace is easier to read if each number stands for one thread.
  const int child = event.other_thread =
      table_.Add(scheduler_.live(),
                 scheduler_.free_form() ? spawned_ : std::bitset<kThreadIds>());
  static_assert(kMaxSpawned == 256);
  if (child == kNoThread) Refuse("starting a 257th thread", event.code);
  ++threads_spawned_;
  ++scheduler_.summary().threads_started;
  CountChange();
  table_.spawned(child) = {event.routine, event.argument};
  const Fiber& fiber = FiberOfSpawned(child);
  table_.fiber(child).InheritSignalMask();
  event.handle = fiber.handle();
  const ThreadMemory& last = memory_of_[child];
  const bool has_one_origin =
      !spawned_[child] ||
      (last.started_at == event.code && last.starter_stack == event.stack);
  memory_of_[child] = {fiber.stack(),
                       fiber.handle(),
                       event.argument,
                       event.stack_bytes > Fiber::kStackBytes,
                       has_one_origin ? event.code : nullptr,
                       event.stack};
  PublishNotice(event);
  // The stack may have been another thread's.
  if (spawned_[child]) {
    Event stack(EventKind::kNewMemory, fiber.stack().data(),
                fiber.stack().size(), event.code);
    Perform(stack);
  } else {
    scheduler_.locks().Forget(fiber.stack().data(), fiber.stack().size());
  }
  spawned_[child] = true;
  if (keeps_views_) views().AddThread(child, event.thread);
  if (graph_.active()) graph_.AddThread(child, event.thread);
  // A detached thread that had this number stays unjoined for good.
  unjoined_[child] = false;
  SetUnjoined(child, true);
  scheduler_.Add(child);
}

Fiber& Execution::EndThread() {
  current_runtime = nullptr;
  internal::current_scheduler = nullptr;
  try {
    at_thread_end_ = true;
    FinishNativeAccess();
    Fiber& next = scheduler_.Remove();
    at_thread_end_ = false;
    return next;
  } catch (const AbortedAtThreadEnd&) {
    return *caller_;
  }
}

void Execution::Join(Event& event) {
  const int child = event.other_thread = table_.Find(event.handle);
  const auto check_unjoined = [&] {
    if (table_.Find(event.handle) == kNoThread)
      Fault(MisuseAt(event, "join of a thread that has already been joined"));
  };
  // A thread's handle is an address in its stack.
  if (pthread_equal(event.handle, memory_of_[kMainThread].handle) != 0 &&
      event.thread != kMainThread && scheduler_.free_form())
    Refuse("joining the main thread", event.code);
  if (child == kNoThread && !IsOnFixedStack(event.handle))
    Refuse("joining a thread from before the fork", event.code);
  check_unjoined();
  event.error = child == event.thread            ? EDEADLK
                : table_.spawned(child).detached ? EINVAL
                                                 : 0;
  if (event.error != 0) return;
  StepWhenEnabled(event, clock_.CanReach(event.deadline));
  if (commuting() &&
      (event.failed || scheduler_.MayTimeOutAtAnyStep(event.thread)))
    graph_.StopAt("a join that may time out", &event);
  if (event.failed) return;
  check_unjoined();
  // A thread that ended in an earlier execution has no view in this one.
  if (unjoined_[child]) {
    Order(child, event.thread);
    if (keeps_views_) views().RetireThread(child);
  }
  SetUnjoined(child, false);
  event.argument = table_.Reclaim(child);
}

void Execution::Detach(Event& event) {
  const int child = table_.Find(event.handle);
  event.error = child == kNoThread ? ESRCH : 0;
  if (child != kNoThread) table_.spawned(child).detached = true;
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
