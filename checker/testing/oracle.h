// What the built-in models mean, written apart from the checker's models,
// monitors and search. For tests and benchmarks.

#ifndef LINSTRESS_CHECKER_TESTING_ORACLE_H_
#define LINSTRESS_CHECKER_TESTING_ORACLE_H_

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "linstress/history.h"

namespace linstress {

// The objects of a history, run one operation at a time.
class Objects {
 public:
  explicit Objects(const History& history);

  // Every object is a list: empty or one value for most, digits for kv.
  struct Item {
    Value value;
    int64_t thread = INT64_MIN;
  };
  std::vector<Item>& operator[](Value key) { return held_[key]; }

  // The indexes of the elements that a take may give. One for all else.
  std::vector<size_t> Choices(const Operation& op);
  // The result, or nothing if the operation cannot happen now. A put into a
  // full container gives false.
  std::optional<Value> Apply(const Operation& op, size_t choice);

 private:
  std::optional<Value> ApplyToOther(const Operation& op);
  std::optional<Value> ApplyTransaction(const Operation& op);

  const History* history_;
  std::map<Value, std::vector<Item>> held_;
};

// Tries every order of the whole history, with no partitions and no memory.
bool BruteForce(const History& history);

// Whether `order` is legal, keeps real-time order, and leaves out only pending
// operations and failures that the history's terms excuse.
bool IsLinearization(const History& history, const std::vector<size_t>& order);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_TESTING_ORACLE_H_
