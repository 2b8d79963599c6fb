#include <filesystem>

#include "absl/strings/str_cat.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

struct FileCase {
  const char* file;
  const char* verdict;
  std::vector<std::string> says = {};
};

const std::vector<FileCase>& FileCases() {
  static const auto* const cases = new std::vector<FileCase>{
      {"misnamed-return.jsonl",
       "error",
       {R"(line 1: unknown field "ret"; did you mean "return")"}},
      {"string-process.edn", "violation", {"thread c1"}},
      {"nothing-completed.edn",
       "inconclusive",
       {"nothing returned", "(1 pending, 1 more failed)"}},
      {"all-failed.edn", "error", {"every operation was :fail"}},
      {"acquire-ok-false.edn",
       "error",
       {"line 4: acquire returns nothing", "use try-acquire"}},
      {"hex-vs-decimal.edn", "pass"},
      {"value-in-completion.edn", "pass"},
      {"extra-result-key.edn", "pass"},
      {"cut-in-last-value.log",
       "violation",
       {"warning: the witness ends on the last line", "no line end"}},
      {"history.txt", "pass", {"2 operations"}},
      {"jepsen-print.log", "pass"},
      {"discard.edn", "pass"},
      {"vector-value.edn", "pass"},
      {"big-ignored-number.jsonl", "pass"},
      {"history.jsonl.gz",
       "violation",
       {"contains(5) -> false (history line 3)"}},
      {"try-lock.edn", "pass", {"model mutex"}},
      {"int64max-return.jsonl", "pass", {"(1 pending)"}},
      {"queue-49-ops.jsonl",
       "violation",
       {"falsely empty",
        "If it is of a producer-queue or a bag, say so with --model"}},
      {"queue-16-threads-valid.jsonl", "pass"},
      {"register-21-ops.jsonl",
       "violation",
       {"had replaced the value from the start"}},
      {"witness-whatever-state.jsonl",
       "violation",
       {"\nAt the start, the register is null.\nread() -> 2 (history line 2) "
        "cannot be placed: no operation writes that value to the register.\n"}},
      {"stale-read-witness.jsonl",
       "violation",
       {"write(38) -> ok", "write(39) -> ok",
        "write(39) (history line 40) had replaced the value of write(38) "
        "(history line 39)"}},
      {"failed-write-read.edn",
       "violation",
       {"The only write of 3, on history line 2, was :fail"}},
      {"one-line-array.json",
       "violation",
       {"(history line 1, entry 3) cannot be placed",
        "(history line 1, entry 1)"}},
  };
  return *cases;
}

using CheckCommandTest = ShellTest;

TEST_F(CheckCommandTest, ReadsFilesAsPeopleHaveThem) {
  const std::string folder = SourcePath("harness/testing/histories");
  ASSERT_EQ(std::distance(std::filesystem::directory_iterator(folder), {}),
            FileCases().size());
  for (const auto& [file, verdict, says] : FileCases()) {
    SCOPED_TRACE(file);
    const std::string command =
        "linstress check " + ShellWord(folder + "/" + file);
    EXPECT_EQ(Shell(command + " --json").Objects().at(0)["verdict"], verdict);
    const Ran ran = Shell(command);
    for (const std::string& text : says)
      EXPECT_THAT(ran.out + ran.err, testing::HasSubstr(text));
  }
}

TEST_F(CheckCommandTest, CountsWhatWasPendingFailedOrSkipped) {
  Write("history.txt",
        "0\t:invoke\t:write\t1\n"
        ":nemesis\t:info\t:start\t#object[what ever\n"
        "1\t:invoke\t:write\t2\n"
        "1\t:fail\t:write\t2\t[:refused\n"
        "  at a second line of the error]\n"
        "2\t:invoke\t:read\tnil\n"
        "2\t:ok\t:read\t1\n");
  EXPECT_THAT(Shell("linstress check history.txt").out,
              testing::HasSubstr("pass: 2 operations (1 pending, 1 more "
                                 "failed, 2 other entries skipped)"));
  const nlohmann::json outcome =
      Shell("gzip -c history.txt | linstress check - --json").Objects().at(0);
  EXPECT_EQ(outcome["pending"], 1);
  EXPECT_EQ(outcome["failed"], 1);
  EXPECT_EQ(outcome["skipped"], 2);
}

TEST_F(CheckCommandTest, GzipMayHaveMembersAndMustBeWholeAndModest) {
  Write("a", R"({"op":"insert","key":1,"result":true,"call":1,"return":2})"
             "\n");
  Write("b", R"({"op":"insert","key":1,"result":true,"call":3,"return":4})"
             "\n");
  EXPECT_EQ(Shell("gzip -c a b | linstress check -").code, 1);
  for (const auto& [script, message] :
       std::vector<std::pair<std::string, std::string>>{
           {"gzip -c a | head -c -3", "cut off: the gzip data ends early"},
           {"gzip -c a; echo more", "not valid gzip"},
           {"gzip -c a | gzip", "only a single layer of gzip"},
           {"(cat a; yes '' | head -c 90M) | gzip",
            "expands past the limit of 64 MiB plus 100 times its size"}}) {
    const Ran ran = Shell(absl::StrCat("(", script, ") | linstress check -"));
    EXPECT_EQ(ran.code, 2) << script;
    EXPECT_THAT(ran.err, testing::HasSubstr(message));
  }
}

}  // namespace

}  // namespace linstress
