#include "harness/cli/programs.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <iostream>
#include <memory>
#include <nlohmann/json.hpp>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/cli/command_line.h"
#include "harness/platform/elf_file.h"
#include "harness/platform/symbols.h"
#include "harness/target/registry.h"
#include "harness/util/files.h"
#include "harness/util/gtest_failures.h"
#include "harness/util/own_files.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// An argument may have any byte, so each is written in Base64. The first
// two words are the bundle, and the file for the outcomes of its replay.
std::string FormatRequest(const Flags& flags, const std::string& bundle = "",
                          const std::string& outcomes = "") {
  std::string request = absl::StrCat(absl::Base64Escape(bundle), " ",
                                     absl::Base64Escape(outcomes));
  for (const std::string& argument : flags.arguments)
    absl::StrAppend(&request, " ", absl::Base64Escape(argument));
  return request;
}

absl::StatusOr<std::string> FindBuiltProgram(const std::string& name) {
  const std::optional<std::filesystem::path> path = FindExecutable(name);
  if (std::error_code error;
      !path && std::filesystem::is_regular_file(name, error)) {
    return Invalid(Quoted(name),
                   absl::StrContains(name, '/')
                       ? " is not executable"
                       : " is not on the PATH; write ./ before it");
  }
  if (!path) return Invalid("there is no program ", Quoted(name), " to run");
  const std::unique_ptr<ElfFile> file = ElfFile::Open(*path);
  if (file == nullptr) {
    return Invalid(Quoted(name),
                   " is a script or the like; name the program that it starts, "
                   "which `linstress cc` or `linstress c++` must have built");
  }
  if (!file->HasSection(LINSTRESS_PROGRAM_SECTION)) {
    return Invalid(
        Quoted(name),
        " was not built for this: compile and link it with `linstress cc` or "
        "`linstress c++` as the compiler, and not with -static");
  }
  return std::filesystem::absolute(*path).lexically_normal().string();
}

absl::Status Become(const std::string& program, const std::string& request) {
  setenv(kRequestVariable, request.c_str(), /*replace=*/1);
  // Or each execution would bind its libraries' calls again.
  setenv("LD_BIND_NOW", "1", /*replace=*/0);
  // Code that hashes or orders the addresses of statics then repeats itself.
  personality(personality(0xFFFFFFFF) | ADDR_NO_RANDOMIZE);
  return Execute({program});
}

// Keeps the words that a program's `argv` points to.
class ProgramStart {
 public:
  explicit ProgramStart(const Invocation& invocation)
      : folder_(invocation.folder), words_(invocation.arguments) {
    words_.insert(words_.begin(), invocation.program);
    argv_ = ArgumentVector(words_);
  }

  [[noreturn]] void Run(bool strict) {
    // A bundle from another machine runs where it is replayed.
    [[maybe_unused]] const int error = chdir(folder_.c_str());
    RunWholeProgram(hosted_program->image, argv_.data(), strict);
  }

 private:
  const std::string folder_;
  std::vector<std::string> words_;
  std::vector<char*> argv_;
};

}  // namespace

constinit const HostedProgram* hosted_program = nullptr;

int HostProgram(const ProgramImage& image) {
  auto* const hosted = new HostedProgram{image, getenv(kRequestVariable), ""};
  hosted->image.destructors = *new std::vector(ProgramsDestructors());
  // The program may start itself again, as a death test does.
  unsetenv(kRequestVariable);
  std::vector<std::string> words = absl::StrSplit(hosted->request, ' ');
  for (std::string& word : words)
    absl::Base64Unescape(std::string(word), &word);
  if (words.size() < 3) words.resize(3);
  hosted->bundle = words[0];
  hosted->outcomes = words[1];
  hosted_program = hosted;
  google_test_is_constructed = false;
  if (&kHasOurMain == nullptr)
    return RunCommandLine({words.begin() + 2, words.end()});
  std::cerr << "error: this program's main is linstress's, so give it the "
               "command itself, as in `"
            << program_invocation_short_name << " explore`\n";
  return 2;
}

absl::Status BecomeProgram(const Flags& flags) {
  ASSIGN_OR_RETURN(const std::string program,
                   FindBuiltProgram(flags.program[0]));
  return Become(program, FormatRequest(flags));
}

absl::Status ReplayInProgram(const Flags& flags, const std::string& bundle,
                             const Invocation& stored, Console& console) {
  const absl::StatusOr<std::string> program = FindBuiltProgram(
      flags.program.empty() ? stored.program : flags.program[0]);
  if (!program.ok() && flags.program.empty()) {
    return Invalid(program.status().message(),
                   "; to name another, add `-- PROGRAM`");
  }
  RETURN_IF_ERROR(program.status());
  const int made = memfd_create("outcomes", MFD_CLOEXEC);
  const int file = fcntl(made, F_DUPFD, kFirstSpareFile);
  close(made);
  const absl::Cleanup closer = [file] { close(file); };
  const std::string outcomes = absl::StrCat("/proc/self/fd/", file);
  std::cout.flush();
  const pid_t child = fork();
  if (child == 0) {
    const absl::Status failed =
        Become(*program, FormatRequest(flags, bundle, outcomes));
    std::cerr << "error: " << failed.message() << "\n";
    _exit(2);
  }
  int status = 0;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
    continue;
  const absl::StatusOr<Json> concluded = ReadJsonFile(outcomes);
  if (child < 0 || !WIFEXITED(status) || !concluded.ok()) {
    return absl::UnavailableError(
        absl::StrCat(Quoted(*program), " did not finish the replay"));
  }
  console.Adopt(WEXITSTATUS(status), *concluded);
  return absl::OkStatus();
}

void ReportToParent(Console& console) {
  console.ReportTo([](const Json& outcomes) {
    return WriteFile(hosted_program->outcomes, Compact(outcomes));
  });
}

Invocation InvocationWith(std::vector<std::string> arguments) {
  std::error_code error;
  return {program_invocation_name, std::move(arguments),
          std::filesystem::current_path(error)};
}

const Target& RegisterProgram(const std::string& name,
                              const Invocation& invocation) {
  const auto start = std::make_shared<ProgramStart>(invocation);
  RegisterTarget(MakeFreeFormTarget(
      name,
      {[start = start.get(), owner = start] { start->Run(/*strict=*/true); },
       invocation}));
  return AllTargets().back();
}

const Target& RegisterProgram(const Flags& flags) {
  return RegisterProgram(
      std::string(BaseName(flags.program[0])),
      InvocationWith({flags.program.begin() + 1, flags.program.end()}));
}

void RunUnscheduled(const Invocation& invocation) {
  ProgramStart(invocation).Run(/*strict=*/false);
}

}  // namespace linstress
