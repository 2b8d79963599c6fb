// Commands on a whole program. `linstress cc` links the harness into each
// program that it builds, so such a command runs there: the program is started
// with a request in its environment, and takes that up before its constructors.

#ifndef LINSTRESS_HARNESS_CLI_PROGRAMS_H_
#define LINSTRESS_HARNESS_CLI_PROGRAMS_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/cli/console.h"
#include "harness/cli/flags.h"
#include "harness/runtime/whole_program.h"
#include "harness/target/free_form.h"

// Each program that `linstress cc` links has a section of this name.
#define LINSTRESS_PROGRAM_SECTION ".linstress_program_2"

namespace linstress {

inline constexpr const char* kRequestVariable = "LINSTRESS_REQUEST";

struct HostedProgram {
  ProgramImage image;
  // This is the value that kRequestVariable had.
  std::string request;
  // The command line may name several bundles, and this process is to replay
  // one.
  std::string bundle;
  // It then leaves its outcomes in this file.
  std::string outcomes = {};
};

// It is null unless this process is a program that has taken up a request.
extern constinit const HostedProgram* hosted_program;

// Takes up the request in the environment, and returns the exit code.
int HostProgram(const ProgramImage& image);

// Replaces this process with the flags' program. It returns only an error.
absl::Status BecomeProgram(const Flags& flags);

// Has the program of a bundle replay it. The console adopts the outcome.
absl::Status ReplayInProgram(const Flags& flags, const std::string& bundle,
                             const Invocation& stored, Console& console);
// The program calls this as it begins that replay.
void ReportToParent(Console& console);

// The rest are for a hosted program. This returns it with these arguments.
Invocation InvocationWith(std::vector<std::string> arguments);
// Each of these two registers the program as a target.
const Target& RegisterProgram(const std::string& name,
                              const Invocation& invocation);
const Target& RegisterProgram(const Flags& flags);
// Runs it by itself, in this process.
[[noreturn]] void RunUnscheduled(const Invocation& invocation);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_PROGRAMS_H_
