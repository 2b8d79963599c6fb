#include "harness/explore/sandbox.h"

#include <cxxabi.h>
#include <unistd.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/failure/hints.h"
#include "harness/util/fatal_signals.h"

namespace linstress {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(5);
constexpr const char* kNoSyncPolicy = "no sync policy";

// A fiber that crashes is abandoned like one that deadlocks, so that a crash
// has a schedule and can be shrunk.
void AbortExecution(int signal) {
  auto* executor = static_cast<Executor*>(internal::current_scheduler);
  if (executor == nullptr) {
    std::signal(signal, SIG_DFL);
    raise(signal);
    return;
  }
  executor->Abort(
      {FailureKind::kCrash, absl::StrCat(SignalName(signal), ", in ",
                                         ThreadName(executor->thread()))});
}

// The same for exit(). A thread's destructors are the first thing that it runs,
// so the target's static objects are still whole.
void AbortOnExit() {
  static int in_this_module;
  abi::__cxa_thread_atexit(
      [](void* /*unused*/) {
        auto* executor = static_cast<Executor*>(internal::current_scheduler);
        if (executor == nullptr) return;
        AbortOnExit();
        executor->Abort(
            {FailureKind::kCrash,
             "exit() was called, in " + ThreadName(executor->thread())});
      },
      nullptr, &in_this_module);
}

absl::Status CannotExplore(const Target& target, absl::string_view why) {
  return absl::FailedPreconditionError(
      absl::StrCat("target ", Quoted(target.name), " cannot be explored: ", why,
                   ". Use `run` to stress it on real threads."));
}

}  // namespace

absl::StatusOr<std::vector<Sandbox::Report>> Sandbox::Run(
    const Work& work, absl::Duration stuck_after,
    const std::function<void()>& tick) {
  if (target_.set_up_thread) {
    return CannotExplore(
        target_,
        "it has set-up for each thread, and the controlled scheduler's "
        "fibers share one thread");
  }
  std::vector<std::unique_ptr<Child>> children;
  for (int i = 0; i < children_; ++i) {
    ASSIGN_OR_RETURN(children.emplace_back(),
                     Child::Start([&] { return RunChild(work, i); }));
  }
  std::vector<Report> reports(children_);
  std::vector<uint64_t> steps(children_);
  // In ticks, so that a stopped machine does not count.
  std::vector<int64_t> idle(children_);
  for (int running = children_; running > 0;) {
    running = 0;
    for (int i = 0; i < children_; ++i) {
      if (children[i]->WaitFor(kTick)) continue;
      ++running;
      const uint64_t done = counts_[i].steps + counts_[i].schedules;
      idle[i] = std::exchange(steps[i], done) == done ? idle[i] + 1 : 0;
      if (!Interrupted() && idle[i] * kTick < stuck_after) continue;
      reports[i].gave_up =
          Interrupted()
              ? "interrupted"
              : "a thread ran or blocked for " +
                    absl::FormatDuration(stuck_after) +
                    " without a sync-policy access, where the scheduler "
                    "cannot switch; does it use std::mutex or std::atomic?";
      children[i]->Kill();
    }
    if (tick) tick();
  }
  for (int i = 0; i < children_; ++i) {
    if (!reports[i].gave_up.empty()) continue;
    ASSIGN_OR_RETURN(reports[i], Read(*children[i]));
  }
  return reports;
}

std::string Sandbox::RunChild(const Work& work, int child) const {
  SignalStack stack;
  stack.UseOnThisThread();
  HandleFatalSignals(AbortExecution);
  AbortOnExit();
  Trials trials(target_, conditions_, counts_[child]);
  if (!trials.UsesSyncPolicy()) return kNoSyncPolicy;
  const std::optional<Trials::Recorded> recorded = work(trials, child);
  if (!recorded) return "";
  const Recording& recording = *recorded->failure.recording;
  std::ostringstream history;
  if (!recorded->failure.history.operations().empty())
    WriteHistory(recorded->failure.history, history);
  return Compact({{"failed", recorded->failed},
                  {"recording", ToJson(recording)},
                  {"table", recording.table},
                  {"frames", recording.frames},
                  {"history", history.str()}});
}

absl::StatusOr<Sandbox::Report> Sandbox::Read(const Child& child) const {
  Report report;
  if (child.killed()) {
    report.gave_up =
        "a process was killed from outside, perhaps for lack of memory";
    return report;
  }
  if (child.output() == kNoSyncPolicy) {
    return CannotExplore(
        target_,
        "its operations use no TestSync::Atomic or TestSync::Mutex, so the "
        "scheduler has nowhere to switch (see linstress/sync.h)");
  }
  if (child.succeeded() && child.output().empty()) return report;
  Trials::Recorded& recorded =
      report.recorded.emplace(Trials::Recorded{true, {}});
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
  failure.recording->table = json["table"];
  failure.recording->frames = json["frames"];
  failure.recording->drawing = PartsOf(target_).drawing();
  failure.kind = failure.recording->kind;
  if (const std::string history = json["history"]; !history.empty()) {
    ASSIGN_OR_RETURN(
        failure.history,
        ParseHistory(history, {.model = target_.model, .other_models = {}}));
  }
  if (recorded.failed && failure.kind == FailureKind::kNonLinearizable)
    RETURN_IF_ERROR(AddWitness(failure));
  failure.summary = failure.recording->summary;
  if (recorded.failed) AddHints(failure, target_);
  return report;
}

}  // namespace linstress
