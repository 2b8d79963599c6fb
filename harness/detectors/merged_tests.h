// GCC turns `a.x == 1 && a.y == 2` into one wide load, at every level but -O0,
// and no flag stops it. That load also has the fields between the two, and `y`
// when the source would have stopped at `x`. This keeps those bytes from being
// reported as a race.
//
// The source reads a field for certain only if all of the others have the
// values that let the test go on. Otherwise it depends on their order, which
// the machine code does not show, and the race becomes a warning.

#ifndef LINSTRESS_HARNESS_DETECTORS_MERGED_TESTS_H_
#define LINSTRESS_HARNESS_DETECTORS_MERGED_TESTS_H_

#include <array>
#include <optional>
#include <string>
#include <unordered_map>

#include "harness/engine/execution.h"
#include "harness/platform/compiled_access.h"

namespace linstress {

// The first such warning. It is valid when all zero, so it can be in shared
// memory.
struct MergedTestWarning {
  bool found() const { return write != nullptr; }
  std::string Sentence() const;

  std::array<Code, 8> read;
  Code write;
};

class MergedTests final : public Detector {
 public:
  MergedTests(Execution& execution, MergedTestWarning& warning)
      : execution_(execution), warning_(warning) {}

  bool ExcusesRace(const RacingRead& race) override;

 private:
  struct Hook {
    // It is 0 if the hook does not fix it.
    size_t size = 0;
    std::optional<EqualityTest> test = {};
  };

  const Hook& HookAt(Code code);

  Execution& execution_;
  MergedTestWarning& warning_;
  std::unordered_map<Code, Hook> hooks_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_MERGED_TESTS_H_
