// Bundles of version 1 must replay the operations that their release drew.

#include "harness/failure/legacy/draws.h"

#include <map>

#include "harness/failure/bundle.h"
#include "harness/testing/support.h"

namespace linstress::legacy {
namespace {

uint64_t DigestOf(const std::vector<Operation>& operations) {
  uint64_t digest = 0;
  for (const Operation& op : operations) {
    for (const int64_t number : {int64_t{op.kind}, op.key().bits,
                                 op.argument(0).bits, op.argument(1).bits})
      digest = SubSeed(digest, number);
  }
  return digest;
}

// The digest covers a prefill, one worker's operations and the final reads.
uint64_t DigestOfARound(const Target& target, const Scenario& scenario,
                        int way) {
  const Draws draws(scenario, target, way);
  Random random(1);
  std::vector<Operation> ops = draws.Prefill(random);
  for (const Operation& op : draws.Worker(random, 1)) ops.push_back(op);
  std::vector<Operation> reads;
  const std::span<const Operation> done = ops;
  Roles(target).AddFinalReads({&done, 1}, reads);
  ops.insert(ops.end(), reads.begin(), reads.end());
  return DigestOf(ops);
}

TEST(LegacyDrawsTest, EveryModelDrawsAsReleaseOneDid) {
  const std::map<std::string, uint64_t> released = {
      {"set", 0x7A22F55AA8ECE650},          {"register", 0x1F84FFCC590F59AB},
      {"cas-register", 0x2ACE8004A28A55BC}, {"kv", 0xE4677B0C98591C53},
      {"map", 0x4A954AB35B64D018},          {"mutex", 0xDD917B962ECAD0CE},
      {"queue", 0xF3CBC9B4A6332FB1},        {"stack", 0xF3CBC9B4A6332FB1},
      {"counter", 0x5855B4391ABA61B1},
  };
  for (const auto& [model, digest] : released) {
    Target target = WithEveryOperation(model);
    // No target of release 1 has this operation.
    std::erase(target.operations, target.model->Find("try-acquire"));
    EXPECT_EQ(DigestOfARound(target, {}, Draws::kFirst), digest) << model;
  }
}

TEST(LegacyDrawsTest, EveryModelDrawsAsReleaseTwoDid) {
  const std::map<std::string, uint64_t> released = {
      {"map", 0x526120921341F9DE},
      {"queue", 0x5DBD2275927652DA},
      {"priority-queue", 0xE35CAEF64E321FAA},
      {"deque", 0x637E095D246C2151},
      {"semaphore", 0x6A5E33BFC8648EC7},
      {"mutex", 0x6E10CF3EEB1A8D9A},
      {"counter", 0x85A24FF38CC6BEA3},
  };
  Scenario scenario;
  scenario.elements = 20;
  for (const auto& [model, digest] : released) {
    EXPECT_EQ(
        DigestOfARound(WithEveryOperation(model), scenario, Draws::kSecond),
        digest)
        << model;
  }
}

TEST(LegacyDrawsTest, AStoredBundlePlansWhatItsHistoryShows) {
  for (const std::string folder :
       {"1/campaign/failures/failure-765849424158",
        "2/bundles/linstress/real-threads",
        "2/bundles/user_program/real-threads",
        "2/bundles/user_program/real-threads-varied"}) {
    SCOPED_TRACE(folder);
    const Bundle bundle =
        ReadBundle(SourcePath("harness/testing/released/" + folder)).value();
    const History& history = bundle.failure.history;
    RoundPlan plan =
        bundle.scenario.stored_plan(WithEveryOperation(history.model().name()))
            .value();
    // The thread after the workers prefills, and later makes the final reads.
    plan.workers.push_back(plan.prefill);
    std::vector<std::vector<Operation>> called(plan.workers.size());
    for (const Operation& op : history.operations())
      called.at(op.thread).push_back(op);
    called.back().resize(plan.prefill.size());
    for (size_t thread = 0; thread < called.size(); ++thread)
      EXPECT_EQ(DigestOf(called[thread]), DigestOf(plan.workers[thread]));
  }
}

}  // namespace
}  // namespace linstress::legacy
