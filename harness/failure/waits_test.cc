#include "harness/failure/waits.h"

#include "harness/target/declaration.h"
#include "harness/testing/support.h"

namespace linstress {
namespace {

// Describes a queue with a capacity of 2, after `puts` and `takes` calls have
// returned and while one call of `waiting` has not.
std::string WaitAfter(int puts, int takes, const char* waiting) {
  Target target = WithEveryOperation("queue");
  const uint16_t put = target.model->Find("enqueue").value();
  const uint16_t take = target.model->Find("dequeue").value();
  target.terms = {.capacity = 2, .blocking = {put, take}};
  History history = HistoryOf(target);
  for (int i = 0; i <= puts + takes; ++i) {
    Operation& op = history.operations().emplace_back();
    op.pending = i == puts + takes;
    op.kind = op.pending ? target.model->Find(waiting).value()
              : i < puts ? put
                         : take;
    if (op.kind == put) op.set_argument(0, Value::Int(7));
    if (op.kind == take && !op.pending) op.set_result(Value::Int(7));
  }
  return LostWakeUp(history, Roles(target)).value_or("it is right to wait");
}

TEST(LostWakeUpTest, CountsStayWithinTheCapacity) {
  using ::testing::EndsWith;
  EXPECT_THAT(WaitAfter(0, 0, "enqueue"), EndsWith("the queue has room for 2"));
  EXPECT_THAT(WaitAfter(2, 0, "dequeue"), EndsWith("holds 2 elements"));
  EXPECT_EQ(WaitAfter(2, 0, "enqueue"), "it is right to wait");
  EXPECT_EQ(WaitAfter(1, 1, "dequeue"), "it is right to wait");
  // In these two, the waiting call must have taken effect.
  EXPECT_THAT(WaitAfter(0, 1, "enqueue"),
              EndsWith("enqueue(7), although it has already taken effect"));
  EXPECT_THAT(WaitAfter(3, 0, "dequeue"),
              EndsWith("dequeue(), although it has already taken effect"));
}

}  // namespace
}  // namespace linstress
