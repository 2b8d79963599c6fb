// A target that is ordinary code, which starts its own threads: a function, or
// a whole program. On real threads it is a structure with one operation, which
// one worker calls again and again.

#ifndef LINSTRESS_HARNESS_TARGET_FREE_FORM_H_
#define LINSTRESS_HARNESS_TARGET_FREE_FORM_H_

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "linstress/target.h"

namespace linstress {

// Says how a whole program is started.
struct Invocation {
  // Both paths are absolute.
  std::string program;
  std::vector<std::string> arguments;
  std::string folder;
};

struct FreeFormTest {
  std::function<void()> body;
  // If this is set, the body is a whole program, and ends its process.
  std::optional<Invocation> invocation = {};
};

const std::shared_ptr<const Model>& FreeFormModel();

Target MakeFreeFormTarget(std::string name, FreeFormTest test);

inline bool IsFreeForm(const Target& target) { return target.test != nullptr; }

// Returns null unless the target is a whole program.
inline const Invocation* InvocationOf(const Target& target) {
  return IsFreeForm(target) && target.test->invocation
             ? &*target.test->invocation
             : nullptr;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_FREE_FORM_H_
