// `explore --each-test`.

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "harness/bodies/free_form/output.h"
#include "harness/cli/programs.h"
#include "harness/cli/scenario_commands.h"
#include "harness/explore/first_look.h"
#include "harness/util/gtest_failures.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

constexpr absl::Duration kUsualTimeForATest = absl::Seconds(2);
constexpr absl::Duration kTimeToList = absl::Minutes(1);

// The list has each suite as "Suite.", and under it each test, indented. A
// comment may follow either.
std::vector<std::string> ParseTestList(const std::string& list) {
  std::vector<std::string> names;
  std::string suite;
  for (const absl::string_view line : absl::StrSplit(list, '\n')) {
    const absl::string_view name =
        absl::StripAsciiWhitespace(line.substr(0, line.find("  # ")));
    if (name.empty() || absl::StrContains(name, ' ')) continue;
    if (!absl::StartsWith(line, "  ")) {
      suite = absl::EndsWith(name, ".") ? std::string(name) : "";
    } else if (!suite.empty()) {
      names.push_back(absl::StrCat(suite, name));
    }
  }
  return names;
}

absl::StatusOr<std::vector<std::string>> ListTests(Invocation invocation) {
  if (!HasGoogleTest())
    return Invalid("--each-test: the program is not linked with GoogleTest");
  invocation.arguments.emplace_back("--gtest_list_tests");
  TestOutput output(/*most_kept=*/SIZE_MAX);
  ASSIGN_OR_RETURN(const std::unique_ptr<Child> child,
                   Child::Start([&]() -> std::string {
                     output.Keep();
                     RunUnscheduled(invocation);
                   }));
  if (!child->WaitFor(kTimeToList))
    return Invalid("--each-test: the program did not list its tests");
  std::vector<std::string> names = ParseTestList(output.Kept());
  if (names.empty()) {
    return Invalid(
        "--each-test: with --gtest_list_tests the program named no "
        "test, and ",
        child->Ending());
  }
  return names;
}

bool IsDisabled(const std::string& test, const Invocation& invocation) {
  const auto has = [&](const char* part) {
    return absl::StrContains("/" + test, absl::StrCat(part, "DISABLED_"));
  };
  return (has("/") || has(".")) &&
         !absl::c_linear_search(invocation.arguments,
                                "--gtest_also_run_disabled_tests");
}

struct ListedTest {
  const Target* target;
  FirstLook look;
};

absl::StatusOr<FirstLook> LookAt(const Flags& flags, const Target& target) {
  Job setting{&target};
  ASSIGN_OR_RETURN(
      setting.scenario,
      LoadScenario(flags.inputs.empty() ? "default" : flags.inputs[0]));
  ASSIGN_OR_RETURN(ExploreJob job, ExploreJobOf(flags, setting));
  job.duration = flags.duration.value_or(kUsualTimeForATest);
  return TakeFirstLook(job);
}

}  // namespace

absl::Status ExploreEachTest(const Flags& flags, Console& console) {
  if (flags.inputs.size() > 1)
    return Invalid("--each-test takes one scenario at most");
  // A shard would skip the one test that its filter names.
  unsetenv("GTEST_TOTAL_SHARDS");
  unsetenv("GTEST_SHARD_INDEX");
  const Invocation whole =
      InvocationWith({flags.program.begin() + 1, flags.program.end()});
  ASSIGN_OR_RETURN(std::vector<std::string> names, ListTests(whole));
  const size_t disabled = std::erase_if(
      names, [&](const std::string& name) { return IsDisabled(name, whole); });
  if (names.empty()) return Invalid("--each-test: every test is disabled");

  const Stopwatch stopwatch;
  std::vector<ListedTest> tests;
  int64_t searches_left = 0;
  const auto look_at = [&](ListedTest& test) -> absl::Status {
    console.Progress("running " + test.target->name);
    if (!Interrupted()) {
      ASSIGN_OR_RETURN(test.look, LookAt(flags, *test.target));
    }
    searches_left += test.look.result ? 0 : 1;
    return absl::OkStatus();
  };
  for (const std::string& name : names) {
    Invocation one = whole;
    one.arguments.push_back("--gtest_filter=" + name);
    tests.push_back({&RegisterProgram(name, one), {}});
    // To share out the time, it must first know which tests need any.
    if (flags.duration) RETURN_IF_ERROR(look_at(tests.back()));
  }

  Flags own = flags;
  own.seed = flags.seed.value_or(FreshSeed());
  std::vector<std::vector<std::string>> verdicts;
  size_t sequential = 0;
  for (ListedTest& test : tests) {
    const std::string& name = test.target->name;
    if (!flags.duration) RETURN_IF_ERROR(look_at(test));
    const std::optional<ExploreResult>& result = test.look.result;
    if (result && result->sequential) {
      Json outcome = {
          {"verdict", "pass"}, {"target", name}, {"seed", *own.seed}};
      outcome.update(Outcome(*result));
      outcome["schedules"] = 1;
      outcome["coverage"] = CoverageJson(*result);
      console.Conclude(outcome);
      verdicts.push_back(
          {name, result->warnings.size() > 1 || result->forked
                     ? "pass: " + absl::StrJoin(result->warnings, "; ")
                     : "pass: started no thread"});
      ++sequential;
      continue;
    }
    if (!result && flags.duration) {
      own.duration = (*flags.duration - stopwatch.Elapsed()) / searches_left--;
    } else if (!flags.schedules) {
      own.duration = kUsualTimeForATest;
    }
    const auto explore = [&](const Flags& with, Console& on, Job& setting) {
      return ExploreLookedAt(with, on, setting, std::move(test.look));
    };
    verdicts.push_back({name, console.VerdictOf([&] {
                          ForEachScenario(own, name, "default", console,
                                          explore)
                              .IgnoreError();
                        })});
    console.Say("\n");
  }
  console.Say(
      "Verdicts:\n", FormatTable(verdicts), Count(tests.size(), "test"),
      ", of which ", sequential, " started no thread",
      disabled > 0 ? absl::StrCat("; ", disabled, " disabled did not run") : "",
      "; ", Seconds(stopwatch.seconds()), "\n");
  return absl::OkStatus();
}

}  // namespace linstress
