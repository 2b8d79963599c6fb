// Names a trace's nodes by their keys, and gives drawing.js the tree.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TREE_NARRATOR_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TREE_NARRATOR_H_

#include <string>

#include "harness/bodies/operations/parts.h"
#include "harness/subjects/cf_tree/cf_view.h"

namespace linstress {

class TreeNarrator : public CfFollower<ProgramNarrator> {
 public:
  // The program must fit a CfView.
  TreeNarrator(const Execution& execution, const Program& program)
      : CfFollower(execution, nullptr) {
    view().SetProgram(program);
  }

  std::string Start() const override {
    return "Starting tree: " + view().TreeText();
  }
  std::string WordName(const void* address) override {
    return view().FieldName(address);
  }
  std::string PointerName(const void* pointer) override {
    return view().PointerName(pointer);
  }
  std::string ResultNote(int thread) const override;
  std::string Picture() const override;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TREE_NARRATOR_H_
