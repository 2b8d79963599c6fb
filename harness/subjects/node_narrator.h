// Names a trace's nodes by their keys, and their words by field: `2.left`. A
// later node with the same key is `2'`.

#ifndef LINSTRESS_HARNESS_SUBJECTS_NODE_NARRATOR_H_
#define LINSTRESS_HARNESS_SUBJECTS_NODE_NARRATOR_H_

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "harness/bodies/operations/parts.h"
#include "harness/subjects/tree_target.h"
#include "linstress/internal/tree_node.h"
#include "linstress/sync.h"

namespace linstress {

struct NamedWord {
  const void* address;
  // For a field, what follows its node's name.
  const char* name;
};

// `Names` has a `Node`, `Fields(node)`, and `Sentinels(root)`, which is asked
// before the first step.
template <typename Names>
class NodeNarrator : public ProgramNarrator {
 public:
  NodeNarrator(const Execution& execution,
               std::unique_ptr<ProgramNarrator> others)
      : execution_(execution), others_(std::move(others)) {}

  void OnStart(Instance& instance) override {
    const Node& root = static_cast<RootedInstance<Node>&>(instance).root();
    for (const NamedWord& sentinel : Names::Sentinels(root))
      Add(*static_cast<const Node*>(sentinel.address), sentinel.name);
    start_ = "Starting tree: " + TreeText(root.child[internal::kLeft].peek());
  }

  // The set-up itself may have failed.
  std::string Start() const override {
    return start_.empty() ? others_->Start() : start_;
  }

  std::string WordName(const void* address) override {
    for (const auto& [memory, size] : execution_.allocations()) {
      const uintptr_t offset = reinterpret_cast<uintptr_t>(address) -
                               reinterpret_cast<uintptr_t>(memory);
      if (offset < size && size == sizeof(KeyedNode)) PointerName(memory);
    }
    const auto field = fields_.find(address);
    return field != fields_.end() ? field->second : others_->WordName(address);
  }

  std::string PointerName(const void* pointer) override {
    if (pointer == nullptr) return "empty";
    if (!nodes_.contains(pointer)) {
      const Node& node = *static_cast<const Node*>(pointer);
      const int64_t key = KeyedNode::KeyOf(node);
      Add(node, absl::StrCat(key, std::string(with_key_[key]++, '\'')));
    }
    return nodes_[pointer];
  }

 private:
  using Node = typename Names::Node;
  using KeyedNode = internal::Keyed<Node, int64_t, TestSync>;

  void Add(const Node& node, const std::string& name) {
    nodes_[&node] = name;
    for (const NamedWord& field : Names::Fields(node))
      fields_[field.address] = name + field.name;
  }

  std::string TreeText(const Node* node) {
    if (node == nullptr) return ".";
    return absl::StrCat("(", TreeText(node->child[internal::kLeft].peek()), " ",
                        PointerName(node), " ",
                        TreeText(node->child[internal::kRight].peek()), ")");
  }

  const Execution& execution_;
  const std::unique_ptr<ProgramNarrator> others_;
  std::string start_;
  std::map<const void*, std::string> nodes_;
  std::map<const void*, std::string> fields_;
  std::map<int64_t, size_t> with_key_;
};

template <typename Names>
class NarratedParts : public TargetParts {
 public:
  std::unique_ptr<ProgramNarrator> MakeNarrator(
      const Execution& execution, const Target& target,
      const Program& program) const override {
    return std::make_unique<NodeNarrator<Names>>(
        execution, TargetParts::MakeNarrator(execution, target, program));
  }
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_NODE_NARRATOR_H_
