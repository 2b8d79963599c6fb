#include "harness/trials/sandbox.h"

#include <execinfo.h>
#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

#include <array>
#include <nlohmann/json.hpp>
#include <sstream>

#include "absl/time/clock.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/bodies/operations/parts.h"
#include "harness/failure/hints.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/machine_hooks.h"
#include "harness/target/itself.h"
#include "harness/util/fatal_signals.h"
#include "harness/util/tasks.h"

namespace linstress {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(5);
constexpr const char* kNothingSeen = "nothing seen";
constexpr int kWhereAreYou = SIGUSR2;

Sandbox::Stack* stack_to_fill = nullptr;

// A fiber that crashes is abandoned like one that deadlocks, so that a crash
// has a schedule and can be shrunk.
void AbortExecution(int signal) {
  current_runtime = PolicyScheduler::CurrentRuntime();
  if (const InRuntime runtime; runtime)
    runtime.Crash(SignalName(signal).c_str());
  std::signal(signal, SIG_DFL);
  raise(signal);
}

// These end a process too. One from outside does what it did before.
constexpr std::array kEndingSignals = {SIGPIPE, SIGUSR1, SIGHUP,
                                       SIGQUIT, SIGINT,  SIGTERM};

void AbortIfOwnSignal(int signal, siginfo_t* info, void* /*context*/) {
  if (info->si_pid == getpid() && info->si_code <= 0)
    return AbortExecution(signal);
  if (signal == SIGINT || signal == SIGTERM) return;
  std::signal(signal, SIG_DFL);
  raise(signal);
}

void CatchEndingSignals() {
  struct sigaction action = {};
  action.sa_sigaction = AbortIfOwnSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  for (const int signal : kEndingSignals) {
    // Each child of ours ignores the last two, so that its parent can end it.
    struct sigaction before = {};
    if (sigaction(signal, nullptr, &before) == 0 &&
        (before.sa_handler == SIG_DFL || signal == SIGINT || signal == SIGTERM))
      sigaction(signal, &action, nullptr);
  }
}

// A process that the target forks runs by itself, on the one thread that it
// has.
void LeaveSchedulerInFork() {
  if (std::exchange(current_runtime, nullptr) == nullptr) return;
  internal::current_scheduler = nullptr;
  HandleFatalSignals(SIG_DFL);
}

void NoteWhereStuck(int signal) {
  if (const pid_t child = Isolation::Running()) kill(child, signal);
  // Of real threads, only the running one is in the target.
  if (const InRuntime runtime; runtime) {
    stack_to_fill->count =
        backtrace(stack_to_fill->frames.data(),
                  static_cast<int>(stack_to_fill->frames.size()));
    // Its call must not return, as if it had been interrupted.
    while (true) pause();
  }
}

absl::Status CannotExplore(const Target& target, absl::string_view why) {
  return absl::FailedPreconditionError(
      absl::StrCat("target ", Quoted(target.name), " cannot be explored: ", why,
                   ". Use `run` to stress it on real threads."));
}

}  // namespace

void CatchTargetsCrashes() {
  static auto* const stack = new SignalStack;
  stack->UseOnThisThread();
  HandleFatalSignals(AbortExecution);
  CatchEndingSignals();
  pthread_atfork(nullptr, nullptr, LeaveSchedulerInFork);
  // The first call loads the unwinder, which a signal handler must not do.
  void* frame = nullptr;
  backtrace(&frame, 1);
}

absl::StatusOr<std::vector<Sandbox::Report>> Sandbox::Run(const Duty& duty) {
  struct Slot {
    std::unique_ptr<Child> child;
    uint64_t done = 0;
    // It is counted in ticks, so that a stopped machine does not count.
    int64_t idle = 0;
  };
  if (conditions_.races && HasInstrumentedCode())
    RETURN_IF_ERROR(OwnSuppressions().status());
  Fiber::ChooseKind();
  const Stopwatch stopwatch;
  std::vector<Slot> slots(children_);
  const auto start = [&](int i) -> absl::Status {
    slots[i] = {};
    PrepareToStepLibraries();
    if (BodyKindOf(target_).needs_own_process() || conditions_.isolates)
      Isolation::LearnFromEarlierSandboxes();
    ASSIGN_OR_RETURN(slots[i].child,
                     Child::Start([&] { return RunChild(duty, i); }));
    return absl::OkStatus();
  };
  for (int i = 0; i < (duty.in_turn ? 1 : children_); ++i)
    RETURN_IF_ERROR(start(i));
  std::vector<Report> reports(children_);
  for (int running = children_; running > 0;) {
    const absl::Duration wait = kTick / running;
    for (int i = 0; i < children_; ++i) {
      Slot& slot = slots[i];
      if (slot.child == nullptr) continue;
      if (slot.child->WaitFor(wait)) {
        ASSIGN_OR_RETURN(reports[i], Read(*slot.child, i));
        if (reports[i].gave_up.empty() && !reports[i].recorded && duty.again &&
            duty.again(i)) {
          RETURN_IF_ERROR(start(i));
          continue;
        }
      } else {
        const uint64_t done =
            counts_[i].steps + counts_[i].schedules + counts_[i].heartbeat;
        slot.idle = std::exchange(slot.done, done) == done ? slot.idle + 1 : 0;
        const bool late = stopwatch.Elapsed() > duty.limit;
        if (!Interrupted() && !late && slot.idle * kTick < stuck_after_)
          continue;
        reports[i].gave_up =
            Interrupted() ? "interrupted"
            : late        ? absl::StrCat(
                                "one execution did not end in ",
                                absl::FormatDuration(duty.limit),
                                "; make the test shorter, or the duration longer")
                   : DescribeStuck(*slot.child, stuck_at_[i]);
      }
      slot.child.reset();
      --running;
      if (duty.in_turn && running > 0) RETURN_IF_ERROR(start(i + 1));
    }
    if (duty.tick) duty.tick();
  }
  return reports;
}

std::string Sandbox::DescribeStuck(const Child& child, Stack& stack) const {
  stack.count = 0;
  for (const Task& thread : ReadTasks(child.pid()))
    tgkill(child.pid(), thread.id, kWhereAreYou);
  for (const Stopwatch stopwatch;
       stack.count == 0 && stopwatch.Elapsed() < absl::Seconds(1);)
    absl::SleepFor(kTick);
  // A model runs outside the scheduler.
  if (stack.count == 0 && IsItself(*target_.model))
    return "as its own model, on one thread, the structure did not return in " +
           absl::FormatDuration(stuck_after_);
  std::string text =
      "a thread ran or blocked for " + absl::FormatDuration(stuck_after_);
  if (stack.count > 0) {
    const std::vector<Code> frames =
        TargetsStack(std::span(stack.frames).first(stack.count));
    // It names the call that the target made, and not what the library does
    // within it.
    size_t call = 0;
    while (call + 1 < frames.size() &&
           IsStandardModule(FramesAt(frames[call + 1])[0].module))
      ++call;
    const Location location = Locate(frames);
    absl::StrAppend(&text, " in ",
                    FramesAt(frames[call])[0].QualifiedFunction(),
                    location.file.empty() ? "" : ", at " + location.site, ",");
  }
  return text +
         " with no step at which the scheduler could switch; it does not model "
         "system calls that block, or a spin in code with no instrumentation";
}

std::string Sandbox::RunChild(const Duty& duty, int child) const {
  if (duty.quiet) {
    const int nowhere = open("/dev/null", O_WRONLY);
    dup2(nowhere, STDOUT_FILENO);
    if (!kSanitized) dup2(nowhere, STDERR_FILENO);
  }
  // The fibers' threads take turns, and need no arenas of their own.
  if (!kSanitized) mallopt(M_ARENA_MAX, 1);
  CatchTargetsCrashes();
  stack_to_fill = &stuck_at_[child];
  std::signal(kWhereAreYou, NoteWhereStuck);
  // It is never destroyed: that would run the threads' destructors unscheduled.
  Trials& trials = *new Trials(target_, conditions_, counts_[child]);
  trials.WarmUp();
  if (conditions_.warms_up && !trials.execution().sources().process &&
      trials.execution().events() == 0 && !trials.refused() &&
      !trials.instrumented() && !trials.WarmUpFailure())
    return kNothingSeen;
  const std::optional<Recorded> recorded = duty.work(trials, child);
  if (!recorded || trials.refused()) return "";
  const Recording& recording = *recorded->failure.recording;
  std::ostringstream history;
  if (!recorded->failure.history.operations().empty())
    WriteHistory(recorded->failure.history, history);
  // A stored schedule does not say which operation each step is of.
  std::vector<uint16_t> operations;
  for (const Choice& choice : recording.schedule.choices) {
    if (choice.is_step()) operations.push_back(choice.operation);
  }
  return Compact({{"operations", operations},
                  {"failed", recorded->failed},
                  {"recording", ToJson(recording)},
                  {"closed_cycle", recording.closed_cycle},
                  {"hints", recorded->failure.hints},
                  {"table", recording.table},
                  {"frames", recording.frames},
                  {"stacks", recording.stacks},
                  {"lines", ToJson(recording.lines)},
                  {"output", recorded->failure.output},
                  {"history", history.str()}});
}

absl::StatusOr<Sandbox::Report> Sandbox::Read(const Child& child,
                                              int index) const {
  Report report{counts_[index].refusal.Get(), {}};
  if (!report.gave_up.empty()) return report;
  if (child.killed()) {
    report.gave_up =
        "a process was killed from outside, perhaps for lack of memory";
    return report;
  }
  if (child.ended_by(SIGALRM)) {
    report.gave_up =
        "the target's alarm went off, in real time, while the scheduler was "
        "slowing it down";
    return report;
  }
  if (child.output() == kNothingSeen) {
    return CannotExplore(target_,
                         "its code is not instrumented and uses no "
                         "TestSync::Atomic or TestSync::Mutex, so the "
                         "scheduler has nowhere to switch; build it with "
                         "linstress_instrument(), and not with -static");
  }
  if (child.succeeded() && child.output().empty()) return report;
  Recorded& recorded = report.recorded.emplace(Recorded{true, {}});
  Failure& failure = recorded.failure;
  failure.history.set_model(target_.model);
  if (!child.succeeded()) {
    failure.kind = FailureKind::kCrash;
    failure.summary = "the target's process " + child.Ending() +
                      "; any report of its own is on standard error";
    return report;
  }
  ASSIGN_OR_RETURN(const Json json, ParseJson(child.output()));
  recorded.failed = json["failed"];
  ASSIGN_OR_RETURN(failure.recording, RecordingFromJson(json["recording"]));
  failure.recording->closed_cycle = json["closed_cycle"];
  failure.recording->table = json["table"];
  failure.recording->frames = json["frames"];
  failure.recording->stacks = json["stacks"];
  failure.recording->lines = SourceLinesIn(json);
  failure.output = json["output"];
  failure.recording->drawing = PartsOf(target_).drawing();
  failure.kind = failure.recording->kind;
  failure.hints = json["hints"];
  if (const std::string history = json["history"]; !history.empty()) {
    ASSIGN_OR_RETURN(failure.history,
                     ParseHistory(history, {.model = target_.model,
                                            .other_models = {},
                                            .logged = true}));
  }
  if (failure.recording->table.empty()) return report;
  size_t step = 0;
  for (Choice& choice : failure.recording->schedule.choices) {
    if (choice.is_step()) choice.operation = json["operations"][step++];
  }
  if (recorded.failed && failure.kind == FailureKind::kNonLinearizable)
    RETURN_IF_ERROR(AddWitness(failure));
  failure.summary = failure.recording->summary;
  if (recorded.failed) AddHints(failure, target_);
  return report;
}

}  // namespace linstress
