#include "harness/strategies/sampling.h"

#include <array>

#include "harness/strategies/pct.h"
#include "harness/strategies/pos.h"
#include "harness/strategies/random.h"

namespace linstress {

void Sample(const Trials& trials, const Sampling& sampling,
            absl::FunctionRef<bool(Strategy&)> run) {
  using enum ExploreStrategy;
  constexpr std::array kMix = {kPct, kPos, kPct, kPos,
                               kPct, kPos, kPct, kRandom};
  Random seeds(sampling.seed);
  const auto nanoseconds =
      static_cast<uint32_t>(Random(~sampling.seed).Below(1'000'000'000));
  // Of the last execution without weak memory, and of the last with it.
  std::array<size_t, 2> picks{};
  uint32_t stale_chances = 0;
  for (uint64_t i = 0; i < sampling.count; ++i) {
    // What looks private may be read by code with no instrumentation.
    const bool everywhere = trials.instrumented() && i % 10 == 9;
    const bool weak = trials.may_read_stale() && i % 5 % 2 == 1;
    const auto run_with = [&](Strategy&& strategy) {
      strategy.setting = {trials.may_reuse_memory() && i % 3 == 2, nanoseconds,
                          weak};
      if (weak) strategy.stale_reads = {seeds.Next(), stale_chances};
      strategy.picks_every_step = everywhere;
      return run(strategy);
    };
    const bool mixed = sampling.strategy == kMixed;
    const ExploreStrategy kind =
        mixed ? kMix[i % kMix.size()] : sampling.strategy;
    // The first has no change points, and measures the program.
    const int depth = i == 0  ? 1
                      : mixed ? std::max<int>(1, sampling.depth - 1 + i / 2 % 3)
                              : sampling.depth;
    const size_t steps =
        1 + (everywhere ? trials.executor().schedule().steps.size()
                        : std::max(picks[0], picks[weak]));
    if (kind == kRandom ? run_with(RandomStrategy(seeds.Next()))
        : kind == kPos  ? run_with(PosStrategy(seeds.Next()))
                        : run_with(PctStrategy(seeds.Next(), depth, steps)))
      return;
    if (!everywhere) picks[weak] = trials.executor().picks();
    stale_chances =
        std::max(stale_chances, trials.executor().memory().stale_chances());
  }
}

}  // namespace linstress
