// A fixture that runs the program of testing/instrumented/.

#ifndef LINSTRESS_HARNESS_TESTING_INSTRUMENTED_TEST_H_
#define LINSTRESS_HARNESS_TESTING_INSTRUMENTED_TEST_H_

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "harness/testing/shell.h"

namespace linstress {

class InstrumentedTest : public ShellTest {
 protected:
  using Json = nlohmann::json;

  virtual std::string program() const { return "instrumented_program"; }

  Json Run(const std::string& arguments) const {
    return Shell(program() + " " + arguments + " --json").Objects().at(0);
  }
  // It spends no time on looking past a race.
  Json Explore(const std::string& target, int schedules,
               const std::string& more = "--seed 1") const {
    return Run(absl::StrCat("explore --target ", target, " --schedules ",
                            schedules, " --second-look off ", more));
  }
  void ExpectPass(const std::string& target, int schedules,
                  const std::string& more = "--seed 1") const {
    const Json outcome = Explore(target, schedules, more);
    EXPECT_EQ(outcome["verdict"], "pass") << outcome.dump(2);
    // The tests of what Clang cannot show look for those warnings themselves.
    for (const std::string warning : outcome.value("warnings", Json::array()))
      EXPECT_THAT(warning, testing::StartsWith("Clang ")) << target;
  }
  // It must also replay, from a copy and on both kinds of fiber, with the same
  // trace.
  Json FailureOf(const std::string& target, const std::string& kind,
                 const std::string& more = "--seed 1") const {
    Json failure = Explore(target, 1'000'000, more).at("failure");
    EXPECT_EQ(failure["kind"], kind) << failure.dump(2);
    Shell("rm -rf copy && cp -r " + failure["bundle"].get<std::string>() +
          " copy");
    for (const std::string threads : {"0", "1"}) {
      const Json again = Shell("LINSTRESS_REAL_THREADS=" + threads + " " +
                               program() + " replay copy --json")
                             .Objects()
                             .at(0);
      EXPECT_EQ(again["exact"], true) << target;
      EXPECT_EQ(again["failure"]["summary"], failure["summary"]);
      EXPECT_EQ(again["failure"]["schedule"], failure["schedule"]);
    }
    return failure;
  }
  std::string SummaryOf(const std::string& target, const std::string& kind,
                        const std::string& more = "--seed 1") const {
    return FailureOf(target, kind, more)["summary"];
  }
};

// Returns the site of the line of a test source that has `text`.
inline std::string SiteOf(const std::string& file, const std::string& text,
                          const std::string& folder = "instrumented") {
  const std::string source =
      Slurp(SourcePath(absl::StrCat("harness/testing/", folder, "/", file)));
  const size_t at = source.find(text);
  EXPECT_NE(at, source.npos) << text;
  return absl::StrCat(
      file, ":", 1 + std::count(source.begin(), source.begin() + at, '\n'));
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_INSTRUMENTED_TEST_H_
