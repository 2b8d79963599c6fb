// libFuzzer targets, one for each syntax: LINSTRESS_FUZZ_PREFIX selects it by
// what comes before the input.

#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <string>

#include "linstress/check.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using linstress::Verdict;
  const auto history = linstress::ParseHistory(
      LINSTRESS_FUZZ_PREFIX +
      std::string(reinterpret_cast<const char*>(data), size));
  if (!history.ok()) return 0;
  // Whatever is read must check without error, and the same once written out.
  std::ostringstream written;
  linstress::WriteHistory(*history, written);
  const auto again = linstress::ParseHistory(written.str());
  linstress::CheckOptions options;
  options.timeout = absl::Seconds(1);
  const auto first = linstress::Check(*history, options);
  if (!first.ok()) std::abort();
  if (first->verdict == Verdict::kViolation) {
    linstress::FormatWitness(*history, first->witness);
  }
  // Text that is not UTF-8 is changed by writing it as JSON.
  if (!again.ok() || written.str().find("\\u00") != std::string::npos) return 0;
  options.engine = linstress::Engine::kWgl;
  const auto second = linstress::Check(*again, options);
  if (!second.ok()) std::abort();
  const bool decided = first->verdict != Verdict::kInconclusive &&
                       second->verdict != Verdict::kInconclusive;
  if (decided && first->verdict != second->verdict) std::abort();
  return 0;
}
