#include "harness/engine/dense_word_table.h"

#include <map>

#include "harness/testing/support.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

TEST(DenseWordTableTest, ItAgreesWithAMap) {
  constexpr uintptr_t kWords = 40'000;
  Random random(1);
  DenseWordTable<uint64_t> table;
  std::map<uintptr_t, uint64_t> expected;
  for (int i = 1; i <= 200'000; ++i) {
    const uintptr_t word = random.Below(kWords >> random.Below(10));
    if (i % 50'000 == 0) {
      table.Clear();
      expected.clear();
    } else if (random.Chance(0.01)) {
      const uintptr_t start = word * kWordBytes + random.Below(kWordBytes);
      const size_t size = 1 + random.Below(uint64_t{1} << random.Below(20));
      std::map<uintptr_t, uint64_t> erased;
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      table.EraseIn(reinterpret_cast<const void*>(start), size,
                    [&](uintptr_t at, uint64_t value) { erased[at] = value; });
      const auto first = expected.lower_bound(word);
      const auto end = expected.upper_bound((start + size - 1) / kWordBytes);
      ASSERT_EQ(erased, (std::map<uintptr_t, uint64_t>(first, end)));
      expected.erase(first, end);
    } else {
      ASSERT_EQ(table.Find(word) != nullptr, expected.contains(word));
      ASSERT_EQ(table[word] += i, expected[word] += i);
    }
  }
}

}  // namespace
}  // namespace linstress
