#include "harness/cli/command_line.h"

#include <algorithm>
#include <csignal>
#include <map>
#include <new>

#include "checker/util/status.h"
#include "harness/cli/commands.h"
#include "harness/cli/compiler.h"
#include "harness/cli/programs.h"
#include "harness/cli/reports/reports.h"
#include "harness/subjects/subjects.h"

namespace linstress {
namespace {

void CatchInterrupts() {
  Interrupted() = false;
  // Without SA_RESTART, so that a read of standard input ends too.
  struct sigaction action = {};
  action.sa_handler = [](int /*signal*/) { Interrupted() = true; };
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Ignored, a child's status would be lost; and a full quota is an error.
  std::signal(SIGCHLD, SIG_DFL);
  std::signal(SIGXFSZ, SIG_IGN);
}

absl::Status Dispatch(const std::vector<std::string>& arguments,
                      Console& console) {
  if (arguments.size() > 1 && arguments[1] == "--complete")
    RegisterBuiltInTargets();
  absl::StatusOr<Flags> flags = ParseFlags(arguments);
  if (!flags.ok()) return flags.status();
  if (flags->command.empty()) {
    Console(arguments[0], /*json=*/false).Say(flags->help);
    return absl::OkStatus();
  }
  const std::map<std::string, decltype(&RunCommand)> commands = {
      {"run", RunCommand},         {"check", CheckCommand},
      {"explore", ExploreCommand}, {"replay", ReplayCommand},
      {"tune", TuneCommand},       {"campaign", CampaignCommand},
      {"merge", MergeCommand},     {"list", ListCommand},
      {"mutate", MutateCommand},   {"verify", VerifyCommand}};
  if (hosted_program != nullptr && !hosted_program->bundle.empty()) {
    ReportToParent(console);
  } else {
    RETURN_IF_ERROR(StartReports(*flags, console));
  }
  const bool of_a_program =
      !flags->program.empty() && flags->command != "replay";
  if (of_a_program && hosted_program == nullptr) return BecomeProgram(*flags);
  for (const std::string& warning : flags->warnings) console.Warn(warning);
  if (hosted_program == nullptr) RegisterBuiltInTargets();
  CatchInterrupts();
  if (flags->each_test) return ExploreEachTest(*flags, console);
  if (of_a_program) flags->targets = {RegisterProgram(*flags).name};
  return commands.at(flags->command)(*flags, console);
}

}  // namespace

int RunCommandLine(const std::vector<std::string>& arguments) {
  if (arguments.size() > 1 && (arguments[1] == "cc" || arguments[1] == "c++")) {
    Console console(arguments[0], /*json=*/false);
    console.Complain(BecomeCompiler(arguments));
    return console.Finish();
  }
  const auto end = std::find(arguments.begin(), arguments.end(), "--");
  Console console(arguments[0],
                  std::count(arguments.begin(), end, "--json") > 0);
  absl::Status status;
  try {
    status = Dispatch(arguments, console);
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError("out of memory");
  } catch (const std::exception& error) {
    status = absl::InternalError(error.what());
  }
  if (!status.ok()) console.Fail(status);
  return console.Finish();
}

}  // namespace linstress
