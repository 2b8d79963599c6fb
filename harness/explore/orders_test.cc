// Memory orders that are needed: the structures of docs/example/orders.cc, and
// testing/policy_orders.cc.

#include <regex>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

// A line, the order that is written there, and another.
using Reordering = std::tuple<int, std::string, std::string>;

int LineOf(const json& edit) {
  const std::string site = edit.at("site");
  return std::stoi(site.substr(site.find(':') + 1));
}

class OrdersTest : public ShellTest,
                   public testing::WithParamInterface<std::string> {
 protected:
  json Run(const std::string& command,
           const std::set<Reordering>& changes = {}) const {
    return RunUnseeded(command + " --seed 1", changes);
  }

  json RunUnseeded(const std::string& command,
                   const std::set<Reordering>& changes) const {
    std::string orders;
    for (const auto& [line, from, to] : changes)
      absl::StrAppend(&orders, " ", line, ":", from, "=", to);
    return Shell(absl::StrCat("ORDERS='", orders, "' reordered_program ",
                              command, " --json --target ", GetParam()))
        .Objects()
        .at(0);
  }

  // Every order in the class is needed, so this is each way to weaken one.
  static std::set<Reordering> Weakenings() {
    const std::string source = Slurp(SourcePath("docs/example/orders.cc"));
    std::smatch name;
    std::regex_search(source, name,
                      std::regex("TargetOf<(\\w+)>\\(\"" + GetParam()));
    std::set<Reordering> weakenings;
    bool inside = false;
    int number = 0;
    for (const absl::string_view line : absl::StrSplit(source, '\n')) {
      ++number;
      inside =
          line == "class " + name.str(1) + " {" || (inside && line != "};");
      for (const std::string order : {"acquire", "release", "acq_rel"}) {
        if (!inside || line.find(order) == line.npos) continue;
        weakenings.emplace(number, order, "relaxed");
        if (order == "acq_rel")
          weakenings.insert(
              {{number, order, "acquire"}, {number, order, "release"}});
      }
    }
    return weakenings;
  }
};

TEST_P(OrdersTest, TheRightOnesPassAndMutateCatchesEach) {
  const json passed = Run("explore --schedules 300000");
  EXPECT_EQ(passed["verdict"], "pass") << passed.dump(2);
  EXPECT_FALSE(passed.contains("warnings"));
  const json mutated = Run("mutate --schedules 5000");
  EXPECT_EQ(mutated["verdict"], "pass");
  std::set<Reordering> caught;
  for (const json& mutant : mutated["mutants"]) {
    if (mutant["change"] == "order" && mutant["verdict"] == "violation")
      caught.emplace(LineOf(mutant), mutant["from"], mutant["to"]);
  }
  EXPECT_GE(caught.size(), 2);
  EXPECT_EQ(caught, Weakenings());
}

TEST_P(OrdersTest, EachWeakerOneIsFoundWithAFixThatWorks) {
  for (const auto& [line, written, weaker] : Weakenings()) {
    SCOPED_TRACE(absl::StrCat(line, ": ", written, " is ", weaker));
    const json fix = Run("explore --schedules 1000000 --second-look off",
                         {{line, written, weaker}})
                         .at("failure")
                         .at("strengthen");
    ASSERT_EQ(fix.size(), 1) << fix;
    std::set<Reordering> fixed = {{line, written, fix[0]["to"]}};
    if (LineOf(fix[0]) != line)
      fixed = {{line, written, weaker},
               {LineOf(fix[0]), fix[0]["from"], fix[0]["to"]}};
    EXPECT_EQ(Run("explore --schedules 20000", fixed)["verdict"], "pass")
        << fix;
  }
}

TEST_P(OrdersTest, VerifyFindsEachWeakerOne) {
  EXPECT_EQ(RunUnseeded("verify --threads 2 --keys 2", {})["verdict"], "pass");
  for (const auto& [line, written, weaker] : Weakenings()) {
    EXPECT_EQ(RunUnseeded("verify --duration 1h",
                          {{line, written, weaker}})["verdict"],
              "violation")
        << line << ": " << written << " is " << weaker;
  }
}

INSTANTIATE_TEST_SUITE_P(Quick, OrdersTest,
                         testing::Values("ring", "seqlock", "treiber"),
                         TestName);
INSTANTIATE_TEST_SUITE_P(Slow, OrdersTest,
                         testing::Values("peterson", "michael-scott"),
                         TestName);

using ReplayedOrdersTest = OrdersTest;

TEST_P(ReplayedOrdersTest, TheFixIsForTheOrdersAsTheyAreNow) {
  const std::set<Reordering> weakenings = Weakenings();
  const std::vector all(weakenings.begin(), weakenings.end());
  // The lines that hand an element from a push to a pop.
  const std::set<Reordering> both = {all.at(1), all.at(2)};
  const std::set<Reordering> half = {all.at(2)};
  const auto undone_by = [](const json& failure) {
    std::set<Reordering> undone;
    for (const json& edit : failure.at("strengthen"))
      undone.emplace(LineOf(edit), edit["to"], edit["from"]);
    return undone;
  };
  for (const auto& [then, now] : {std::pair(both, half), {half, both}}) {
    Shell("rm -rf out");
    const json found =
        Run("explore --schedules 1000000 --second-look off", then)
            .at("failure");
    ASSERT_EQ(undone_by(found), then);
    EXPECT_EQ(RunUnseeded("replay out/failure-1", then)["failure"]["advice"],
              found["advice"]);
    const json changed = RunUnseeded("replay out/failure-1", now);
    EXPECT_EQ(changed["exact"], true);
    EXPECT_EQ(undone_by(changed.at("failure")), now);
  }
}

INSTANTIATE_TEST_SUITE_P(One, ReplayedOrdersTest, testing::Values("ring"),
                         TestName);

class PolicyOrdersTest : public ShellTest {
 protected:
  json Explore(const std::string& arguments) const {
    return Shell(
               "user_program explore --seed 1 --second-look off --json "
               "--target " +
               arguments)
        .Objects()
        .at(0);
  }
};

TEST_F(PolicyOrdersTest, AWeakFenceIsFoundWithNoInstrumentation) {
  const json passed = Explore("fenced --schedules 50000");
  EXPECT_EQ(passed["verdict"], "pass");
  EXPECT_FALSE(passed.contains("warnings"));
  const json failure = Explore("half-fenced --schedules 1000000").at("failure");
  EXPECT_EQ(failure["memory"], "weak");
  ASSERT_EQ(failure["strengthen"].size(), 1);
  EXPECT_EQ(failure["strengthen"][0]["access"], "fence");
  EXPECT_EQ(failure["strengthen"][0]["from"], "acq_rel");
  EXPECT_EQ(failure["strengthen"][0]["to"], "seq_cst");
  EXPECT_THAT(Shell("user_program replay out/failure-1").out,
              HasSubstr("caution: with no instrumentation"));
  EXPECT_EQ(Shell("user_program replay out/failure-1 --json")
                .Objects()
                .at(0)["exact"],
            true);
}

TEST_F(PolicyOrdersTest, AWaitDoesNotSleepOnAnOldValue) {
  const json outcome = Explore("tickets --schedules 50000");
  EXPECT_EQ(outcome["verdict"], "pass") << outcome.dump(2);
  EXPECT_FALSE(outcome.contains("warnings")) << outcome.dump(2);
}

TEST_F(PolicyOrdersTest, AFenceThatCannotBeSeenIsNotAccused) {
  for (const std::string target : {"own-fence", "own-fence-named"}) {
    const json outcome = Explore(target + " --schedules 50000");
    EXPECT_EQ(outcome["verdict"], "pass");
    // With no debug information, it names the function that has the fence.
    EXPECT_THAT(outcome.at("warnings").dump(),
                testing::ContainsRegex(
                    "the code at (policy_orders.cc:.*|Flags::Add|.*::Enter) "
                    "may synchronize"));
  }
}

TEST_F(PolicyOrdersTest, ExhaustiveSearchStatesItsStaleReads) {
  Write(
      "both.json",
      R"json({"explore": {"program": {"threads": [["increment()"], ["add(2)"]]}}})json");
  const std::string exhaustive = " both.json --strategy exhaustive";
  EXPECT_THAT(Explore("fenced" + exhaustive)["space"],
              HasSubstr("at most 2 preemptions and 1 stale read"));
  EXPECT_EQ(Explore("half-fenced --stale-reads 0" + exhaustive)["verdict"],
            "pass");
  EXPECT_EQ(Explore("half-fenced" + exhaustive)["verdict"], "violation");
}

}  // namespace
}  // namespace linstress
