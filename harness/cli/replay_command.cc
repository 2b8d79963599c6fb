// `replay`.

#include <unistd.h>

#include <csignal>
#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/strings/numbers.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "harness/cli/commands.h"
#include "harness/cli/programs.h"
#include "harness/cli/target_flags.h"
#include "harness/replay/replay.h"
#include "harness/target/registry.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

bool UnderDebugger() {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "TracerPid:") continue;
  return status >> word && word != "0";
}

absl::Status RestartUnderDebugger(const Flags& flags) {
  std::vector<std::string> words = {
      "gdb",    "-q",
      "-ex",    "handle SIGILL nostop noprint pass",
      "-ex",    "run",
      "-ex",    "backtrace",
      "--args", fs::read_symlink("/proc/self/exe")};
  words.insert(words.end(), flags.arguments.begin() + 1, flags.arguments.end());
  if (hosted_program != nullptr)
    setenv(kRequestVariable, hosted_program->request.c_str(), /*replace=*/1);
  return Invalid("--break-at: ", Execute(std::move(words)).message(),
                 "; run this command under your debugger");
}

absl::StatusOr<ReplayResult> Debug(const Flags& flags, const Bundle& bundle,
                                   const Target& target) {
  if (!bundle.failure.recording)
    return Invalid(
        "--break-at needs a schedule; replay it once without, to pin one");
  const std::vector<std::string>& sites = bundle.failure.recording->sites;
  size_t number = 0;
  if (absl::SimpleAtoi(flags.break_at, &number)) {
    if (number < 1 || number > sites.size())
      return Invalid("--break-at: the steps are 1 to ", sites.size());
  } else if (std::count(sites.begin(), sites.end(), flags.break_at) == 0) {
    return At("--break-at", Unknown("site", flags.break_at, sites));
  }
  if (!UnderDebugger()) return RestartUnderDebugger(flags);
  return ReplayHere(bundle, target, [&](size_t step, const std::string& site) {
    // The final reads come after the last step, and share its number.
    if (step == number || site == flags.break_at) {
      number = 0;
      raise(SIGTRAP);
    }
  });
}

absl::Status ReplayOne(const Flags& flags, const std::string& target_name,
                       const fs::path& folder, Console& console) {
  ASSIGN_OR_RETURN(Bundle bundle, ReadBundle(folder));
  if (hosted_program != nullptr) {
    Invocation invocation = bundle.invocation.value_or(Invocation());
    invocation.program = InvocationWith({}).program;
    if (flags.program.size() > 1)
      invocation.arguments.assign(flags.program.begin() + 1,
                                  flags.program.end());
    RegisterProgram(bundle.target, invocation);
  } else if (bundle.invocation && target_name.empty()) {
    return ReplayInProgram(flags, folder, *bundle.invocation, console);
  } else if (!flags.program.empty()) {
    return Invalid(folder.string(), " is not the bundle of a whole program");
  }
  if (bundle.free_form && target_name.empty() &&
      !FindTarget(bundle.target).ok()) {
    return Invalid(folder.string(), " is of the test ", Quoted(bundle.target),
                   ", which this program does not have; give the command to "
                   "the program that has it, "
                   "or run that with LINSTRESS_REPLAY=",
                   ShellWord(folder.string()), " if its main is GoogleTest's");
  }
  ASSIGN_OR_RETURN(
      const Target* target,
      At((folder / "manifest.json").string(),
         FindTarget(target_name.empty() ? bundle.target : target_name)));
  console.Say("replay ", target->name, ": a failure (",
              Name(bundle.failure.kind), ") of ", bundle.target, ", scenario ",
              bundle.scenario.name, ", seed ", bundle.seed, "\n");
  const ReplayOptions options{
      target, flags.duration, flags.real_threads,
      [&](const std::string& sentence) { console.Say(sentence, "\n"); }};
  ASSIGN_OR_RETURN(ReplayResult result,
                   At(folder.string(), flags.break_at.empty()
                                           ? Replay(bundle, folder, options)
                                           : Debug(flags, bundle, *target)));
  Json outcome = Outcome(result);
  if (result.failure && !flags.out.empty() &&
      result.failure->history.has_model()) {
    outcome = ReportFailure(flags, console,
                            {target, bundle.scenario, bundle.seed}, result);
  } else if (result.failure) {
    outcome["failure"]["bundle"] = folder.string();
    console.Say("\n", FormatFailure(*result.failure), "\n");
  }
  for (const Failure& other : result.more_failures) {
    console.Say(other.label, "\n  ", Name(other.kind), ": ", other.summary,
                other.folder.empty() ? "" : "\n  Its bundle is ",
                other.folder.string(), "\n\n");
  }
  for (const std::string& warning : result.warnings) console.Warn(warning);
  console.Say(Name(result.verdict), ": ",
              result.failure
                  ? target->name + " fails (" + Name(result.failure->kind) + ")"
              : result.verdict == Verdict::kPass
                  ? target->name + " does not fail"
                  : result.reason,
              "\n");
  outcome["target"] = target->name;
  outcome["seed"] = bundle.seed;
  outcome["bundle"] = folder.string();
  outcome["exact"] = result.exact;
  if (result.diverged_at) outcome["diverged_at"] = *result.diverged_at;
  outcome["schedules"] = result.schedules;
  outcome["rounds"] = result.rounds;
  outcome["failed_rounds"] = result.failed_rounds;
  if (result.needed_rounds > 0) outcome["needed_rounds"] = result.needed_rounds;
  if (result.needed_duration)
    outcome["needed_seconds"] = absl::ToInt64Seconds(*result.needed_duration);
  console.Conclude(outcome);
  return absl::OkStatus();
}

// If `target` is empty, each bundle is replayed against its own.
absl::Status ReplayEach(const Flags& flags, const std::string& target,
                        Console& console) {
  const auto fail = [&](const absl::Status& error, const std::string& bundle) {
    Json about = {{"bundle", bundle}};
    if (!target.empty()) about["target"] = target;
    console.Fail(error, about);
  };
  const char* separator = "";
  for (const std::string& input : flags.inputs) {
    const absl::StatusOr<std::vector<fs::path>> folders = FindBundles(input);
    if (!folders.ok()) fail(folders.status(), input);
    for (const fs::path& folder : folders.value_or(std::vector<fs::path>())) {
      if (folders->size() > 1 || flags.inputs.size() > 1)
        console.Say(std::exchange(separator, "\n"), "== ", folder.string(),
                    "\n");
      const absl::Status status = ReplayOne(flags, target, folder, console);
      if (!status.ok()) fail(status, folder);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ReplayCommand(const Flags& flags, Console& console) {
  if (hosted_program != nullptr)
    return ReplayOne(flags, "", hosted_program->bundle, console);
  if (!flags.break_at.empty() && HasSeveralTargets(flags))
    return Invalid("--break-at is for one target at a time");
  return ForEachTarget(flags, console, [&](const std::string& target) {
    return ReplayEach(flags, target, console);
  });
}

}  // namespace linstress
