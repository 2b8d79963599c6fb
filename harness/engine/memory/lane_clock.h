// A set of a graph's nodes that has, with each node, all earlier ones of its
// thread. It is a vector clock of a fixed length, since a graph keeps three for
// each node and copies them often.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_LANE_CLOCK_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_LANE_CLOCK_H_

#include <array>
#include <cstdint>
#include <cstring>

namespace linstress {

// A graph has at most this many threads, and calls each a lane.
inline constexpr int kLanes = 16;

class alignas(16) LaneClock {
 public:
  // Returns how many nodes of the lane are in the set.
  int16_t operator[](int lane) const { return counts_[lane]; }
  int16_t& operator[](int lane) { return counts_[lane]; }

  void Join(const LaneClock& other) {
    for (const int from : {0, kLanes / 2}) {
      const Half mine = HalfAt(from);
      const Half theirs = other.HalfAt(from);
      const Half both = mine > theirs ? mine : theirs;
      std::memcpy(&counts_[from], &both, sizeof(Half));
    }
  }

  // A change of one count in place would stall the next read of them all.
  LaneClock WithOneMore(int lane) const {
    constexpr Half kFirstLanes = {0, 1, 2, 3, 4, 5, 6, 7};
    LaneClock more;
    for (const int from : {0, kLanes / 2}) {
      const Half half =
          HalfAt(from) - (kFirstLanes == static_cast<int16_t>(lane - from));
      std::memcpy(&more.counts_[from], &half, sizeof(Half));
    }
    return more;
  }

  bool Includes(const LaneClock& other) const {
    const Half more = (other.HalfAt(0) > HalfAt(0)) |
                      (other.HalfAt(kLanes / 2) > HalfAt(kLanes / 2));
    std::array<uint64_t, 2> words;
    std::memcpy(words.data(), &more, sizeof(Half));
    return (words[0] | words[1]) == 0;
  }

 private:
  using Half = int16_t __attribute__((vector_size(kLanes)));

  Half HalfAt(int from) const {
    Half half;
    std::memcpy(&half, &counts_[from], sizeof(Half));
    return half;
  }

  std::array<int16_t, kLanes> counts_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_LANE_CLOCK_H_
