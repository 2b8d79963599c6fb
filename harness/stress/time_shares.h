// Shares time among a few ways to run a round. Half of the time goes by
// fixed shares, because a fault may need any of them. The other half goes by
// how much novelty each has lately yielded for its time.

#ifndef LINSTRESS_HARNESS_STRESS_TIME_SHARES_H_
#define LINSTRESS_HARNESS_STRESS_TIME_SHARES_H_

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace linstress {

class TimeShares {
 public:
  explicit TimeShares(std::span<const double> fixed_shares) {
    for (const double share : fixed_shares) ways_.push_back({share});
  }

  // The way with the lowest lead is the furthest behind its share.
  double Lead(size_t way) const { return ways_[way].lead; }

  // Returns the way that would be least ahead after one more round. So a way
  // with a small share does not take a long round at the start.
  size_t Next() const {
    const auto lead_after = [&](const Way& way) {
      return way.lead + last_seconds_ / (2 * way.fixed_share);
    };
    return std::ranges::min_element(ways_, {}, lead_after) - ways_.begin();
  }

  void Charge(size_t way, double seconds, double novelty) {
    last_seconds_ = seconds;
    Way& charged = ways_[way];
    const double kept = std::exp2(-seconds / kHalfLifeSeconds);
    charged.novelty = charged.novelty * kept + novelty;
    charged.seconds = charged.seconds * kept + seconds;
    double fixed = 0;
    double yield = 0;
    for (const Way& other : ways_) {
      fixed += other.seconds > 0 ? other.fixed_share : 0;
      yield += other.Yield();
    }
    const double earned =
        yield > 0 ? fixed * charged.Yield() / yield : charged.fixed_share;
    charged.lead += seconds / (charged.fixed_share + earned);
  }

 private:
  // A way's past counts half as much after this much more of its own time.
  static constexpr double kHalfLifeSeconds = 0.1;

  struct Way {
    double Yield() const { return seconds > 0 ? novelty / seconds : 0; }

    double fixed_share;
    double novelty = 0;
    double seconds = 0;
    // This is all of the way's time, divided by its share when it was spent.
    double lead = 0;
  };

  std::vector<Way> ways_;
  double last_seconds_ = 1;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_TIME_SHARES_H_
