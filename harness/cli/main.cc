// linstress::main: every command, for whichever targets the program registers.

#include <algorithm>
#include <csignal>
#include <map>
#include <new>

#include "harness/cli/commands.h"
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
  const absl::StatusOr<Flags> flags = ParseFlags(arguments);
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
      {"mutate", MutateCommand}};
  for (const std::string& warning : flags->warnings) console.Warn(warning);
  RegisterBuiltInTargets();
  CatchInterrupts();
  return commands.at(flags->command)(*flags, console);
}

}  // namespace
}  // namespace linstress

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv, argv + argc);
  linstress::Console console(
      arguments[0],
      std::count(arguments.begin(), arguments.end(), "--json") > 0);
  absl::Status status;
  try {
    status = linstress::Dispatch(arguments, console);
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError("out of memory");
  } catch (const std::exception& error) {
    status = absl::InternalError(error.what());
  }
  if (!status.ok()) console.Fail(status);
  return console.Finish();
}
