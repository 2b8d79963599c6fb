#include "harness/bodies/operations/starting_states.h"

#include <set>

#include "harness/bodies/operations/program.h"
#include "harness/testing/support.h"

namespace linstress {
namespace {

std::set<std::vector<std::string>> EverySetUp(const Target& target, int keys) {
  const StartingStates states = UsualStartingStates(target, keys).value();
  std::set<std::vector<std::string>> setups;
  for (uint64_t number = 0; number < states.count; ++number) {
    setups.insert(
        ToText({.setup = states.setup(number), .threads = {}}, target).setup);
  }
  EXPECT_EQ(setups.size(), states.count);
  return setups;
}

TEST(StartingStatesTest, ASetStartsFromEveryOrderOfInserts) {
  const auto setups = EverySetUp(WithEveryOperation("set"), 3);
  EXPECT_EQ(setups.size(), 1 + 3 * 2 + 6 * 4 + 6 * 8);
  EXPECT_TRUE(
      setups.contains({"insert(3)", "insert(1)", "insert(2)", "delete(1)"}));
}

TEST(StartingStatesTest, AQueueStartsWithValuesThatNoWorkerPuts) {
  EXPECT_TRUE(EverySetUp(WithEveryOperation("queue"), 3)
                  .contains({"enqueue(4)", "enqueue(5)", "dequeue()"}));
}

TEST(StartingStatesTest, EveryModelHasMoreThanItsNewState) {
  for (const auto& model : BuiltInModels()) {
    const auto setups = EverySetUp(WithEveryOperation(model->name()), 2);
    EXPECT_TRUE(setups.contains({})) << model->name();
    EXPECT_GT(setups.size(), 1) << model->name();
  }
}

}  // namespace

}  // namespace linstress
