#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "checker/testing/checks.h"
#include "gmock/gmock.h"

namespace linstress {
namespace {

// Each of `calls` is "NAME ARGUMENT RESULT CALL RETURN", with "-" for none, and
// is on the line of its number. The header comes last.
std::string CauseOf(const std::string& header,
                    const std::vector<std::string>& calls) {
  std::string text;
  for (const std::string& call : calls) {
    const std::vector<std::string> words = absl::StrSplit(call, ' ');
    absl::StrAppend(&text, R"({"op":")", words[0], "\"");
    size_t word = 0;
    for (const char* field : {"value", "result", "call", "return"}) {
      if (words[++word] != "-")
        absl::StrAppend(&text, ",\"", field, "\":", words[word]);
    }
    text += "}\n";
  }
  const History history =
      ParseHistory(text + "{\"model\":" + header + "}").value();
  const CheckResult result = CheckWith(history, Engine::kAuto);
  EXPECT_EQ(CheckWith(history, Engine::kWgl).witness.explanation,
            result.witness.explanation);
  return absl::StrCat(result.witness.operations.size(), ": ",
                      result.witness.explanation);
}

TEST(SentenceTest, InventedRepeatedAndEarly) {
  EXPECT_EQ(CauseOf("\"queue\"", {"enqueue 7 - 1 2", "dequeue - 9 3 4"}),
            "1: dequeue() -> 9 (history line 2) cannot be placed: 9 was "
            "invented: it was never enqueued.");
  EXPECT_EQ(CauseOf("\"stack\"", {"push 7 - 1 2", "push 8 - 1 2", "pop - 7 3 4",
                                  "pop - 7 5 6"}),
            "3: pop() -> 7 (history line 4) cannot be placed: 7 was repeated: "
            "it was pushed once (history line 1), and came out twice, here and "
            "in another call (history line 3).");
  EXPECT_EQ(CauseOf("\"bag\"", {"take - 7 1 2", "put 7 - 3 4"}),
            "2: take() -> 7 (history line 1) cannot be placed: 7 came out "
            "before it was put in (history line 2).");
}

TEST(SentenceTest, LostAndFalselyEmpty) {
  EXPECT_EQ(CauseOf("\"queue\"", {"enqueue 7 - 1 2", "enqueue 9 - 3 4",
                                  "dequeue - 9 5 6", "dequeue - null 7 8"}),
            "2: dequeue() -> null (history line 4) cannot be placed: 7 was "
            "enqueued before that call (history line 1) and never returned by "
            "any call: it "
            "was lost, or the queue was falsely empty.");
  EXPECT_EQ(CauseOf("\"queue\",\"initial\":[7]",
                    {"dequeue - null 3 4", "dequeue - 7 5 6"}),
            "2: dequeue() -> null (history line 1) cannot be placed: the queue "
            "was falsely empty: 7 was enqueued before that call (before the "
            "start), and came out only after it (history line 2).");
  EXPECT_EQ(
      CauseOf("\"queue\"",
              {"enqueue 7 - 1 2", "dequeue - null 3 8", "enqueue 9 - 4 5",
               "dequeue - 7 6 7", "dequeue - 9 9 10"}),
      "5: dequeue() -> null (history line 2) cannot be placed: the queue was "
      "falsely empty: at every moment of that call, 7 or 9 was inside.");
}

TEST(SentenceTest, OutOfOrder) {
  EXPECT_EQ(CauseOf("\"queue\"",
                    {"enqueue 5 - 0 0", "enqueue 7 - 1 2", "enqueue 9 - 3 4",
                     "dequeue - 5 4 4", "dequeue - 9 5 6", "dequeue - 7 7 8"}),
            "4: dequeue() -> 9 (history line 5) cannot be placed: it is out of "
            "order. 7 was enqueued before 9, yet 9 came out while 7 was still "
            "inside.");
  EXPECT_EQ(
      CauseOf("\"stack\"", {"push 7 - 1 2", "push 9 - 3 4", "pop - 7 5 6"}),
      "3: pop() -> 7 (history line 3) cannot be placed: it is out of order. 9 "
      "was pushed after 7, yet 7 came out while 9 was still inside. No call "
      "returned 9, which may have been lost.");
  EXPECT_EQ(
      CauseOf("\"priority-queue\"",
              {"push 9 - 1 2", "push 7 - 3 4", "pop - 7 5 6", "pop - 9 7 8"}),
      "4: pop() -> 7 (history line 3) cannot be placed: it is out of order. 9 "
      "is larger than 7, yet 7 came out while 9 was still inside.");
  EXPECT_EQ(CauseOf("\"deque\"", {"push-front 7 - 1 2", "push-back 9 - 1 2",
                                  "pop-back - 7 5 6", "pop-back - 9 7 8"}),
            "4: pop-back() -> 7 (history line 3) cannot be placed: it is out "
            "of order. 9 was nearer the back than 7, yet 7 came out while 9 "
            "was still inside.");
  EXPECT_THAT(CauseOf("\"deque\"", {"push-front 7 - 1 2", "push-back 9 - 1 2",
                                    "pop-back - 7 5 8", "pop-front - 9 5 6"}),
              testing::EndsWith("however the operations on 7 and 9 are "
                                "ordered, one of them comes out of order."));
}

TEST(SentenceTest, Capacity) {
  EXPECT_EQ(CauseOf("\"queue\",\"capacity\":2",
                    {"enqueue 5 - 0 0", "dequeue - 5 0 0", "enqueue 7 true 1 2",
                     "enqueue 9 false 3 4"}),
            "2: enqueue(9) -> false (history line 4) cannot be placed: the "
            "queue was falsely full: its capacity is 2, and during that call "
            "it held at most 1.");
  EXPECT_EQ(CauseOf("\"queue\",\"capacity\":1",
                    {"enqueue 7 - 1 2", "enqueue 9 - 3 4"}),
            "2: enqueue(9) (history line 2) cannot be placed: the queue has a "
            "capacity of 1, yet when that call returned, 7 and 9 were inside "
            "at once.");
}

TEST(SentenceTest, Terms) {
  const std::string may_fail = R"("queue","may_fail":["enqueue","dequeue"])";
  EXPECT_EQ(CauseOf(may_fail, {"enqueue 7 - 1 2", "dequeue - null 3 4",
                               "enqueue 9 false 4 5"}),
            "0: ");
  EXPECT_THAT(
      CauseOf(may_fail, {"enqueue 7 - 1 2", "dequeue - null 3 4"}),
      testing::EndsWith(
          "It may fail while another operation overlaps it, but none does."));
  EXPECT_THAT(CauseOf(may_fail, {"enqueue 7 false 1 2"}),
              testing::HasSubstr("nothing in the model makes enqueue fail."));
  EXPECT_THAT(
      CauseOf(R"("queue","blocking":["dequeue"])", {"dequeue - null 1 2"}),
      testing::EndsWith("dequeue is declared to wait until it can take effect, "
                        "yet it gave up."));
}

TEST(SentenceTest, StaleReadsShowTheirEvidence) {
  EXPECT_EQ(
      CauseOf("\"register\"", {"write 1 - 1 20", "write 2 - 1 20",
                               "read - 1 2 3", "read - 2 4 5", "read - 1 6 7"}),
      "5: read() -> 1 (history line 5) cannot be placed: it is stale. Before "
      "it began, write(2) (history line 2) had replaced the value of write(1) "
      "(history line 1). "
      "The writes were in that order, since read() -> 1 (history line 3) "
      "returned before read() -> 2 (history line 4) began. "
      "The later write had taken effect, since read() -> 2 (history line 4) "
      "had returned.");
  EXPECT_THAT(
      CauseOf("\"cas-register\"",
              {"write 1 - 1 2", "cas [1,2] true 3 4", "read - 1 5 6"}),
      testing::HasSubstr("cas(1, 2) -> true (history line 2) had replaced the "
                         "value of write(1) (history line 1)"));
}

}  // namespace

}  // namespace linstress
