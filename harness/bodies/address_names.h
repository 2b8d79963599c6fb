// Names the addresses of a trace so that it is the same in every process.
// "#2+8" is 8 bytes into the second block that was allocated. Other addresses
// are numbered as they come.

#ifndef LINSTRESS_HARNESS_BODIES_ADDRESS_NAMES_H_
#define LINSTRESS_HARNESS_BODIES_ADDRESS_NAMES_H_

#include <cstddef>
#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "harness/engine/execution.h"

namespace linstress {

class AddressNames {
 public:
  explicit AddressNames(const Execution& execution)
      : allocations_(execution.allocations()) {}

  std::string NameOf(const void* address) {
    if (address == nullptr) return "null";
    for (; indexed_ < allocations_.size(); ++indexed_)
      blocks_.try_emplace(allocations_[indexed_].memory, indexed_);
    if (auto block = blocks_.upper_bound(address); block != blocks_.begin()) {
      const size_t index = (--block)->second;
      const size_t offset = static_cast<const char*>(address) -
                            static_cast<const char*>(block->first);
      if (offset < allocations_[index].size) {
        return absl::StrCat("#", index + 1,
                            offset == 0 ? "" : absl::StrCat("+", offset));
      }
    }
    return absl::StrCat(
        "@", others_.try_emplace(address, others_.size() + 1).first->second);
  }

 private:
  const std::vector<Execution::Allocation>& allocations_;
  size_t indexed_ = 0;
  // Each has the index of the first allocation there.
  std::map<const void*, size_t> blocks_;
  std::map<const void*, size_t> others_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_ADDRESS_NAMES_H_
