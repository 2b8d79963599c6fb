// Decides whether a history is linearizable.
//
//   absl::StatusOr<linstress::CheckResult> result = linstress::Check(history);
//   if (result.ok() && result->verdict == linstress::Verdict::kViolation) {
//     std::cout << linstress::FormatWitness(history, result->witness);
//   }
//
// Thread safety: any number of checks may run at once.

#ifndef LINSTRESS_CHECK_H_
#define LINSTRESS_CHECK_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "linstress/history.h"
#include "linstress/model.h"

namespace linstress {

enum class Verdict : uint8_t { kPass, kViolation, kInconclusive };

enum class Engine : uint8_t {
  // The model's own decision procedure, or else the search.
  kAuto,
  // Wing and Gong's search with Lowe's memoization.
  kWgl,
};

// 4 GiB, or half of what this machine or container allows if that is less.
size_t DefaultMaxMemory();

struct CheckOptions {
  Engine engine = Engine::kAuto;
  // Reaching either limit gives kInconclusive. The history counts as memory.
  absl::Duration timeout = absl::Seconds(60);
  size_t max_memory = DefaultMaxMemory();
  // 0 is one for each processor.
  int threads = 0;
  // Whether a violation gets a witness.
  bool explain = true;
  // Whether a pass gets its order.
  bool keep_order = false;
  // Setting it ends the check as kInconclusive.
  const std::atomic<bool>* interrupt = nullptr;
};

// A few operations on one key that are not linearizable even when given every
// freedom that the rest of the history could give them. Numbers are indexes
// into History::operations().
struct Witness {
  // In the order of their calls.
  std::vector<size_t> operations;
  // Those among them that were allowed not to take effect.
  std::vector<size_t> optional;
  // The one that cannot be placed.
  size_t blocked = 0;
  // A sentence on the state before them.
  std::string start;
  // A sentence on why `blocked` cannot be placed.
  std::string explanation;
};

struct CheckResult {
  Verdict verdict = Verdict::kPass;
  size_t partitions = 0;
  // The key that failed or was not decided.
  Value key;
  // For kInconclusive: which limit, in which partition.
  std::string reason;
  Witness witness;
  // A legal sequential order, without the pending operations that never took
  // effect.
  std::vector<size_t> order;
};

// An error means that the history is malformed.
absl::StatusOr<CheckResult> Check(const History& history,
                                  const CheckOptions& options = {});

// A table with one column a thread, and the explanation. Safe for a terminal.
std::string FormatWitness(const History& history, const Witness& witness);

}  // namespace linstress

#endif  // LINSTRESS_CHECK_H_
