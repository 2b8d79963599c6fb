// A vector clock of any length. Its first entries are inline, so that programs
// with few threads never allocate.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_VECTOR_CLOCK_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_VECTOR_CLOCK_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

namespace linstress {

class VectorClock {
 public:
  [[gnu::always_inline]] int32_t Get(uint32_t index) const {
    if (index < kInline) [[likely]]
      return first_[index];
    return index - kInline < rest_.size() ? rest_[index - kInline] : 0;
  }
  int32_t& At(uint32_t index) {
    if (index < kInline) [[likely]]
      return first_[index];
    if (index - kInline >= rest_.size()) rest_.resize(index - kInline + 1);
    return rest_[index - kInline];
  }

  void Clear() {
    first_ = {};
    rest_.clear();
  }
  // This is assignment, with the common case inline.
  void CopyFrom(const VectorClock& other) {
    first_ = other.first_;
    if (!rest_.empty() || !other.rest_.empty()) [[unlikely]]
      rest_ = other.rest_;
  }
  void Join(const VectorClock& other) {
    using Half =
        int32_t __attribute__((vector_size(kInline / 2 * sizeof(int32_t))));
    for (const uint32_t from : {0U, kInline / 2}) {
      Half mine;
      Half theirs;
      std::memcpy(&mine, &first_[from], sizeof(Half));
      std::memcpy(&theirs, &other.first_[from], sizeof(Half));
      mine = mine > theirs ? mine : theirs;
      std::memcpy(&first_[from], &mine, sizeof(Half));
    }
    if (!other.rest_.empty()) [[unlikely]]
      JoinRest(other);
  }

 private:
  static constexpr uint32_t kInline = 8;

  [[gnu::noinline]] void JoinRest(const VectorClock& other) {
    rest_.resize(std::max(rest_.size(), other.rest_.size()));
    for (size_t i = 0; i < other.rest_.size(); ++i)
      rest_[i] = std::max(rest_[i], other.rest_[i]);
  }

  std::array<int32_t, kInline> first_{};
  std::vector<int32_t> rest_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_VECTOR_CLOCK_H_
