#include "harness/cli/flags.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cmath>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "harness/campaign/journal.h"
#include "harness/cli/help_formats.h"
#include "harness/failure/bundle.h"
#include "harness/failure/recording.h"
#include "harness/platform/elf_file.h"

namespace linstress {
namespace {

using Names = std::vector<std::string>;

template <typename T>
absl::StatusOr<T> ParseWhole(const std::string& text, T min, T max) {
  T number = 0;
  if (absl::SimpleAtoi(text, &number) && number >= min && number <= max)
    return number;
  return Invalid("must be a whole number from ", min, " to ", max, ", not ",
                 Quoted(text));
}

absl::StatusOr<std::string> ParseText(const std::string& text) {
  if (text.empty()) return Invalid("must not be empty");
  return text;
}

absl::StatusOr<double> ParseShare(const std::string& text) {
  double share = 0;
  if (absl::SimpleAtod(text, &share) && share >= 0 && share <= 1) return share;
  return Invalid("must be a number from 0 to 1, not ", Quoted(text));
}

absl::StatusOr<size_t> ParseBytes(const std::string& text) {
  const std::string upper = absl::AsciiStrToUpper(text);
  absl::string_view number =
      absl::StripSuffix(absl::StripSuffix(upper, "B"), "I");
  const size_t unit = number.empty()
                          ? absl::string_view::npos
                          : absl::string_view("KMGT").find(number.back());
  if (unit != absl::string_view::npos) number.remove_suffix(1);
  double bytes = 0;
  if (absl::SimpleAtod(number, &bytes)) {
    bytes = std::ldexp(bytes, 10 * static_cast<int>(unit + 1));
    if (bytes >= 1 && bytes < 0x1p62) return static_cast<size_t>(bytes);
  }
  return Invalid("must be a size such as 512M or 4G, not ", Quoted(text));
}

absl::Status ParseShard(const std::string& text, Flags& flags) {
  const std::pair<std::string, std::string> parts =
      absl::StrSplit(text, absl::MaxSplits('/', 1));
  flags.has_shard = true;
  flags.shards = ParseWhole(parts.second, 1, kMaxShards).value_or(0);
  flags.shard = ParseWhole(parts.first, 1, flags.shards).value_or(0);
  return flags.shard > 0
             ? absl::OkStatus()
             : Invalid("must be I/N with I from 1 to N, such as 1/4, not ",
                       Quoted(text));
}

// Declares one command's flags. Each keeps its first error.
class Command {
 public:
  using Parser = std::function<absl::Status(const std::string&)>;

  Command(CLI::App& app, Flags& flags, absl::Status& error, const char* name,
          const char* about)
      : app_(*app.add_subcommand(name, about)), flags_(flags), error_(error) {
    app_.add_flag("--json", flags.json,
                  "Print one JSON object a line, and nothing else");
  }

  Command& Inputs(const char* name, const char* about, bool required = false) {
    app_.add_option(name, flags_.inputs, about)
        ->type_name("")
        ->required(required);
    return *this;
  }

  Command& Switch(const char* name, bool& out, const char* about) {
    app_.add_flag(name, out, about);
    return *this;
  }

  // Declares a flag that has one value. The last one given counts, so that a
  // script can override a command's flags by adding its own.
  Command& Parsed(const char* name, const std::string& type, const char* about,
                  const Parser& parse) {
    return Repeatable(
        name, type, about,
        [name, parse, &warnings = flags_.warnings,
         last = std::optional<std::string>()](const std::string& text) mutable {
          if (last && *last != text) {
            warnings.push_back(absl::StrCat(name, " takes one value, so ",
                                            Quoted(text), " replaces ",
                                            Quoted(*last)));
          }
          last = text;
          return parse(text);
        });
  }

  template <typename Out, typename Parse>
  Command& Value(const char* name, const std::string& type, Out& out,
                 const char* about, Parse parse) {
    return Parsed(name, type, about,
                  [&out, parse = std::move(parse)](const std::string& text) {
                    ASSIGN_OR_RETURN(out, parse(text));
                    return absl::OkStatus();
                  });
  }

  Command& Text(const char* name, const char* type, std::string& out,
                const char* about) {
    return Value(name, type, out, about, ParseText);
  }

  // Declares a flag that may be repeated, and keeps each value.
  Command& Texts(const char* name, const char* type, Names& out,
                 const char* about) {
    return Repeatable(name, type, about, [&out](const std::string& text) {
      ASSIGN_OR_RETURN(out.emplace_back(), ParseText(text));
      return absl::OkStatus();
    });
  }

  // The same as Texts, and a value may be several with commas between them.
  Command& List(const char* name, const char* type, Names& out,
                const char* about) {
    return Repeatable(name, type, about, [&out](const std::string& text) {
      for (const absl::string_view item :
           absl::StrSplit(text, ',', absl::SkipEmpty()))
        out.emplace_back(item);
      return absl::OkStatus();
    });
  }

  template <typename T>
  Command& Whole(const char* name, std::optional<T>& out,
                 std::type_identity_t<T> min, std::type_identity_t<T> max,
                 const char* about) {
    return Value(name, "N", out, about, [=](const std::string& text) {
      return ParseWhole(text, min, max);
    });
  }

  template <typename Out>
  Command& Time(const char* name, Out& out, const char* about) {
    return Value(name, "TIME", out, about, ParsePositiveDuration);
  }

  template <typename Enum, typename Out>
  Command& Choice(const char* name, Out& out, const Names& names,
                  const char* about) {
    return Value(name, absl::StrJoin(names, "|"), out, about,
                 [names](const std::string& text) -> absl::StatusOr<Enum> {
                   const auto found =
                       std::find(names.begin(), names.end(), text);
                   if (found == names.end())
                     return Unknown("value", text, names);
                   return static_cast<Enum>(found - names.begin());
                 });
  }

  Command& All() {
    return Switch("--all", flags_.all, "Every target of this program's own");
  }
  Command& Targets() {
    return Texts("--target", "T", flags_.targets,
                 "What to test; see `list`. Repeat it to test each in turn")
        .All();
  }
  Command& WholeProgram() {
    app_.footer(
        "End the command with `-- PROGRAM [ARGUMENT...]` to test a whole "
        "program that\n`linstress cc` or `linstress c++` has built.");
    return *this;
  }
  Command& Seed() {
    return Whole("--seed", flags_.seed, 0, UINT64_MAX,
                 "Fixes the workload (default: a fresh one)");
  }
  Command& Out(const char* about) {
    return Text("--out", "DIR", flags_.out, about);
  }
  Command& Reports() {
    return Text("--junit", "FILE", flags_.junit,
                "Also write the verdicts as JUnit XML")
        .Text("--sarif", "FILE", flags_.sarif,
              "Also write the failures as SARIF, each at its source line");
  }
  Command& Shard() {
    return Parsed("--shard", "I/N", "Run part I of N, from 1",
                  [&flags = flags_](const std::string& text) {
                    return ParseShard(text, flags);
                  });
  }

  Command& Scenarios() {
    return Inputs("SCENARIO",
                  "Built-in names or JSON files (default: default; but `run` "
                  "gives your own target mixed)")
        .Seed();
  }

  Command& Load() {
    return Whole("--threads", flags_.threads, 1, kMaxThreads, "Worker threads")
        .Whole("--keys", flags_.keys, 1, kMaxKeys, "Size of the key range")
        .Value("--prefill", "SHARE", flags_.prefill,
               "How full a round starts, from 0 to 1", ParseShare)
        .Whole("--round-operations", flags_.round_operations, 1,
               kMaxRoundOperations, "For each thread in a round")
        .Text("--yield", "off|PROFILE", flags_.yield,
              "Yield injection: a built-in name, a file, or uniform:RATE");
  }

  Command& Maintenance() {
    return Choice<Scenario::Maintenance>(
        "--maintenance", flags_.maintenance, MaintenanceNames(),
        "What a built-in target's background task does");
  }

  Command& Volatiles() {
    return Choice<Volatile>(
        "--volatile", flags_.semantics.volatiles, VolatileNames(),
        "With atomic, the scheduler takes a volatile access for a step that "
        "orders as on x86-64 (default: plain)");
  }

  Command& KeepGoing() {
    return Switch("--keep-going", flags_.keep_going,
                  "Go on after a failure, and report each different one");
  }

  // For the controlled scheduler.
  Command& Programs() {
    return Choice<bool>("--races", flags_.races, {"off", "on"},
                        "Whether a data race is a failure (default: on)")
        .Texts("--suppress", "FILE", flags_.suppress,
               "Races to accept, as ThreadSanitizer's race: lines. Repeat it "
               "for more files")
        .Volatiles()
        .Choice<bool>("--spurious", flags_.semantics.spurious, {"off", "on"},
                      "Whether a wait may wake, and a weak "
                      "compare-and-exchange fail, for no reason (default: on)")
        .Choice<Timeouts>(
            "--timeouts", flags_.semantics.timeouts, TimeoutsNames(),
            "Which timeouts may end while a thread can run: those of under a "
            "second, any, or none (default: short)")
        .Choice<Leaks>(
            "--leaks", flags_.semantics.leaks, LeaksNames(),
            "Whether a leak is a warning, a failure or neither (default: warn)")
        .Whole("--threads", flags_.threads, 1, kMaxExploreThreads,
               "Workers in a program")
        .Whole("--keys", flags_.keys, 1, kMaxExploreKeys, "Keys in a program")
        .Whole("--operations", flags_.operations, 1, kMaxProgramOperations,
               "For each worker")
        .Whole("--sys-operations", flags_.background_steps, 0,
               kMaxProgramOperations, "Steps of the background task")
        .Maintenance();
  }

  Command& Limits() {
    return Choice<Engine>("--engine", flags_.check.engine, {"auto", "wgl"},
                          "auto decides sets without search")
        .Time("--timeout", flags_.check.timeout, "For one check (default: 60s)")
        .Value("--max-memory", "SIZE", flags_.check.max_memory,
               "For one check (default: 4G, or half of the machine's)",
               ParseBytes);
  }

 private:
  // Calls `parse` for each value that is given.
  Command& Repeatable(const char* name, const std::string& type,
                      const char* about, const Parser& parse) {
    app_.add_option(name, CLI::callback_t(), about)
        ->type_name(type)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
        ->each([name, parse, &error = error_](const std::string& text) {
          error.Update(At(name, parse(text)));
        });
    return *this;
  }

  CLI::App& app_;
  Flags& flags_;
  absl::Status& error_;
};

void Declare(CLI::App& app, Flags& flags, absl::Status& error) {
  const auto command = [&](const char* name, const char* about) {
    return Command(app, flags, error, name, about).Reports();
  };
  command("run", "Stress a target on real threads, and check every history")
      .Scenarios()
      .Targets()
      .WholeProgram()
      .Time("--duration", flags.duration, "For each scenario (default: 10s)")
      .Whole("--rounds", flags.rounds, 1, UINT64_MAX,
             "Stop after this many rounds")
      .Load()
      .Maintenance()
      .Limits()
      .Volatiles()
      .KeepGoing()
      .Switch("--no-pin", flags.no_pin,
              "Do not search for a schedule after a failure")
      .Out("Where bundles go (default: out)");
  command("check", "Check recorded histories")
      .Inputs("FILE", "Native or Jepsen histories; - is standard input", true)
      .Text("--model", "M", flags.model,
            "See `list` (default: the header's, or inferred)")
      .Limits()
      .Text("--report", "FILE.html", flags.report,
            "Write a timeline of one history")
      .Text("--order", "FILE.json", flags.order,
            "Write the order that a pass found")
      .Out("The folder that --report and --order are relative to");
  command("explore",
          "Try small programs under a scheduler that decides every step")
      .Scenarios()
      .Targets()
      .WholeProgram()
      .Switch("--each-test", flags.each_test,
              "Explore each test of that GoogleTest program by itself")
      .Time("--duration", flags.duration,
            "For each scenario (default: 10s; exhaustive or with --schedules: "
            "1h). With --each-test, for all (default: 2s for each)")
      .Whole("--schedules", flags.schedules, 1, UINT64_MAX,
             "Stop after this many schedules")
      .Choice<ExploreStrategy>(
          "--strategy", flags.strategy, StrategyNames(),
          "Default: mixed, which shares its time among those that sample")
      .Choice<MemoryModel>(
          "--memory", flags.memory, MemoryModelNames(),
          "Whether a load may read an older store (default: weak)")
      .Choice<Invariants>("--invariants", flags.invariants, InvariantsNames(),
                          "Check a built-in target against its paper's claims")
      .Programs()
      .KeepGoing()
      .Value("--second-look", "TIME|off", flags.second_look,
             "After a race or a failure that needs a stale read, look for this "
             "long for one that needs neither (default: 3s)",
             [](const std::string& text) -> absl::StatusOr<absl::Duration> {
               if (text == "off") return absl::ZeroDuration();
               return ParsePositiveDuration(text);
             })
      .Whole("--preemptions", flags.preemptions, 0, kMaxPreemptionBound,
             "The exhaustive strategy's bound (default: 2)")
      .Whole("--stale-reads", flags.stale_reads, 0, kMaxStaleReadBound,
             "Its bound on loads of an older store (default: 1)")
      .Out("Where bundles go (default: out)");
  command("verify", "Check every execution of ever larger programs")
      .Scenarios()
      .Targets()
      .WholeProgram()
      .Time("--duration", flags.duration,
            "For each scenario (default: 10s; with a size, or for a test: 1h)")
      .Choice<MemoryModel>(
          "--memory", flags.memory, MemoryModelNames(),
          "All that RC11 allows, or only interleavings (default: weak)")
      .Programs()
      .Switch("--isolate", flags.isolate,
              "Give each execution a process (default: once that is needed)")
      .Shard()
      .Out("Where bundles go, and where it resumes from (default: out)");

  command("mutate",
          "Break a target one line at a time, and see what `explore` catches")
      .Scenarios()
      .Targets()
      .WholeProgram()
      .Time("--duration", flags.duration,
            "For each scenario (default: 30s; with --schedules: 1h)")
      .Whole("--schedules", flags.schedules, 1, UINT64_MAX,
             "For each mutant (default: 300000; with --duration: no limit)")
      .Programs()
      .Out("Where mutate.html goes (default: out)");
  command("replay", "Run a failure's bundle again")
      .Inputs("BUNDLE", "Bundles, or folders of them", true)
      .Texts("--target", "T", flags.targets,
             "Other code to replay against, such as the fix. Repeat it to try "
             "each in turn")
      .All()
      .WholeProgram()
      .Text("--break-at", "STEP", flags.break_at,
            "Stop in a debugger before this step: a number or a site")
      .Switch("--real-threads", flags.real_threads,
              "Run on real threads even if the schedule fails")
      .Time("--duration", flags.duration, "For the runs on real threads")
      .Out("Also write a new bundle here for a failure that is found");
  command("tune", "Measure yield injection, and search for a better profile")
      .Scenarios()
      .List("--target", "T[,T...]", flags.targets,
            "What to tune on; `faults` is every known fault, and "
            "`NAME:faults` those of one target")
      .All()
      .Time("--duration", flags.duration, "In all (default: 60s)")
      .Choice<Objective>("--objective", flags.objective, ObjectiveNames(),
                         "Default: by the targets and --bundle")
      .Text("--bundle", "DIR", flags.bundle, "Tune to reproduce this failure")
      .Text("--save", "PROFILE", flags.save,
            "Where the winner goes (default: profile.json in --out)")
      .List("--compare", "P[,P...]", flags.compare,
            "Only measure these profiles")
      .Whole("--trials", flags.trials, 2, 100'000,
             "Seeds for each target in the last comparison")
      .Time("--limit", flags.limit, "Processor time for one trial")
      .Whole("--rounds", flags.rounds, 1, UINT64_MAX,
             "Also end a trial after this many rounds")
      .Load()
      .Out("Where tune.html goes (default: out)");
  command("campaign",
          "Share a time budget among scenarios, targets and profiles")
      .Inputs("PLAN", "A built-in name or a JSON file (default: nightly)")
      .Whole("--seed", flags.seed, 0, UINT64_MAX,
             "The same for every shard (default: today's date)")
      .Texts("--target", "T", flags.targets,
             "For the jobs that name none. Repeat it for a campaign on each")
      .All()
      .Time("--duration", flags.duration,
            "For this shard (default: the plan's)")
      .Text("--save-plan", "FILE", flags.save,
            "Only write the plan, with the files that it names inside it")
      .Text(
          "--notebook", "FILE", flags.notebook,
          "Start from what an earlier night learnt (default: the one in --out)")
      .Shard()
      .Out(
          "Where results go, and where it resumes from (default: "
          "out/campaign)");
  command("merge", "Join the shards of a campaign, or of a verification")
      .Inputs("DIR", "The shards' folders, or a folder that holds them", true)
      .Out("Where the summary goes (default: out/merged)");
  Command(app, flags, error, "list",
          "List the targets, scenarios, profiles and models");
  // These two are only listed here, since their arguments are the compiler's.
  app.add_subcommand("cc", "Compile and link C, for `explore -- PROGRAM`");
  app.add_subcommand("c++", "The same for C++");
}

// CLI11 would only say that the argument was not expected.
absl::Status FindMisspelling(const CLI::App& app, const Names& arguments) {
  Names known;
  const CLI::App* command = nullptr;
  for (const CLI::App* candidate : app.get_subcommands(nullptr)) {
    known.push_back(candidate->get_name());
    if (known.back() == arguments[1]) command = candidate;
  }
  if (command == nullptr) return Unknown("command", arguments[1], known);
  known.clear();
  for (const CLI::Option* option : command->get_options()) {
    for (const std::string& name : option->get_lnames())
      known.push_back("--" + name);
  }
  for (const std::string& argument : arguments) {
    const std::string name = argument.substr(0, argument.find('='));
    if (name == "--") break;
    if (name.starts_with("--") &&
        std::count(known.begin(), known.end(), name) == 0) {
      return Unknown(arguments[1] + " flag", name, known);
    }
  }
  return absl::OkStatus();
}

// A pipe is not opened, since that would use it up.
bool IsExecutableFile(const std::string& path) {
  std::error_code error;
  return std::filesystem::is_regular_file(path, error) &&
         ElfFile::Open(path) != nullptr;
}

// Takes "--" and the words after it out of the arguments, if they are a
// program. They may also be a command's inputs, one of which begins with a
// dash.
Names TakeProgram(Names& arguments) {
  const auto dashes = std::find(arguments.begin(), arguments.end(), "--");
  if (arguments.end() - dashes < 2) return {};
  const std::string& command =
      arguments[1] == "--json" ? arguments[2] : arguments[1];
  const std::string& first = dashes[1];
  const bool has_programs = command == "explore" || command == "run" ||
                            command == "verify" || command == "mutate" ||
                            command == "replay";
  const bool is_input =
      command == "replay"
          ? std::filesystem::is_directory(first)
          : !IsExecutableFile(first) && LoadScenario(first).ok();
  if (!has_programs || is_input) return {};
  Names program(dashes + 1, arguments.end());
  arguments.erase(dashes, arguments.end());
  return program;
}

}  // namespace

absl::StatusOr<Flags> ParseFlags(Names arguments) {
  Flags flags;
  flags.arguments = arguments;
  flags.program = TakeProgram(arguments);
  CLI::App app(
      "Tests concurrent C and C++, and checks histories for "
      "linearizability.\n"
      "With no command it does `run`.",
      std::filesystem::path(arguments[0]).filename());
  app.footer("Exit codes: 0 pass, 1 violation, 2 error, 3 inconclusive.");
  app.get_formatter()->column_width(34);
  app.add_flag("--version")->description("Print the version and exit");
  app.require_subcommand(0, 1);
  absl::Status error;
  Declare(app, flags, error);

  if (const Names& all = flags.arguments;
      all.size() > 1 && (all[1] == "--manual-page" || all[1] == "--complete")) {
    flags.help = all[1] == "--complete"
                     ? Completions(app, {all.begin() + 2, all.end()})
                     : ManualPage(app);
    return flags;
  }
  if (std::count(arguments.begin(), arguments.end(), "--version") > 0) {
    flags.help = absl::StrCat("linstress ", Version(), "\n");
    return flags;
  }
  if (arguments.size() > 2 && arguments[1] == "--json" &&
      arguments[2][0] != '-')
    std::swap(arguments[1], arguments[2]);
  if (arguments.size() > 1 && arguments[1] == "help") arguments[1] = "--help";
  const bool wants_help = arguments.size() > 1 &&
                          (arguments[1] == "--help" || arguments[1] == "-h");
  if (arguments.size() == 1 || (arguments[1][0] == '-' && !wants_help))
    arguments.insert(arguments.begin() + 1, "run");
  if (!wants_help) RETURN_IF_ERROR(FindMisspelling(app, arguments));
  try {
    app.parse(Names(arguments.rbegin(), arguments.rend() - 1));
  } catch (const CLI::CallForHelp&) {
    flags.help = app.help();
    return flags;
  } catch (const CLI::ParseError& refused) {
    return Invalid(Printable(refused.what()), "; see --help");
  }
  RETURN_IF_ERROR(error);
  if (flags.arguments.back() == "--" && flags.program.empty())
    flags.warnings.emplace_back("no program follows --, so none is tested");
  if (arguments[1] == "explore" || arguments[1] == "run" ||
      arguments[1] == "verify" || arguments[1] == "mutate") {
    for (const std::string& input : flags.inputs) {
      if (absl::StrContains(input, '/') && IsExecutableFile(input))
        return Invalid(Quoted(input),
                       " is a program and no scenario; put -- before it");
    }
  }
  if (flags.each_test && flags.program.empty())
    return Invalid(
        "--each-test needs a program: end the command with -- PROGRAM");
  if (!flags.program.empty() && (flags.all || !flags.targets.empty()))
    return Invalid(
        "a whole program is the target, so leave out --target and --all");
  flags.command = arguments[1];
  return flags;
}

}  // namespace linstress
