#include "harness/trials/trials.h"

#include <cstdlib>
#include <string_view>
#include <utility>

#include "harness/bodies/operations/parts.h"
#include "harness/runtime/machine_hooks.h"
#include "harness/strategies/branching_off.h"
#include "harness/strategies/replay.h"

namespace linstress {
namespace {

// Only this thread writes, so it needs no locked instruction.
void Add(std::atomic<uint64_t>& count, uint64_t more) {
  count.store(count.load(std::memory_order_relaxed) + more,
              std::memory_order_relaxed);
}

Execution::Options EngineOptions(const Target& target,
                                 const Conditions& conditions) {
  // A built-in target may have been given a user's instrumented copy of some
  // inline function.
  const bool sees_all = !conditions.policy_only && !IsBuiltIn(target) &&
                        LinstressInterposes != nullptr;
  const char* fast_paths = std::getenv("LINSTRESS_FAST_PATHS");
  return {.sources = {.compiler = sees_all && HasInstrumentedCode(),
                      .library = sees_all,
                      .extended = conditions.extended,
                      .volatiles =
                          conditions.semantics.volatiles == Volatile::kAtomic,
                      .process = BodyKindOf(target).needs_own_process()},
          .fast_paths =
              fast_paths == nullptr || std::string_view(fast_paths) != "off",
          .semantics = conditions.semantics};
}

// A lack of progress that would be passed over must not hide what follows it.
Conditions WithoutUnwantedChecks(const Target& target, Conditions conditions) {
  if (!target.lock_free.empty() && conditions.wanted &&
      !conditions.wanted({.kind = FailureKind::kProgress}))
    conditions.checks_lock_free = false;
  return conditions;
}

std::vector<LockFreedom::Call> CallsOf(const Target& target) {
  std::vector<LockFreedom::Call> calls;
  if (target.lock_free.empty()) return calls;
  for (const OperationSpec& spec : target.model->operations())
    calls.push_back({spec.name});
  for (const uint16_t kind : target.lock_free) calls[kind].lock_free = true;
  return calls;
}

}  // namespace

Trials::Trials(const Target& target, const Conditions& conditions,
               TrialCounts& counts)
    : target_(target),
      conditions_(WithoutUnwantedChecks(target, conditions)),
      counts_(counts),
      execution_(EngineOptions(target, conditions)),
      detectors_(execution_, counts.blind_spots,
                 {conditions.races, conditions.suppressions,
                  &counts.suppression_memo, &counts.heartbeat}),
      merged_tests_(execution_, counts.merged_test),
      leaks_(execution_, counts.blind_spots, counts.leak),
      lock_freedom_(execution_, CallsOf(target), counts.lock_free,
                    counts.heartbeat),
      editor_(execution_, conditions.edits,
              conditions.lists_edit_sites ? &counts.edit_sites : nullptr),
      runner_(BodyKindOf(target).MakeRunner(target, conditions, execution_,
                                            detectors_, counts.bodies)),
      isolation_(execution_.sources().process || conditions.isolates
                     ? std::make_unique<Isolation>()
                     : nullptr) {
  execution_.AddDetector(merged_tests_);
  if (!target.lock_free.empty()) execution_.AddDetector(lock_freedom_);
  if (!conditions.edits.empty() || conditions.lists_edit_sites)
    execution_.SetRewriter(editor_);
  // A built-in target has no long loops.
  if (IsBuiltIn(target)) detectors_.progress().set_patient(false);
  // Nor is a hang worth waiting for, if it would be passed over.
  if (conditions.wanted && !conditions.wanted({.kind = FailureKind::kHang}))
    detectors_.progress().set_patient(false);
}

void Trials::WarmUp() {
  warm_ = conditions_.warms_up;
  if (warm_) RunWarmUps(nullptr);
}

void Trials::RunWarmUps(const TestBody* before) {
  for (const Body& body : runner_->WarmUpsFor(before)) {
    // What a failure left behind would be in the way of whatever follows.
    if (abandoned_) return;
    Load(body, Phase::kWarmUp);
    const uint64_t before = Accesses();
    if (const std::optional<Finding> finding = Replay({});
        finding && !warm_up_failure_)
      warm_up_failure_ = Outline(finding).failure.recording;
    warm_ups_.push_back({body_->Store(), {execution_.log()}});
    first_uses_.emplace_back(body_, Accesses() - before);
  }
}

bool Trials::HasFirstUse() {
  return std::any_of(
      first_uses_.begin(), first_uses_.end(), [&](const auto& first) {
        Load(first.first, Phase::kWarmUp);
        // What the first run taught of its loops would change this one.
        execution_.SetBody(*runner_);
        const uint64_t before = Accesses();
        return abandoned_ || Replay({}) || Accesses() - before != first.second;
      });
}

std::optional<Recorded> Trials::WarmUpFailure() const {
  if (!warm_up_failure_) return std::nullopt;
  Recorded recorded{true, {}};
  recorded.failure.kind = warm_up_failure_->kind;
  recorded.failure.recording = warm_up_failure_;
  return recorded;
}

std::optional<Recorded> Trials::TearDown() {
  const Body body = abandoned_ ? nullptr : runner_->TearDown();
  if (body == nullptr) return std::nullopt;
  Load(body, Phase::kTearDown);
  const std::optional<Finding> finding = Replay({});
  return finding ? std::optional(Outline(finding)) : std::nullopt;
}

void Trials::SetBody(const Body& body) {
  if (warm_) RunWarmUps(body.get());
  if (remembers_) remembered_.push_back({body->Store(), {}});
  Load(body, Phase::kTest);
}

void Trials::Load(const Body& body, Phase phase) {
  const bool same = std::exchange(body_, body) == body;
  phase_ = phase;
  // An earlier body may have loaded a library.
  StepLibraries(Libraries::kNone);
  runner_->Load(*body_);
  // What is done only on first use is exempt.
  lock_freedom_.StartBody(/*checks=*/conditions_.checks_lock_free &&
                          conditions_.warms_up && phase == Phase::kTest);
  // What was learnt of a free-form body holds for all of its executions.
  if (same && runner_->is_free_form()) return;
  execution_.SetBody(*runner_);
  census_.Clear();
}

std::optional<Finding> Trials::Run(Strategy& strategy, Stop stop,
                                   Spectator* spectator) {
  while (!refused_) {
    const std::optional<ExecutionPlan> plan =
        strategy.Next(execution_.summary());
    if (!plan) break;
    std::optional<Finding> finding = Execute(strategy, *plan, spectator);
    if (!finding && plan->probes_loops) finding = FollowLeads();
    if (!refused_ && stop(finding)) return finding;
  }
  return std::nullopt;
}

std::optional<Finding> Trials::Run(Strategy& strategy, Spectator* spectator) {
  return Run(
      strategy,
      [](const std::optional<Finding>& finding) { return finding.has_value(); },
      spectator);
}

// These executions are no schedules of the search, so they are not counted.
std::optional<Finding> Trials::FollowLeads() {
  while (lock_freedom_.has_lead() && !refused_) {
    const ExecutionSummary before = execution_.summary();
    BranchingOff strategy(execution_.log(), lock_freedom_.TakeLead(),
                          [this] { return lock_freedom_.NextOfLead(); });
    std::optional<Finding> finding =
        Execute(strategy, *strategy.Next(before), nullptr);
    if (!refused_) UncountLast();
    if (finding) return finding;
    execution_.RestoreSummary(before);
  }
  return std::nullopt;
}

std::optional<Finding> Trials::Replay(const ChoiceLog& log,
                                      Spectator* spectator) {
  ReplayStrategy replay(log);
  return Run(replay, spectator);
}

std::optional<Finding> Trials::Execute(Strategy& strategy,
                                       const ExecutionPlan& plan,
                                       Spectator* spectator) {
  // An execution that is explained is the last of its process.
  const bool apart = isolation_ != nullptr &&
                     (execution_.sources().process || phase_ == Phase::kTest) &&
                     (spectator == nullptr || !spectator->explains());
  std::optional<Finding> finding = apart
                                       ? ExecuteApart(strategy, plan, spectator)
                                       : ExecuteHere(strategy, plan, spectator);
  if (plan.keeps_trail)
    census_.Learn(execution_.scheduler().trail(), execution_.log(),
                  execution_.summary());
  return finding;
}

std::optional<Finding> Trials::ExecuteApart(Strategy& strategy,
                                            const ExecutionPlan& plan,
                                            Spectator* spectator) {
  ++forks_;
  std::optional<Finding> finding;
  const absl::Status status = isolation_->Run(
      [&] { finding = ExecuteHere(strategy, plan, spectator); },
      [&](Parcel& parcel) {
        execution_.Carry(parcel);
        strategy.Carry(parcel);
        leaks_.Carry(parcel);
        bool found = finding.has_value();
        parcel.Carry(refused_, found);
        if (!found) return;
        if (!finding) finding.emplace();
        parcel.Carry(finding->kind, finding->summary, finding->hints,
                     finding->closed_cycle, finding->inconclusive);
      });
  if (!status.ok()) Refuse(status.message());
  return finding;
}

void Trials::Refuse(absl::string_view why) {
  refused_ = true;
  counts_.refusal.Set(why);
}

std::optional<Finding> Trials::ExecuteHere(Strategy& strategy,
                                           const ExecutionPlan& plan,
                                           Spectator* spectator) {
  runner_->Prepare(spectator);
  // A filter goes by the names of sites.
  std::optional<Finding> ended = execution_.Run(
      strategy, plan,
      conditions_.wanted || (spectator != nullptr && spectator->explains()));
  abandoned_ |= ended.has_value();
  counts_.blind_spots.NotePartlyFilled(Heap::Get().partly_filled());
  // This comes first, since a structure that is its own model runs in Judge.
  // What is made only once, on first use, is not reported.
  std::optional<Finding> leak =
      ended ? std::nullopt
            : leaks_.Check(/*reports=*/phase_ == Phase::kTest &&
                           conditions_.warms_up);
  std::optional<Finding> finding = runner_->Judge(std::move(ended));
  if (!finding) finding = std::move(leak);
  if (finding && !finding->inconclusive && conditions_.wanted &&
      !conditions_.wanted(SymptomOfLast(*finding))) {
    finding.reset();
    abandoned_a_failure_ |= abandoned_;
    Add(counts_.passed_over, 1);
  } else if (finding && !runner_->Stands(*finding)) {
    finding.reset();
    abandoned_a_failure_ |= abandoned_;
  }
  if (spectator != nullptr) spectator->OnEnd(finding);
  strategy.OnEnd(/*finished=*/!finding);
  if (finding && finding->inconclusive) {
    Refuse(finding->summary);
  } else if (phase_ == Phase::kTest) {
    if (remembers_) remembered_.back().schedules.push_back(execution_.log());
    Add(counts_.schedules, 1);
    Add(counts_.steps, execution_.steps());
    Add(counts_.operations, runner_->operations());
    if (execution_.summary().has_weak_orders)
      counts_.weak_orders.store(true, std::memory_order_relaxed);
  }
  return finding;
}

Symptom Trials::SymptomOfLast(const Finding& finding) const {
  Failure failure{
      .kind = finding.kind, .summary = finding.summary, .history = {}};
  failure.recording.emplace().claim = finding.claim;
  for (const ThreadSnapshot& snapshot : finding.snapshots)
    failure.stacks += "\n" + FormatStack(snapshot.stack);
  Symptom symptom = runner_->SymptomOfLast(std::move(failure));
  if (finding.kind == FailureKind::kDataRace) return symptom;
  for (const Event& load : execution_.stale_loads())
    symptom.stale_reads.insert(execution_.SiteOf(load));
  return symptom;
}

void Trials::UncountLast() {
  --counts_.schedules;
  counts_.operations -= runner_->operations();
}

// A built-in target's parts know its nodes by their addresses.
AllowedSettings Trials::allowed_settings() {
  return {.may_reuse_memory = !IsBuiltIn(target_),
          .may_read_stale = conditions_.memory == MemoryModel::kWeak,
          .may_reorder_stores = !conditions_.semantics.total_store_order,
          .lopsided = body_ != nullptr && body_->IsLopsided(),
          .free_form = runner_->is_free_form(),
          .census = &census_};
}

Recorded Trials::Outline(const std::optional<Finding>& finding) const {
  Recorded recorded{finding.has_value(), {}};
  Recording& recording = recorded.failure.recording.emplace();
  recording.program = body_->Store();
  recording.schedule = execution_.log();
  recording.sites.resize(execution_.steps());
  recording.conditions = conditions_;
  recording.tears_down = phase_ == Phase::kTearDown;
  // A warm-up is stored as an ordinary body, after the earlier ones, for a
  // process that has none.
  recording.conditions.warms_up &= phase_ != Phase::kWarmUp;
  recording.preludes = phase_ == Phase::kWarmUp ? warm_ups_ : remembered_;
  if (remembers_ && phase_ == Phase::kTest &&
      !recording.preludes.back().schedules.empty())
    recording.preludes.back().schedules.pop_back();
  std::erase_if(recording.preludes, [](const Prelude& prelude) {
    return prelude.schedules.empty();
  });
  if (finding) {
    recorded.failure.kind = recording.kind = finding->kind;
    recorded.failure.summary = finding->summary;
    recorded.failure.hints = finding->hints;
    recording.claim = finding->claim;
    recording.closed_cycle = finding->closed_cycle;
  }
  return recorded;
}

Recorded Trials::Follow(const Recording& recording, Spectator* spectator) {
  runner_->SelectClaims(
      [&](const std::string& claim) { return claim == recording.claim; });
  // With fewer events there are false races, which the recording did not
  // report.
  if (!conditions_.extended && recording.kind != FailureKind::kDataRace)
    detectors_.races().StopReporting();
  const auto set_body = [&](const ProgramText& text) {
    const BodyKind& kind = BodyKindOf(target_);
    const absl::StatusOr<Body> body = kind.Parse(text, target_);
    SetBody(body.ok() ? *body : *kind.Parse({}, target_));
  };
  for (const Prelude& prelude : recording.preludes) {
    set_body(prelude.program);
    for (const ChoiceLog& log : prelude.schedules) Replay(log);
  }
  if (const Body last = recording.tears_down ? runner_->TearDown() : nullptr) {
    Load(last, Phase::kTearDown);
  } else {
    set_body(recording.program);
  }
  lock_freedom_.set_excuses_first_waits(recording.kind !=
                                        FailureKind::kProgress);
  Recorded recorded = Outline(Replay(recording.schedule, spectator));
  recorded.failure.recording->preludes = recording.preludes;
  return recorded;
}

}  // namespace linstress
