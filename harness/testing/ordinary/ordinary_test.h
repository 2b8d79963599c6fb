// A fixture that runs the cases of this folder, as built at each level of
// optimization.

#ifndef LINSTRESS_HARNESS_TESTING_ORDINARY_ORDINARY_TEST_H_
#define LINSTRESS_HARNESS_TESTING_ORDINARY_ORDINARY_TEST_H_

#include <string>

#include "harness/testing/instrumented_test.h"

namespace linstress {

class OrdinaryTest : public InstrumentedTest,
                     public testing::WithParamInterface<std::string> {
 protected:
  std::string program() const override { return "ordinary_" + GetParam(); }

  bool BuiltByClang() const {
    return Shell("grep -c 'clang version [0-9]' $(type -P " + program() + ")")
               .code == 0;
  }

  static std::string SiteOf(const std::string& file, const std::string& text) {
    return linstress::SiteOf(file, text, "ordinary");
  }
};

#define LINSTRESS_AT_EACH_LEVEL(suite)                                 \
  INSTANTIATE_TEST_SUITE_P(, suite, testing::Values("O0", "O2", "O3"), \
                           [](const auto& level) { return level.param; })

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_ORDINARY_ORDINARY_TEST_H_
