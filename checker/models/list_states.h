// Numbers the states of a machine whose state is a list of values.

#ifndef LINSTRESS_CHECKER_MODELS_LIST_STATES_H_
#define LINSTRESS_CHECKER_MODELS_LIST_STATES_H_

#include <utility>
#include <vector>

#include "absl/container/node_hash_map.h"
#include "linstress/model.h"

namespace linstress {

class ListStates {
 public:
  using List = std::vector<Value>;

  State Number(List list) {
    const auto [known, added] =
        numbers_.try_emplace(std::move(list), lists_.size());
    if (added) {
      lists_.push_back(&known->first);
      bytes_ += kOverheadPerList + known->first.capacity() * sizeof(Value);
    }
    return Value::Int(known->second);
  }

  const List& operator[](State state) const { return *lists_[state.bits]; }
  size_t bytes() const { return bytes_; }

 private:
  static constexpr size_t kOverheadPerList = 128;

  absl::node_hash_map<List, int64_t> numbers_;
  std::vector<const List*> lists_;
  size_t bytes_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_LIST_STATES_H_
