#include "harness/subjects/cf_tree/tree_narrator.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/escape.h"

namespace linstress {

std::string TreeNarrator::ResultNote(int thread) const {
  const std::optional<size_t> point = view().LinearizationPoint(thread);
  return point ? absl::StrCat("  (as of step ", *point, ")") : "  (at no step)";
}

std::string TreeNarrator::Picture() const {
  const CfState& state = view().state();
  std::vector<std::string> nodes;
  for (int id = kRoot; id < state.size; ++id) {
    const CfState::Node& node = state.nodes[id];
    std::vector<std::string> visitors;
    for (int thread = 0; thread < kFirstSpawned; ++thread) {
      // A worker stands on the last node that it read a pointer to.
      const CfState::Worker& worker = state.workers[thread];
      if (Has(state.active, thread) &&
          (worker.nxt != kBottom ? worker.nxt : worker.nd) == id) {
        visitors.push_back(JsonString(CfThreadName(thread)));
      }
    }
    nodes.push_back(absl::StrCat(
        "{\"id\":", id, ",\"name\":", JsonString(view().NodeName(id)),
        ",\"rank\":", state.Key(id), ",\"left\":", state.Left(id),
        ",\"right\":", state.Right(id),
        ",\"del\":", node.del ? "true" : "false",
        ",\"rem\":", node.rem ? "true" : "false", ",\"lock\":",
        node.holder == kNoThread ? "null"
                                 : JsonString(CfThreadName(node.holder)),
        ",\"visitors\":[", absl::StrJoin(visitors, ","), "]}"));
  }
  return "[" + absl::StrJoin(nodes, ",") + "]";
}

}  // namespace linstress
