#include "harness/subjects/subjects.h"

#include <mutex>
#include <vector>

#include "linstress/target.h"

namespace linstress {

// Generated from the folders.
std::vector<std::vector<Target>> MakeSubjects();

void RegisterBuiltInTargets() {
  static std::once_flag once;
  std::call_once(once, [] {
    for (const std::vector<Target>& targets : MakeSubjects()) {
      for (Target target : targets) {
        target.subject = targets[0].name;
        RegisterTarget(std::move(target));
      }
    }
  });
}

}  // namespace linstress
