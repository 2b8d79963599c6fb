// All that the command line prints, and its exit code.

#ifndef LINSTRESS_HARNESS_CLI_CONSOLE_H_
#define LINSTRESS_HARNESS_CLI_CONSOLE_H_

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "harness/failure/failure.h"
#include "harness/util/json.h"
#include "harness/util/process.h"

namespace linstress {

class Console {
 public:
  // `program` is how this one was called.
  Console(std::string program, bool json);

  // For people: left out with --json.
  template <typename... Parts>
  void Say(const Parts&... parts) {
    if (!json_) Print(absl::StrCat(parts...));
  }
  // On standard error, and only on a terminal. The next output erases it.
  void Progress(const std::string& text);
  bool shows_progress() const { return terminal_; }
  void Warn(const std::string& text);

  // The outcome of one input: it counts towards the exit code by its "verdict",
  // and with --json is printed.
  void Conclude(const Json& outcome);
  // The same for an input that could not be used. `about` says which.
  void Fail(const absl::Status& error, const Json& about);
  void Fail(const absl::Status& error);
  // Concludes an input that an interrupt left no time for.
  void Skip(const Json& about);
  // For an error beside an outcome, such as a report that was not written.
  void Complain(const absl::Status& error);

  // Its replay command is printed last.
  void OfferReplay(const std::filesystem::path& bundle) {
    bundles_.push_back(bundle);
  }

  // Another process has concluded these, and ended with this exit code.
  void Adopt(int exit_code, const Json& outcomes);

  // Finish gives it a list of all later outcomes, and of the errors beside
  // them.
  using Reporter = std::function<absl::Status(const Json& outcomes)>;
  void ReportTo(Reporter reporter) { reporter_ = std::move(reporter); }

  // Calls `work`, and returns the worst verdict that it concluded.
  std::string VerdictOf(absl::FunctionRef<void()> work);

  // Returns the exit code.
  int Finish();

 private:
  // The exit code is that of the highest severity that was concluded.
  enum class Severity : uint8_t { kPass, kInconclusive, kError, kViolation };

  void Print(const std::string& text);
  void PrintError(const char* label, absl::string_view text);
  void EraseProgress();
  void Keep(const Json& outcome);

  const std::string program_;
  const bool json_;
  const bool terminal_;
  bool showing_progress_ = false;
  Stopwatch since_progress_;
  Severity worst_ = Severity::kPass;
  std::vector<std::filesystem::path> bundles_;
  Reporter reporter_;
  // Each is JSON. They are kept only for a reporter.
  std::vector<std::string> outcomes_;
};

// The fields that every command's JSON has.
Json Outcome(const Result& result);

// "1.2 s".
std::string Seconds(double seconds);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_CONSOLE_H_
