// Edits the events of the target as it runs, and lists the sites that it comes
// to. The insides of the standard library, such as a shared_ptr's count, have
// no sites: nobody could change them in their own source.

#ifndef LINSTRESS_HARNESS_TRIALS_EDITOR_H_
#define LINSTRESS_HARNESS_TRIALS_EDITOR_H_

#include <array>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/engine/execution.h"
#include "harness/failure/edit.h"
#include "harness/util/fixed_text.h"

namespace linstress {

// It is valid when all zero, so it can be in shared memory.
class EditSiteList {
 public:
  void Add(const EditSite& where);
  // Adds those that `sites` lacks.
  void CopyTo(std::vector<EditSite>& sites) const;

 private:
  struct Entry {
    EditSite Get() const {
      return {site.Get(), kind, order, function.Get(), file.Get(), line};
    }

    FixedText<200> site;
    EditSite::Kind kind;
    std::memory_order order;
    FixedText<200> function;
    FixedText<600> file;
    int line;
  };

  size_t size_;
  std::array<Entry, 4096> entries_;
};

class Editor final : public EventRewriter {
 public:
  // `list` may be null.
  Editor(Execution& execution, std::vector<Edit> edits, EditSiteList* list)
      : execution_(execution), edits_(std::move(edits)), list_(list) {}

  void Rewrite(Event& event) override;

 private:
  struct Revision {
    std::memory_order order;
    // The lock is ignored, or the update is split.
    bool broken = false;
  };

  // Changes the access's orders, and returns whether it is to be split.
  bool Revise(Event& event);
  void Split(Event& event);
  Revision At(const Event& event, EditSite::Kind kind, std::memory_order order);

  Execution& execution_;
  const std::vector<Edit> edits_;
  EditSiteList* const list_;
  absl::flat_hash_map<
      std::tuple<const void*, uint32_t, int, EditSite::Kind, std::memory_order>,
      Revision>
      revisions_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TRIALS_EDITOR_H_
