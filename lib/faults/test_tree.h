// The CF tree as the harness runs it: integer keys and test primitives.

#ifndef LINSTRESS_LIB_FAULTS_TEST_TREE_H_
#define LINSTRESS_LIB_FAULTS_TEST_TREE_H_

#include <cstdint>
#include <functional>

#include "linstress/cf_tree.h"

namespace linstress::faults {

using internal::kLeft;
using internal::kRight;
using internal::Other;
using internal::Side;

using TestNode = internal::CfLinks<TestSync>;
using Unchanged = internal::PaperSteps<int64_t, TestSync>;

// A change derives from Change<itself> and hides the step that it replaces.
template <typename Self>
using Change = internal::CfSteps<Self, int64_t, TestSync>;

template <typename Steps>
using TestTree = CfTree<int64_t, std::less<>, TestSync, Steps>;

inline int64_t KeyOf(const TestNode& node) {
  return internal::CfNode<int64_t, TestSync>::KeyOf(node);
}

}  // namespace linstress::faults

#endif  // LINSTRESS_LIB_FAULTS_TEST_TREE_H_
