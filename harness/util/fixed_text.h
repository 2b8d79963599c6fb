// Text that fits in shared memory. What is too long is cut.

#ifndef LINSTRESS_HARNESS_UTIL_FIXED_TEXT_H_
#define LINSTRESS_HARNESS_UTIL_FIXED_TEXT_H_

#include <array>
#include <cstddef>
#include <string>

#include "absl/strings/string_view.h"

namespace linstress {

template <size_t kSize>
class FixedText {
 public:
  void Set(absl::string_view text) {
    bytes_[text.copy(bytes_.data(), kSize - 1)] = 0;
  }
  std::string Get() const { return bytes_.data(); }

 private:
  std::array<char, kSize> bytes_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_FIXED_TEXT_H_
