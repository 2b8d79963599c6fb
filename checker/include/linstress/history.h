// A history: what was called, what it returned, and when.
//
//   linstress::History history(linstress::FindModel("set"));
//   linstress::Operation op;
//   op.kind = *history.model().Find("insert");
//   op.set_key(linstress::Value::Int(5));
//   op.set_result(linstress::Value::Bool(true));
//   op.call_time = 100;
//   op.return_time = 180;
//   history.operations().push_back(op);
//
// Intervals are closed: A precedes B only if A.return_time < B.call_time.

#ifndef LINSTRESS_HISTORY_H_
#define LINSTRESS_HISTORY_H_

#include <cstddef>
#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "linstress/history_types.h"
#include "linstress/internal/same_abseil.h"

namespace linstress {

struct ReadOptions {
  // Overrides the header. With neither, the model is inferred.
  std::shared_ptr<const Model> model;
  // More models that a header may name, besides those built in.
  std::vector<std::shared_ptr<const Model>> other_models;
  // A larger history is a kResourceExhausted error.
  size_t max_memory = SIZE_MAX;
  // A run of linstress logged it. A put that says false with no capacity is
  // then the structure's mistake, and not the file's.
  bool logged = false;
};

// Reads a native or Jepsen history; "-" is standard input. An error names the
// line and the cause. A file with no operations is an error.
absl::StatusOr<History> ReadHistory(const std::string& path,
                                    const ReadOptions& options = {});
absl::StatusOr<History> ParseHistory(absl::string_view text,
                                     const ReadOptions& options = {});

// Writes the native format: a header, then operations()[i] on line i + 2.
void WriteHistory(const History& history, std::ostream& out);

}  // namespace linstress

#endif  // LINSTRESS_HISTORY_H_
