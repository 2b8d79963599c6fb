// What the entries of a file mean, judged by the verdict.

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "checker/testing/checks.h"
#include "gmock/gmock.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

// "pass", "violation", or the error. The same once written out and read again.
std::string Outcome(const std::string& text, const char* model = "") {
  const absl::StatusOr<History> history =
      ParseHistory(text, {.model = FindModel(model), .other_models = {}});
  if (!history.ok()) return std::string(history.status().message());
  const Verdict verdict = Check(*history)->verdict;
  EXPECT_EQ(Check(ParseHistory(Text(*history)).value())->verdict, verdict)
      << Text(*history);
  return verdict == Verdict::kPass ? "pass" : "violation";
}

// One process's invocation and :ok. Each of the two ends a map.
std::string Ok(const std::string& f, const std::string& invoked,
               const std::string& completed) {
  return absl::StrCat("{:process 0 :type :invoke :f :", f, " :value ", invoked,
                      "}\n", "{:process 0 :type :ok :f :", f, " :value ",
                      completed, "}\n");
}

std::string WriteThenRead(const std::string& written, const std::string& read) {
  return Outcome(Ok("write", written, written) + Ok("read", "nil", read));
}

TEST(EdnTest, SpellingsOfOneValueAreEqual) {
  for (const auto& [a, b] : std::vector<std::pair<std::string, std::string>>{
           {"16", "0x10"},
           {"-16", "-0X10N"},
           {"16", "020"},
           {"16", "2r10000"},
           {"16", "+16N"},
           {"0", "-0"},
           {"1000", "1e3"},
           {"1.5", "15E-1M"},
           {"-9223372036854775808", "-0x8000000000000000"},
           {"18446744073709551615N", "0xFFFFFFFFFFFFFFFF"},
           {"100000000000000000000N", "+100000000000000000000"},
           {R"(\a)", R"(\u0061)"},
           {R"(\newline)", R"(\u000A)"},
           {R"("a\tb")", R"("a\u0009b")"},
           {"[1 2]", "(1, 2)"},
           {"#{1 :a [2]}", "#{[2] 1 :a}"},
           {"{:a 1 :b 2}", "{:b 2, :a 1}"},
           {"[1 4]", "[1 #_2 #_ #_ 3 {:x 3} 4 #_5]"},
           {"7", "#_ 6 7"},
           {"7", "#my/tag #_6 7"},
           {R"(#uuid "f81d4fae-7dec-11d0-a765-00a0c91e6bf6")",
            R"(#uuid"F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6")"},
           {R"(#inst "2020-01-01T01:00:00+01:00")",
            R"(#inst "2020-01-01T00:00:00.000Z")"}}) {
    EXPECT_EQ(WriteThenRead(a, b), "pass") << a << " and " << b;
  }
}

TEST(EdnTest, OtherValuesDiffer) {
  for (const auto& [a, b] : std::vector<std::pair<std::string, std::string>>{
           {"10", "0x10"},
           {"1", "-1"},
           {"[1 2]", "[2 1]"},
           {"[1 2]", "#{1 2}"},
           {"[1 2]", R"("[1, 2]")"},
           {"{1 2}", "{2 1}"},
           {"[]", "nil"},
           {"[1]", "1"},
           {"[[1] 2]", "[1 [2]]"},
           {R"(\a)", R"("a")"},
           {"100000000000000000000N", "100000000000000000001N"},
           {"1e", "1"}}) {
    EXPECT_EQ(WriteThenRead(a, b), "violation") << a << " and " << b;
  }
}

TEST(EdnTest, DiscardsAnyFormBetweenEntries) {
  const std::string wrong =
      "{:process 1 :type :invoke :f :read} {:process 1 :type :ok :f :read "
      ":value 9}";
  for (const std::string& discarded :
       {"#_ #_ " + wrong, "#_[" + wrong + "]",
        std::string("#_word #_ \"}\" #_ #tag {}"),
        "#_[" + std::string(300'000, ' ') + wrong + "]",
        "#_\"" + std::string(300'000, 'x') + "\""}) {
    EXPECT_EQ(Outcome(absl::StrCat(discarded, "\n[", Ok("write", "1", "1"),
                                   discarded, "]", discarded)),
              "pass");
  }
  EXPECT_THAT(Outcome(Ok("write", "1", "1") + "#_"),
              HasSubstr("line 3: cut off"));
}

TEST(JepsenTest, TheCompletionSaysWhatWasDone) {
  EXPECT_EQ(Outcome(Ok("write", "1", "2") + Ok("read", "nil", "2")), "pass");
  EXPECT_EQ(Outcome(Ok("write", "nil", "false") + Ok("read", "nil", "false")),
            "pass");
  EXPECT_EQ(Outcome(Ok("write", "1", "1") + Ok("cas", "nil", "[1 2]") +
                    Ok("read", "nil", "2")),
            "pass");
  EXPECT_EQ(Outcome(Ok("enqueue", "nil", "5") + Ok("dequeue", "nil", "5")),
            "pass");
  EXPECT_EQ(Outcome(Ok("write", "[:k nil]", "[:k 3]") +
                    Ok("read", "[:k nil]", "[:k 3]")),
            "pass");
  for (const char* acknowledgement : {"nil", ":ok", ":success", "true"})
    EXPECT_EQ(
        Outcome(Ok("write", "1", acknowledgement) + Ok("read", "nil", "1")),
        "pass");
  EXPECT_THAT(Outcome(Ok("enqueue", "5", "false")),
              HasSubstr("line 2: enqueue returns nothing"));
  EXPECT_EQ(Outcome("{:capacity 1}" + Ok("enqueue", "5", "5") +
                    Ok("enqueue", "6", "false")),
            "pass");
}

TEST(JepsenTest, ResultCountsOnlyWhereValueIsTaken) {
  const std::string write = Ok("write", "1", "1 :result :success");
  EXPECT_EQ(Outcome(write + Ok("read", "nil", "1 :result 200")), "pass");
  EXPECT_EQ(Outcome(Ok("read", "nil", "nil :result 200") + write +
                    Ok("read", "nil", "1 :result 200")),
            "pass");
  EXPECT_EQ(Outcome(Ok("read", "nil", "nil :result :success") + write), "pass");
  EXPECT_EQ(Outcome(write + Ok("read", "nil", "nil :result 1")), "pass");
  EXPECT_EQ(Outcome(Ok("insert", "5", "5 :result true") +
                    Ok("insert", "5", "5 :result true")),
            "violation");
  EXPECT_EQ(Outcome(Ok("insert", "5", "true :result :success") +
                    Ok("contains", "5", "true :result :success")),
            "pass");
  EXPECT_EQ(
      Outcome(Ok("fetch-add", "5", "5 :result 0") + Ok("read", "nil", "5")),
      "pass");
  EXPECT_EQ(Outcome(Ok("try-lock", "nil", "nil") +
                    Ok("try-lock", "nil", "nil :result false")),
            "pass");
}

TEST(JepsenTest, AnyProcessButTheNemesisIsAClient) {
  for (const char* process : {"\"c 1\"", ":c1", "c1", "-1", "[:n1 0]"}) {
    EXPECT_EQ(Outcome("{:process :clock :type :info :f :bump}" +
                          absl::StrReplaceAll(
                              Ok("read", "nil", "9"),
                              {{" 0 ", absl::StrCat(" ", process, " ")}}),
                      "register"),
              "violation");
    for (const char* logger : {"", "INFO jepsen.util - ",
                               "2026-01-01 10:00:00,000{GMT}\tINFO\t[jepsen "
                               "worker 0] jepsen.print: "}) {
      EXPECT_EQ(Outcome(absl::StrCat(logger, process, "\t:invoke\t:read\tnil\n",
                                     logger, process, "\t:ok\t:read\t9\n"),
                        "register"),
                "violation")
          << logger << process;
    }
  }
  EXPECT_THAT(Outcome("0\t:invoke\t:read\tnil\n0\t:okk\t:read\t9\n"),
              HasSubstr("line 2: unknown :type"));
}

TEST(JepsenTest, InALogOnlyTheLoggersLinesAreOperations) {
  EXPECT_EQ(Outcome("INFO jepsen.core - Running\n :type :ok\nINFO jepsen.util "
                    "- 0 :invoke :write 1\n"
                    "INFO jepsen.util - 0 :ok :write 1\n0\t:ok\t:write\t1\n"),
            "pass");
}

TEST(JepsenTest, AFailedOperationOverlapsOneThatMayFail) {
  const History history =
      ParseHistory(
          "{:may-fail [:dequeue] :initial [1]} {:process 1 :type :invoke :f "
          ":dequeue}" +
          Ok("dequeue", "nil", "nil") + "{:process 1 :type :fail :f :dequeue}")
          .value();
  EXPECT_EQ(Check(history)->verdict, Verdict::kPass);
}

TEST(JepsenTest, Transactions) {
  const std::string write =
      Ok("txn", "[[:write :x 1] [:w :y 1]]", "[[:write :x 1] [:w :y 1]]");
  const auto read = [](const std::string& x, const std::string& y) {
    return Ok("txn", "[[:read :x nil] [:r :y nil]]",
              absl::StrCat("[[:read :x ", x, "] [:r :y ", y, "]]"));
  };
  EXPECT_EQ(Outcome(read("nil", "nil") + write + read("1", "1")), "pass");
  EXPECT_EQ(Outcome(write + read("1", "nil")), "violation");
  EXPECT_EQ(Outcome("{:initial {:x 0 :y 2}}" + read("0", "2")), "pass");
  EXPECT_EQ(Outcome("{:initial 0}" + read("0", "0")), "pass");
  EXPECT_EQ(Outcome("{:process 1 :type :invoke :f :txn :value [[:r :x nil] [:w "
                    ":x 5] [:w :y 5]]}" +
                    write + read("5", "1")),
            "violation");
  EXPECT_EQ(Outcome(Ok("txn", "[1 [[:w :x 1]]]", "[1 [[:w :x 1]]]") +
                    Ok("txn", "[2 [[:r :x nil]]]", "[2 [[:r :x nil]]]")),
            "pass");
  EXPECT_THAT(Outcome(Ok("txn", "[[:append :x 1]]", "nil")),
              HasSubstr("txn needs a list of"));
}

TEST(JepsenTest, OnlyModelsThatCompareValuesTakeCollections) {
  EXPECT_THAT(Outcome(Ok("add", "1", "1") + Ok("read", "nil", "#{1}")),
              HasSubstr("read cannot return a collection"));
  EXPECT_THAT(Outcome(Ok("append", "[1 [2]]", "[1 [2]]")),
              HasSubstr("append cannot take a collection"));
}

TEST(UnknownFieldTest, OneThatStandsInForAnOptionalFieldIsAnError) {
  const std::string done = R"({"op":"write","value":1,"call":1,"return":2})"
                           "\n";
  for (const char* name :
       {"ret", "retrun", "end", "end_ns", "returnTime", "Response-At"}) {
    EXPECT_THAT(
        Outcome(absl::StrCat(done, R"({"op":"write","value":2,"call":3,")",
                             name, "\":4}")),
        HasSubstr(absl::StrCat("line 2: unknown field \"", name,
                               "\"; did you mean \"return\"")));
  }
  EXPECT_THAT(Outcome(done + R"({"op":"read","result":9,"call":3,"t1":4})"),
              HasSubstr("unknown field \"t1\""));
  EXPECT_THAT(Outcome(R"({"op":"write","value":1,"call":3,"t1":4})"),
              HasSubstr("unknown field \"t1\""));
  EXPECT_THAT(
      Outcome(R"({"op":"write","kye":1,"value":1,"call":1,"return":2})"),
      HasSubstr("did you mean \"key\""));
  EXPECT_THAT(Outcome(R"({"model":"register","intial":1})" + done),
              HasSubstr("did you mean \"initial\""));
  EXPECT_THAT(Outcome(R"({"model":"queue","may_fails":[]})"),
              HasSubstr("did you mean \"may_fail\""));
  EXPECT_THAT(
      Outcome(R"({"op":"read","res":1,"call":1,"return":2})", "register"),
      HasSubstr("has no result (unknown field \"res\")"));
  EXPECT_THAT(Outcome(R"({"op":"read","start":1})"),
              HasSubstr("(unknown field \"start\")"));
}

TEST(UnknownFieldTest, AnyOtherIsIgnored) {
  EXPECT_EQ(Outcome(R"({"model":"register","host":"a"}
      {"op":"write","value":1,"call":1,"return":2,"end":3,"keys":[1],"big":[1e999,-1e999,NaN,-99999999999999999999]}
      {"op":"write","value":2,"call":3,"end":9,"retry":7,"timeout":5000,"done":false}
      {"op":"read","call":4,"return":18446744073709551615})"),
            "pass");
  EXPECT_EQ(
      Outcome(
          R"({"op":"write","value":100000000000000000000,"call":1,"return":2}
      {"op":"read","result":100000000000000000001,"call":3,"return":4})"),
      "violation");
}

TEST(ReadLimitTest, AnEntryOrALineMayHaveSixteenMebibytes) {
  constexpr size_t kLimit = 16 << 20;
  for (const auto& [start, end] :
       std::vector<std::pair<std::string, std::string>>{
           {R"({"op":"write","value":1,"call":1,"return":2,"note":")", "\"}"},
           {"{:process 0 :type :invoke :f :write :value 1 :note \"", "\"}"},
           {"0\t:invoke\t:write\t1\t", ""}}) {
    const std::string fits =
        start + std::string(kLimit - start.size() - end.size(), 'x');
    EXPECT_EQ(Outcome(fits + end + "\n"), "pass") << start;
    EXPECT_THAT(Outcome(absl::StrCat(fits, "x", end, "\n")),
                HasSubstr("line 1: longer than the limit of 16 MiB"))
        << start;
  }
}

TEST(HeaderTest, TermsAreCheckedAndSurviveWriting) {
  const std::string text =
      R"({"format":"linstress-history","version":1,"model":"queue","initial":[1],"capacity":1,"may_fail":["enqueue"],"blocking":["dequeue"]}
{"thread":0,"op":"enqueue","value":2,"result":false,"call":1,"return":2}
)";
  EXPECT_EQ(Text(ParseHistory(text).value()), text);
  for (const auto& [from, to, message] :
       std::vector<std::array<std::string, 3>>{
           {"\"capacity\":1", "\"capacity\":0",
            "line 1: \"capacity\": it must be a whole number"},
           {"[1]", "[1,3]", "more initial elements than the capacity"},
           {"[\"dequeue\"]", "\"deque\"",
            "\"blocking\": unknown queue operation \"deque\"; did you mean"},
           {"[\"enqueue\"]", "[1]",
            "\"may_fail\": it must be a list of operations' names"}}) {
    EXPECT_THAT(Outcome(absl::StrReplaceAll(text, {{from, to}})),
                HasSubstr(message));
  }
  EXPECT_THAT(Outcome(R"({"capacity":2} {"op":"insert","key":1,"call":1})"),
              HasSubstr("a set has no capacity"));
  EXPECT_THAT(
      Outcome(R"([{"op":"read","call":1},{"op":"read","call":1,"return":2}])",
              "register"),
      HasSubstr("line 1, entry 2: read returned"));
}

}  // namespace

}  // namespace linstress
