// SplitMix64 (Steele, Lea and Flood, 2014). Unlike the standard distributions,
// it gives the same sequence in every process and with every library.

#ifndef LINSTRESS_HARNESS_UTIL_RANDOM_H_
#define LINSTRESS_HARNESS_UTIL_RANDOM_H_

#include <cstddef>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

namespace linstress {

class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t Next() { return NextIf(true); }
  // Unless it `advances`, it returns the last number again.
  uint64_t NextIf(bool advances) {
    uint64_t z = state_ +=
        0x9E3779B97F4A7C15 & -static_cast<uint64_t>(advances);
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
  }

  uint64_t Below(uint64_t bound) {
    return static_cast<uint64_t>(
        __extension__(static_cast<unsigned __int128>(Next()) * bound >> 64));
  }
  // Both ends included.
  int Between(int low, int high) {
    return low + static_cast<int>(Below(high - low + 1));
  }
  // In [0, 1).
  double Fraction() { return static_cast<double>(Next() >> 11) * 0x1p-53; }
  bool Chance(double probability) { return Fraction() < probability; }

  template <typename List>
  const auto& Pick(const List& items) {
    return items[Below(items.size())];
  }
  template <typename T>
  void Shuffle(std::vector<T>& items) {
    for (size_t i = items.size(); i > 1; --i)
      std::swap(items[i - 1], items[Below(i)]);
  }

 private:
  uint64_t state_;
};

// An independent seed for one part of the work.
inline uint64_t SubSeed(uint64_t seed, uint64_t part) {
  return Random(Random(seed).Next() + part).Next();
}

// Short enough to type, and exact in any JSON reader.
inline uint64_t FreshSeed() { return std::random_device()() % 1'000'000'000; }

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_RANDOM_H_
