// These tests cover what one night hands on to the next, and the news.

#include "harness/campaign/notebook.h"

#include "harness/campaign/news.h"
#include "harness/campaign/summary.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

// Gives the notebook a whole night, in which each site had this many contests.
void SpendNight(Notebook& notebook,
                const std::map<std::string, uint64_t>& sites,
                CausesByGroup failures = {}) {
  notebook.BeginNight();
  for (const auto& [site, contested] : sites)
    notebook.Learn("t", {{{site, {100, 10, contested, {}}}}, {}});
  notebook.pages["t"].tonight.tested = true;
  notebook.pages["t"].tonight.failures = std::move(failures);
  notebook.complete = true;
}

TEST(NotebookTest, TellsWhatCameAndWentByCauseAndNotByName) {
  Notebook notebook;
  SpendNight(notebook, {}, {{"a", {"a", "b"}}, {"c", {"c"}}});
  EXPECT_THAT(NewsOf(notebook).came, IsEmpty());
  EXPECT_THAT(NewsOf(notebook).first_night, ElementsAre("t"));
  SpendNight(notebook, {}, {{"b", {"b"}}, {"d", {"d"}}});
  EXPECT_THAT(NewsOf(notebook).came, ElementsAre("d"));
  EXPECT_THAT(NewsOf(notebook).went, ElementsAre("c"));
}

TEST(NotebookTest, NoFailureGoesInANightThatDidNotLookForIt) {
  Notebook notebook;
  SpendNight(notebook, {}, {{"a", {"a"}}});
  SpendNight(notebook, {});
  notebook.complete = false;
  EXPECT_THAT(NewsOf(notebook).went, IsEmpty());
  notebook.BeginNight();
  notebook.complete = true;
  EXPECT_THAT(NewsOf(notebook).went, IsEmpty());
  SpendNight(notebook, {}, {{"a", {"a"}}});
  EXPECT_THAT(NewsOf(notebook).came, IsEmpty());
}

TEST(NotebookTest, RemembersAContestAndForgetsASiteThatIsGone) {
  Notebook notebook;
  SpendNight(notebook, {{"once", 1}, {"never", 0}, {"gone", 5}});
  for (int night = 0; night < 10; ++night)
    SpendNight(notebook, {{"once", 0}, {"never", 0}});
  SpendNight(notebook, {{"once", 0}, {"never", 0}, {"new", 0}});
  const News::Uncontested found = NewsOf(notebook).uncontested.at("t");
  EXPECT_THAT(found.sites, ElementsAre("never", "new"));
  EXPECT_THAT(found.new_sites, ElementsAre("new"));
  EXPECT_FALSE(notebook.Recall("t").sites.contains("gone"));
}

TEST(NotebookTest, ShardsCountWhatTheyBeganFromOnce) {
  Notebook one;
  SpendNight(one, {{"s", 3}});
  Notebook other = one;
  SpendNight(one, {{"s", 1}});
  SpendNight(other, {{"s", 2}});
  one.Join(other);
  EXPECT_EQ(one.Recall("t").sites.at("s").contested, 6);
}

TEST(SummaryTest, GroupsThatShareACauseBecomeOne) {
  Summary summary;
  for (const auto& [group, cause] :
       {std::pair{"a", "a"}, {"b", "b"}, {"c", "c"}, {"b", "a"}, {"a", "d"}}) {
    summary.Add(1, "",
                {.verdict = JournalEntry::Outcome::kViolation,
                 .group = group,
                 .cause = cause});
  }
  ASSERT_EQ(summary.groups.size(), 2);
  EXPECT_EQ(summary.groups.at(*summary.GroupWith("d")).count, 4);
}

class NightsTest : public ShellTest {
 protected:
  NightsTest() { Write("plan.json", R"({"canaries": [], "jobs": [{}]})"); }

  json Night(const std::string& flags) const {
    return Shell("linstress campaign plan.json --duration 1ms --json " + flags)
        .Objects()
        .at(0);
  }
  Notebook::Page PageIn(const std::string& folder) const {
    return ReadNotebook(path() / folder / kNotebookFile)->pages.at("cf-tree");
  }
};

TEST_F(NightsTest, TheNextOneStartsFromWhatTheShardsLearnt) {
  for (const std::string shard : {"1", "2"}) {
    EXPECT_THAT(
        Night(absl::StrCat("--notebook m/notebook.json --shard ", shard,
                           "/2 --seed 1 --out s/", shard))["news"]["compared"],
        IsEmpty());
  }
  ASSERT_EQ(Shell("linstress merge s --out m").code, 0);
  const auto reached = [](const Notebook::Night& night) {
    return night.experience.sites.at("c1").reached;
  };
  EXPECT_EQ(reached(PageIn("m").tonight),
            reached(PageIn("s/1").tonight) + reached(PageIn("s/2").tonight));
  EXPECT_EQ(Night("--notebook m/notebook.json --out n")["news"]["compared"],
            json({"cf-tree"}));
  EXPECT_EQ(reached(PageIn("n").earlier), reached(PageIn("m").tonight));
}

TEST_F(NightsTest, TheSummarySaysWhichFailureWent) {
  Notebook notebook;
  notebook.pages["cf-tree"].earlier = {
      .tested = true, .failures = {{"cf-tree: hang", {"cf-tree: hang"}}}};
  ASSERT_TRUE(WriteNotebook(notebook, path() / "c/notebook.json").ok());
  EXPECT_EQ(Night("--out c")["news"]["went"], json({"cf-tree: hang"}));
  EXPECT_THAT(Read("c/summary.md"), HasSubstr("rare: cf-tree: hang"));
  EXPECT_THAT(Night("--out c")["news"]["went"], IsEmpty());
}

TEST_F(NightsTest, ABadNotebookIsRefusedAndNothingIsMoved) {
  Night("--out c");
  Write("newer.json", R"({"format": "linstress-notebook", "version": 2})");
  for (const std::string file : {"newer.json", "plan.json"}) {
    const Ran ran =
        Shell("linstress campaign plan.json --out c --notebook " + file);
    EXPECT_EQ(ran.code, 2);
    EXPECT_THAT(ran.err, HasSubstr(file));
  }
  EXPECT_EQ(Shell("test -d c/earlier-1").code, 1);
}

}  // namespace
}  // namespace linstress
