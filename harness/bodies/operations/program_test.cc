#include "harness/bodies/operations/program.h"

#include <set>

#include "harness/bodies/operations/programs.h"
#include "harness/testing/support.h"

namespace linstress {
namespace {

// Whether some order of whole calls leaves only waiting ones, by trying all.
bool SomeOrderSticks(const Target& target,
                     std::vector<std::vector<Operation>> threads,
                     int64_t held) {
  const auto has = [](const std::vector<uint16_t>& kinds, uint16_t kind) {
    return std::count(kinds.begin(), kinds.end(), kind) > 0;
  };
  bool left = false;
  bool moved = false;
  for (std::vector<Operation>& thread : threads) {
    if (thread.empty()) continue;
    left = true;
    const Operation op = thread.front();
    const int64_t after = held + (op.argument().absent() ? -1 : 1);
    const bool fits = after >= 0 && after <= target.terms.capacity;
    if (!fits && has(target.terms.blocking, op.kind)) continue;
    moved = true;
    thread.erase(thread.begin());
    if (SomeOrderSticks(target, threads, fits ? after : held) ||
        (has(target.terms.may_fail, op.kind) &&
         SomeOrderSticks(target, threads, held))) {
      return true;
    }
    thread.insert(thread.begin(), op);
  }
  return left && !moved;
}

Target RandomlyDeclaredDeque(Random& random) {
  Target target = WithEveryOperation("deque");
  target.terms.capacity = random.Between(1, 3);
  for (const uint16_t kind : target.operations) {
    if (random.Chance(0.5))
      target.terms.blocking.push_back(kind);
    else if (random.Chance(0.5))
      target.terms.may_fail.push_back(kind);
  }
  return target;
}

TEST(ProgramTest, IsRefusedExactlyWhenItCouldWaitForEver) {
  Random random(1);
  std::array<int, 2> seen{};
  for (int i = 0; i < 3000; ++i) {
    const Target target = RandomlyDeclaredDeque(random);
    const std::vector<Operation> all = EveryOperation(target, 1);
    Program program;
    program.threads.resize(random.Between(1, 3));
    for (std::vector<Operation>& thread : program.threads) {
      for (int count = random.Between(0, 2); count > 0; --count)
        thread.push_back(random.Pick(all));
    }
    const bool sticks = SomeOrderSticks(target, program.threads, 0);
    ASSERT_EQ(FlawOf(program, Roles(target)) != nullptr, sticks) << i;
    ++seen[sticks ? 1 : 0];
  }
  EXPECT_THAT(seen, testing::Each(testing::Gt(500)));
}

TEST(RolesTest, AnOverdrawnOrOverfullCountCanBeMended) {
  Target queue = WithEveryOperation("queue");
  queue.terms.capacity = 2;
  const Roles roles(queue);
  EXPECT_TRUE(roles.CanTakeEffect(*roles.put(), -3));
  EXPECT_TRUE(roles.CanTakeEffect(*roles.read(), 5));
}

constexpr ProgramBounds kWatched{.keys = 4,
                                 .threads = 3,
                                 .operations = 2,
                                 .background_steps = 0,
                                 .watched = true};

TEST(ProgramTest, AWatchedOneHasAReaderOfOneKeyBesideUpdatesThatTakeEffect) {
  const Target set = WithEveryOperation("set");
  const Scenario scenario;
  const Workload workload = Workload::Make(scenario, set).value();
  const Roles& roles = workload.roles();
  Random random(3);
  for (int i = 0; i < 1000; ++i) {
    Program program = RandomProgram(random, workload, kWatched);
    const std::vector<Operation> reads = std::exchange(program.threads[0], {});
    ASSERT_EQ(reads.size(), 2);
    for (const Operation& read : reads) {
      EXPECT_EQ(read.kind, roles.read());
      EXPECT_EQ(read.key(), reads[0].key());
    }
    std::set<int64_t> present;
    const auto apply = [&](const std::vector<Operation>& updates) {
      for (const Operation& op : updates) {
        EXPECT_TRUE(op.kind == roles.fill()
                        ? present.insert(op.key().bits).second
                        : op.kind == roles.remove() &&
                              present.erase(op.key().bits) == 1);
      }
    };
    apply(program.setup);
    for (const auto& thread : program.threads) apply(thread);
  }
}

TEST(ProgramTest, AWatchedOneKeepsToTheMixAndTheDeclarations) {
  Target set = WithEveryOperation("set");
  const uint16_t remove = *Roles(set).remove();
  set.one_thread = {{*Roles(set).fill()}};
  Scenario scenario;
  scenario.mix = {{"insert", 1}, {"contains", 1}};
  const Workload workload = Workload::Make(scenario, set).value();
  Random random(4);
  for (int i = 0; i < 200; ++i) {
    const Program program = RandomProgram(random, workload, kWatched);
    EXPECT_EQ(FlawOf(program, workload.roles()), nullptr);
    for (const auto& thread : program.threads) {
      EXPECT_FALSE(thread.empty());
      for (const Operation& op : thread) EXPECT_NE(op.kind, remove);
    }
  }
}

TEST(ProgramTest, RandomOnesKeepToTheDeclarations) {
  Random random(2);
  const Scenario scenario;
  for (int i = 0; i < 1000; ++i) {
    Target target = RandomlyDeclaredDeque(random);
    target.one_thread = {{random.Pick(target.operations)}};
    target.values = {10, 12};
    if (!Roles(target).CheckUnblocking().ok()) continue;
    const Program program = RandomProgram(
        random, Workload::Make(scenario, target).value(), {4, 3, 2, 0});
    EXPECT_EQ(FlawOf(program, Roles(target)), nullptr);
    for (const Operation& op : program.AllOperations()) {
      if (op.argument().absent()) continue;
      EXPECT_THAT(op.argument().bits, testing::AnyOf(10, 11, 12));
    }
  }
}

}  // namespace

}  // namespace linstress
