#include "harness/subjects/cf_tree/starting_trees.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

constexpr int kMaxTreeKeys = 7;

// Each search tree over some of the keys from `low` to `high`, in preorder.
std::vector<std::vector<int64_t>> Trees(int64_t low, int64_t high) {
  std::vector<std::vector<int64_t>> trees = {{}};
  for (int64_t root = low; root <= high; ++root) {
    for (const auto& left : Trees(low, root - 1)) {
      for (const auto& right : Trees(root + 1, high)) {
        std::vector<int64_t>& tree = trees.emplace_back(1, root);
        tree.insert(tree.end(), left.begin(), left.end());
        tree.insert(tree.end(), right.begin(), right.end());
      }
    }
  }
  return trees;
}

struct StartingTree {
  size_t Operations() const { return preorder.size() + std::popcount(deleted); }

  std::vector<int64_t> preorder;
  uint64_t deleted;
};

}  // namespace

std::optional<StartingStates> StartingTrees(const Target& target, int keys) {
  if (keys > kMaxTreeKeys) return std::nullopt;
  std::vector<StartingTree> trees;
  for (const std::vector<int64_t>& preorder : Trees(1, keys)) {
    for (uint64_t deleted = 0; deleted < uint64_t{1} << preorder.size();
         ++deleted)
      trees.push_back({preorder, deleted});
  }
  std::stable_sort(trees.begin(), trees.end(),
                   [](const StartingTree& a, const StartingTree& b) {
                     return a.Operations() < b.Operations();
                   });
  return StartingStates{
      trees.size(),
      [&target, trees, keys](uint64_t number) {
        return FillThenRemove(target, trees[number].preorder,
                              trees[number].deleted, keys);
      },
      absl::StrCat("all ", trees.size(), " starting trees over ",
                   Count(keys, "key"))};
}

}  // namespace linstress
