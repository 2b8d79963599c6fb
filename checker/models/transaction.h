// The argument of a multi-register's `txn`.

#ifndef LINSTRESS_CHECKER_MODELS_TRANSACTION_H_
#define LINSTRESS_CHECKER_MODELS_TRANSACTION_H_

#include <optional>
#include <vector>

#include "linstress/history.h"

namespace linstress {

struct TransactionStep {
  bool writes;
  Value key;
  Value value;
};

// Nothing unless it is a list of ["read", key, value] and ["write", key,
// value]. "r" and "w" will do.
std::optional<std::vector<TransactionStep>> ParseTransaction(
    const History& history, Value list);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_TRANSACTION_H_
