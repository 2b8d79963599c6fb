#include "harness/bodies/operations/churn.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

// Each is a little over a power of two, which is a common size of batch.
constexpr int kShortProbe = 136;
constexpr int kLongProbe = 1032;
constexpr int kLongestProbe = 4200;
// An ordinary set-up reaches a batch that is smaller.
constexpr int kFewestRounds = 4;

// These shares of the time go to set-ups that stop short of a batch, and to
// those of any length.
constexpr double kAimedShare = 0.15;
constexpr double kBlindShare = 0.02;
// The rest of a program takes about as long as this many rounds.
constexpr double kRoundsInAProgram = 16;

// Returns the first few rounds that have far more of something than most do.
std::vector<int> RoundsThatStandOut(std::span<const RoundOfChurn> rounds,
                                    uint64_t RoundOfChurn::*count,
                                    uint64_t margin) {
  std::vector<uint64_t> sorted;
  for (const RoundOfChurn& round : rounds) sorted.push_back(round.*count);
  const auto middle = sorted.begin() + std::ssize(sorted) / 2;
  std::nth_element(sorted.begin(), middle, sorted.end());
  std::vector<int> found;
  for (int number = kFewestRounds;
       number <= std::ssize(rounds) && found.size() < ChurnCounts::kMostBatches;
       ++number) {
    if (rounds[number - 1].*count >= 2 * *middle + margin)
      found.push_back(number);
  }
  return found;
}

// A long set-up is drawn less often, so that each length gets the same time.
bool IsAffordable(Random& random, int rounds, double share) {
  return random.Chance(share * kRoundsInAProgram /
                       (kRoundsInAProgram + rounds));
}

}  // namespace

std::optional<Roles::Pair> ChurningOperations(const Roles& roles) {
  if (roles.fill() && roles.remove())
    return Roles::Pair{*roles.fill(), *roles.remove()};
  if (roles.container() && roles.put() && roles.read() &&
      roles.Change(*roles.read()) < 0)
    return Roles::Pair{*roles.put(), *roles.read()};
  return std::nullopt;
}

void FindBatches(std::span<const RoundOfChurn> rounds, ChurnCounts& counts) {
  std::vector<int> batches =
      RoundsThatStandOut(rounds, &RoundOfChurn::frees, /*margin=*/3);
  counts.frees_in_batches = !batches.empty();
  // A pool takes its nodes back with no free, but it still goes through them.
  if (batches.empty())
    batches = RoundsThatStandOut(rounds, &RoundOfChurn::accesses, 16);
  counts.batch_count = static_cast<int>(batches.size());
  std::copy(batches.begin(), batches.end(), counts.batches.begin());
  counts.rounds_passed = static_cast<int>(rounds.size());
  int64_t kept = 0;
  for (const RoundOfChurn& round : rounds)
    kept += static_cast<int64_t>(round.allocations - round.frees);
  counts.piles_up = kept > std::ssize(rounds) / 2;
}

std::optional<ChurnMix::Probe> ChurnMix::NextProbe(const ChurnCounts& counts) {
  if (counts.rounds_passed < counts.rounds_tried) return std::nullopt;
  if (counts.rounds_tried < kShortProbe) return Probe{kShortProbe, true};
  if (counts.rounds_tried < kLongProbe) return Probe{kLongProbe, true};
  // It may outrun a fixed arena that is ample for any other program.
  if (counts.rounds_tried < kLongestProbe && counts.piles_up &&
      !counts.frees_in_batches)
    return Probe{kLongestProbe, false};
  return std::nullopt;
}

int ChurnMix::Draw(Random& random) const {
  if (counts_.rounds_passed == 0) return 0;
  if (counts_.batch_count > 0) {
    // Epochs free nothing until the second batch or the third.
    int batch = 0;
    while (batch + 1 < counts_.batch_count && random.Chance(0.3)) ++batch;
    const int rounds = counts_.batches[batch] -
                       (random.Chance(0.6) ? 1 : random.Between(2, 3));
    if (IsAffordable(random, rounds, kAimedShare)) return rounds;
  }
  // The size of a batch may depend on the number of threads, or on a background
  // task that the probes did not run.
  int most = std::min(counts_.rounds_passed, kLongProbe);
  while (most > 8 * kFewestRounds && random.Chance(0.7)) most /= 2;
  const int rounds = random.Between(most / 2, most);
  return IsAffordable(random, rounds, kBlindShare) ? rounds : 0;
}

std::optional<std::string> ChurnMix::Warning() const {
  if (counts_.rounds_passed == counts_.rounds_tried ||
      counts_.rounds_tried != kLongestProbe)
    return std::nullopt;
  return absl::StrCat(
      "the structure failed when one thread put in and took out ",
      Count(counts_.rounds_tried, "element"),
      ", perhaps for lack of room, so no set-up had more than ",
      WithCommas(counts_.rounds_passed), "; `run` would show that failure");
}

}  // namespace linstress
