#include "harness/util/junit.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "checker/util/escape.h"

namespace linstress {
namespace {

constexpr const char* kEndOfTest = "    </testcase>\n";

// XML has no way to write most control characters, nor U+FFFE and U+FFFF.
std::string Xml(absl::string_view text) {
  return absl::StrReplaceAll(Printable(text, 4000), {{"&", "&amp;"},
                                                     {"<", "&lt;"},
                                                     {">", "&gt;"},
                                                     {"\"", "&quot;"},
                                                     {"\uFFFE", "\\ufffe"},
                                                     {"\uFFFF", "\\uffff"}});
}

}  // namespace

void JUnit::Add(const Test& test) {
  absl::StrAppendFormat(
      &cases_,
      R"(%s    <testcase classname="linstress.%s" name="%s" time="%.3f")",
      tests_++ == 0 ? "" : kEndOfTest, Xml(test.group), Xml(test.name),
      test.seconds);
  if (!test.file.empty())
    absl::StrAppendFormat(&cases_, R"( file="%s" line="%d")", Xml(test.file),
                          test.line);
  cases_ += ">\n";
}

void JUnit::Fail(const std::string& type, const std::string& message,
                 const std::string& details) {
  ++failures_;
  absl::StrAppendFormat(&cases_, R"(      <failure type="%s" message="%s">)",
                        Xml(type), Xml(message));
  const char* separator = "";
  for (const absl::string_view line : absl::StrSplit(details, '\n'))
    absl::StrAppend(&cases_, std::exchange(separator, "\n"), Xml(line));
  cases_ += "</failure>\n";
}

void JUnit::Err(const std::string& type, const std::string& message) {
  ++errors_;
  absl::StrAppendFormat(&cases_, "      <error type=\"%s\" message=\"%s\"/>\n",
                        Xml(type), Xml(message));
}

void JUnit::Say(const std::string& text) {
  absl::StrAppend(&cases_, "      <system-out>", Xml(text), "</system-out>\n");
}

void JUnit::Warn(const std::vector<std::string>& warnings) {
  if (warnings.empty()) return;
  cases_ += "      <system-err>";
  for (const std::string& warning : warnings)
    absl::StrAppend(&cases_, "warning: ", Xml(warning), "\n");
  cases_ += "</system-err>\n";
}

std::string JUnit::Text(const std::string& name, double seconds) const {
  const std::string counts = absl::StrFormat(
      R"(name="%s" tests="%d" failures="%d" errors="%d" time="%.3f")",
      Xml(name), tests_, failures_, errors_, seconds);
  return absl::StrCat(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites ", counts,
      ">\n  <testsuite ", counts, ">\n", cases_, tests_ == 0 ? "" : kEndOfTest,
      "  </testsuite>\n</testsuites>\n");
}

}  // namespace linstress
