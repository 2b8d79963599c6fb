#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <limits>
#include <memory>
#include <random>
#include <set>
#include <string>
#include <thread>
#include <tuple>
#include <vector>

#include "linstress/cf_tree.h"
#include "linstress/citrus_tree.h"
#include "linstress/lo_tree.h"
#include "linstress/original_cf_tree.h"

namespace linstress {
namespace {

static_assert(sizeof(NativeSync::Atomic<void*>) == sizeof(void*));
static_assert(sizeof(NativeSync::Atomic<bool>) == 1);
static_assert(sizeof(internal::CfNode<int64_t, NativeSync>) == 40);

template <typename Tree>
void Mimic(std::set<int>& expected, Tree& tree, uint64_t seed) {
  std::mt19937_64 random(seed);
  const uint64_t keys = 2 + seed * seed;
  for (int i = 0; i < 4000; ++i) {
    const int key = static_cast<int>(random() % keys);
    switch (random() % 3) {
      case 0:
        ASSERT_EQ(tree.insert(key), expected.insert(key).second);
        break;
      case 1:
        ASSERT_EQ(tree.erase(key), expected.erase(key) == 1);
        break;
      default:
        ASSERT_EQ(tree.contains(key), expected.contains(key));
    }
    if constexpr (requires { tree.Maintain(); }) {
      if (random() % (1 + seed * 10) == 0) tree.Maintain();
    }
  }
}

template <typename Tree>
void ExpectASetThatSysBalances() {
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Tree tree{ManualMaintenance()};
    std::set<int> expected;
    ASSERT_NO_FATAL_FAILURE(Mimic(expected, tree, seed));
    tree.Settle();
    // Deleted nodes with two children stay: at most one for each live key.
    EXPECT_LE(tree.height(), 1.45 * std::log2(2 * expected.size() + 2));
    for (const int key : expected) ASSERT_TRUE(tree.erase(key));
    tree.Settle();
    EXPECT_EQ(tree.height(), 0);
  }
}

TEST(CfTreeTest, AgreesWithStdSetAndStaysBalanced) {
  ExpectASetThatSysBalances<CfTree<int>>();
  ExpectASetThatSysBalances<OriginalCfTree<int>>();
}

TEST(LoTreeTest, AgreesWithStdSetAndStaysBalanced) {
  for (uint64_t seed = 0; seed < 40; ++seed) {
    LoTree<int> tree;
    std::set<int> expected;
    ASSERT_NO_FATAL_FAILURE(Mimic(expected, tree, seed));
    EXPECT_LE(tree.height(), 1.45 * std::log2(expected.size() + 2));
  }
}

TEST(CitrusTreeTest, AgreesWithStdSet) {
  for (uint64_t seed = 0; seed < 40; ++seed) {
    CitrusTree<int> tree;
    std::set<int> expected;
    ASSERT_NO_FATAL_FAILURE(Mimic(expected, tree, seed));
  }
}

TEST(CfTreeTest, BalancesAChain) {
  CfTree<int> tree{ManualMaintenance()};
  for (int key = 0; key < 3000; ++key) tree.insert(key);
  EXPECT_EQ(tree.height(), 3000);
  tree.Settle();
  EXPECT_LE(tree.height(), 1.5 * std::log2(3000));
}

TEST(CfTreeTest, SettlesAfterAMillionAscendingInserts) {
  constexpr int kKeys = 1'000'000;
  CfTree<int> tree;
  for (int key = 0; key < kKeys; ++key) ASSERT_TRUE(tree.insert(key));
  tree.Settle();
  EXPECT_LE(tree.height(), 1.5 * std::log2(kKeys));
}

template <template <typename...> class Set>
struct Kind {
  template <typename... Args>
  using Tree = Set<Args...>;
};
struct Original {
  template <typename Key, typename Compare = std::less<Key>>
  using Tree = OriginalCfTree<Key, Compare>;
};
using Kinds =
    testing::Types<Kind<CfTree>, Original, Kind<LoTree>, Kind<CitrusTree>>;

template <typename>
class TreeTest : public testing::Test {};
TYPED_TEST_SUITE(TreeTest, Kinds);

TYPED_TEST(TreeTest, ReservesNoKey) {
  typename TypeParam::template Tree<int64_t> tree;
  for (const int64_t key : {std::numeric_limits<int64_t>::max(),
                            std::numeric_limits<int64_t>::min(), int64_t{0}}) {
    EXPECT_FALSE(tree.contains(key));
    EXPECT_TRUE(tree.insert(key));
    EXPECT_TRUE(tree.contains(key));
  }
}

struct Name {
  explicit Name(std::string value) : text(std::move(value)) {}
  std::string text;
};

TYPED_TEST(TreeTest, TakesAnyOrderedKey) {
  const auto shorter = [](const Name& a, const Name& b) {
    return a.text.size() < b.text.size();
  };
  typename TypeParam::template Tree<Name, decltype(shorter)> tree(shorter);
  for (size_t size = 0; size < 100; ++size) {
    EXPECT_TRUE(tree.insert(Name(std::string(size, 'a'))));
  }
  EXPECT_FALSE(tree.insert(Name("bbb")));
  EXPECT_TRUE(tree.erase(Name("ccc")));
  EXPECT_FALSE(tree.contains(Name("aaa")));
}

struct Counted {
  explicit Counted(int number) : value(number) { ++alive; }
  Counted(const Counted& other) : value(other.value) { ++alive; }
  ~Counted() { --alive; }
  bool operator<(const Counted& other) const { return value < other.value; }

  static inline std::atomic<int> alive{0};
  int value;
};

template <typename>
class TreeConcurrentTest : public testing::Test {};
TYPED_TEST_SUITE(TreeConcurrentTest, Kinds);

TYPED_TEST(TreeConcurrentTest, LosesNoUpdateAndReclaimsItsNodes) {
  constexpr int kKeys = 64;
  auto tree = std::make_unique<typename TypeParam::template Tree<Counted>>();
  std::vector<std::vector<int>> net(4, std::vector<int>(kKeys));
  std::vector<std::thread> threads;
  threads.reserve(net.size());
  for (size_t t = 0; t < net.size(); ++t) {
    threads.emplace_back([&, t] {
      std::mt19937_64 random(t);
      for (int i = 0; i < 100'000; ++i) {
        const Counted key(static_cast<int>(random() % kKeys));
        if (random() % 2 == 0) {
          net[t][key.value] += tree->insert(key) ? 1 : 0;
        } else {
          net[t][key.value] -= tree->erase(key) ? 1 : 0;
        }
        std::ignore = tree->contains(Counted(kKeys - key.value));
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (int key = 0; key < kKeys; ++key) {
    EXPECT_EQ(net[0][key] + net[1][key] + net[2][key] + net[3][key],
              tree->erase(Counted(key)) ? 1 : 0);
  }
  if constexpr (requires { tree->Settle(); }) {
    tree->Settle();
    EXPECT_EQ(Counted::alive, 0);
  } else {
    // Later removals free what waits, all but the last few batches.
    for (int i = 0; i < 1000; ++i)
      ASSERT_TRUE(tree->insert(Counted(0)) && tree->erase(Counted(0)));
    EXPECT_LT(Counted::alive, 300);
  }
  tree.reset();
  EXPECT_EQ(Counted::alive, 0);
}

TEST(ReclaimerTest, ANodeAlsoWaitsForWhoCameBeforeItsReadersLeft) {
  int freed = 0;
  int ignored = 0;
  internal::Reclaimer<TestSync> reclaimer(
      [](void* count) { ++*static_cast<int*>(count); });
  const auto retire_others = [&] {
    for (int i = 0; i < 8; ++i) reclaimer.Retire(&ignored);
  };
  std::unique_ptr<Epoch::Guard> later;
  {
    const Epoch::Guard reader = reclaimer.Guard();
    reclaimer.Retire(&freed);
    retire_others();
    later.reset(new Epoch::Guard(reclaimer.Guard()));
  }
  retire_others();
  EXPECT_EQ(freed, 0);
  later.reset();
  retire_others();
  EXPECT_EQ(freed, 1);
}

TEST(EpochTest, FreesOnlyAfterEarlierReadersLeft) {
  Epoch epoch;
  int freed = 0;
  const auto collect = [&] {
    for (int i = 0; i < 4; ++i) {
      if (epoch.Expired()) epoch.Reclaim();
    }
  };
  {
    const Epoch::Guard reader(epoch);
    epoch.Retire(&freed, [](void* count) { ++*static_cast<int*>(count); });
    collect();
    EXPECT_EQ(freed, 0);
  }
  const Epoch::Guard later_reader(epoch);
  collect();
  EXPECT_EQ(freed, 1);
}

}  // namespace
}  // namespace linstress
