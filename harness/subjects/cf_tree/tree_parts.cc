#include "harness/subjects/cf_tree/tree_parts.h"

#include "checker/util/embedded.h"
#include "checker/util/status.h"
#include "harness/subjects/cf_tree/claim_checker.h"
#include "harness/subjects/cf_tree/starting_trees.h"
#include "harness/subjects/cf_tree/tree_narrator.h"

namespace linstress {

// Generated from drawing.css and drawing.js, in that order.
std::span<const EmbeddedFile> CfTreeFiles();

namespace {

class FromEveryTree : public TargetParts {
 public:
  std::string NameOf(int thread) const override { return CfThreadName(thread); }

  std::optional<StartingStates> MakeStartingStates(const Target& target,
                                                   int keys) const override {
    return StartingTrees(target, keys);
  }
};

class TreeParts : public FromEveryTree {
 public:
  explicit TreeParts(Invariants usual) : usual_(usual) {}

  std::optional<Invariants> usual_invariants() const override { return usual_; }

  absl::Status CheckerFits(const ProgramBounds& bounds,
                           const Program* fixed) const override {
    const int nodes = 2 + bounds.keys + bounds.threads * bounds.operations +
                      bounds.background_steps;
    if (fixed != nullptr ? CfView::Fits(*fixed) : nodes <= kMaxNodes)
      return absl::OkStatus();
    return Invalid("the invariant checker follows at most ", kMaxNodes - 2,
                   " nodes and ", kMaxDistinctKeys,
                   " keys; use smaller programs or --invariants off");
  }

  std::unique_ptr<InvariantChecker> MakeChecker(
      const Execution& execution, Invariants invariants) const override {
    return std::make_unique<ClaimChecker>(execution,
                                          invariants == Invariants::kAsPrinted);
  }

  std::unique_ptr<ProgramNarrator> MakeNarrator(
      const Execution& execution, const Target& target,
      const Program& program) const override {
    if (!CfView::Fits(program))
      return TargetParts::MakeNarrator(execution, target, program);
    return std::make_unique<TreeNarrator>(execution, program);
  }

  Drawing drawing() const override {
    return {.script = CfTreeFiles()[1].text, .style = CfTreeFiles()[0].text};
  }

 private:
  const Invariants usual_;
};

}  // namespace

std::shared_ptr<const TargetParts> MakeTreeParts(Invariants usual) {
  return std::make_shared<TreeParts>(usual);
}

std::shared_ptr<const TargetParts> MakeOriginalTreeParts() {
  return std::make_shared<FromEveryTree>();
}

}  // namespace linstress
