// The harness is built without GoogleTest, and a user's program may have any
// version of it or none. So this file names two of GoogleTest's public
// functions by weak symbols, and reads only one field of one of its classes.

#include "harness/util/gtest_failures.h"

#include <array>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace linstress::google_test {

// These stand for testing::TestPartResult, and for the InterceptMode of
// testing::ScopedFakeTestPartResultReporter.
struct TestPartResult;
enum class InterceptMode : int { kCurrentThread, kAllThreads };

// This is ScopedFakeTestPartResultReporter's constructor, which makes `self`
// the object that GoogleTest reports to.
[[gnu::weak]] void
ConstructReporter(void* self, InterceptMode mode, void* results) asm(
    "_ZN7testing32ScopedFakeTestPartResultReporterC2ENS0_13InterceptModeEPNS_"
    "19TestPartResultArrayE");

// This is TestPartResult's operator<<. It prints "FILE:LINE: OUTCOME:" and then
// the lines of the message.
[[gnu::weak]] std::ostream& Print(std::ostream& out,
                                  const TestPartResult& result)
#ifdef _LIBCPP_VERSION
    asm("_ZN7testinglsERNSt3__113basic_ostreamIcNS0_11char_traitsIcEEEERKNS_"
        "14TestPartResultE");
#else
    asm("_ZN7testinglsERSoRKNS_14TestPartResultE");
#endif

// This class has the virtual functions of ScopedFakeTestPartResultReporter, in
// their order, and more than enough room for its fields. It is outside the
// unnamed namespace so that the compiler assumes callers that it cannot see.
class ScopedReporter {
 public:
  explicit ScopedReporter(InterceptMode mode) {
    ConstructReporter(this, mode, nullptr);
  }
  virtual ~ScopedReporter() = default;
  virtual void ReportTestPartResult(const TestPartResult& result) = 0;

 protected:
  // Returns the reporter that this one replaced. Its field follows the mode.
  ScopedReporter& previous() const {
    return *static_cast<ScopedReporter*>(fields_[1]);
  }

 private:
  std::array<void*, 32> fields_{};
};

class FailingReporter final : public ScopedReporter {
 public:
  using ScopedReporter::ScopedReporter;

  void ReportTestPartResult(const TestPartResult& result) override {
    std::ostringstream out;
    Print(out, result);
    const std::string printed = out.str();
    const absl::string_view all = printed;
    const absl::string_view heading = all.substr(0, all.find('\n'));
    if (absl::EndsWith(heading, "Success:")) return;
    // GoogleTest must know, or it would go on from a skip in SetUp.
    if (absl::EndsWith(heading, "Skipped:")) {
      google_test_has_skipped = true;
      return previous().ReportTestPartResult(result);
    }
    absl::string_view place = heading.substr(0, heading.rfind(": "));
    place.remove_prefix(place.rfind('/') + 1);
    // A failure's summary is one line.
    std::string text = absl::StrCat("assertion failed at ", place, ":");
    for (const absl::string_view line : absl::StrSplit(
             all.substr(heading.size()), '\n', absl::SkipWhitespace())) {
      absl::StrAppend(&text, text.back() == ':' ? " " : "; ",
                      absl::StripAsciiWhitespace(line));
    }
    FailTestAssertion(text);
  }
};

}  // namespace linstress::google_test

namespace linstress {

bool HasGoogleTest() {
  return google_test::ConstructReporter != nullptr &&
         google_test::Print != nullptr;
}

void DivertGoogleTestFailures() {
  using google_test::FailingReporter;
  using google_test::InterceptMode;
  if (!HasGoogleTest() || !google_test_is_constructed) return;
  // GoogleTest keeps both reporters until the process ends. The second one is
  // needed when the fork was inside an EXPECT_NONFATAL_FAILURE, which would
  // otherwise take the failures of this thread.
  for (const InterceptMode mode :
       {InterceptMode::kAllThreads, InterceptMode::kCurrentThread}) {
    new FailingReporter(mode);
  }
}

}  // namespace linstress
