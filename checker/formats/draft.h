// A history being read, before its model is known. What the native and Jepsen
// dialects share.

#ifndef LINSTRESS_CHECKER_FORMATS_DRAFT_H_
#define LINSTRESS_CHECKER_FORMATS_DRAFT_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "checker/formats/entry.h"
#include "linstress/model.h"

namespace linstress {

class Draft {
 public:
  explicit Draft(const ReadOptions& options) : options_(options) {}

  History& history() { return history_; }

  absl::Status AddHeader(const Entry& entry);

  // A number for an operation's name, to keep in Operation::kind until Finish.
  absl::StatusOr<uint16_t> Name(const Datum& name, uint32_t line) {
    if (name.value.type == Value::Type::kString &&
        static_cast<size_t>(name.value.bits) < early_names_.size() &&
        early_names_[name.value.bits] != 0) {
      return early_names_[name.value.bits] - 1;
    }
    return NewName(name, line);
  }

  absl::Status SetKey(const Datum& key, Operation& op);
  static absl::Status SetArguments(const Datum& value, Operation& op);
  int32_t Thread(const Datum& label);
  // A keyword or string in lower case, with '-' for '_'; else empty.
  std::string Word(const Datum& datum) const;

  // Call once all names are in. With `may_assume`, a history that fits several
  // models has the one that is `assumed`.
  absl::Status ChooseModel(bool may_assume);
  const OperationSpec& Spec(uint16_t name) const {
    return history_.model().operations()[kinds_[name]];
  }

  // Checks every operation against the model.
  absl::StatusOr<History> Finish();

 private:
  struct NameUse {
    std::string name;
    uint32_t line;
  };

  absl::StatusOr<uint16_t> NewName(const Datum& name, uint32_t line);
  absl::Status InferModel(bool may_assume);
  absl::Status Bind(Operation& op) const;
  absl::Status SetInitial();
  absl::Status CheckKeySpellings() const;

  const ReadOptions& options_;
  History history_;
  Datum initial_;
  uint32_t header_line_ = 0;
  std::vector<NameUse> names_;
  // One more than the name of each of the first strings, or 0.
  std::array<uint16_t, 64> early_names_{};
  absl::flat_hash_map<int64_t, uint16_t> late_names_;
  std::vector<uint16_t> kinds_;
  // For each integer key that was in quotes, the line of its first use, and
  // how often it was.
  absl::flat_hash_map<int64_t, std::pair<uint32_t, size_t>> quoted_keys_;
};

// Turns entries into operations.
class Dialect {
 public:
  virtual ~Dialect() = default;
  virtual absl::Status Add(const Entry& entry) = 0;
  // Chooses the model and completes the draft's operations.
  virtual absl::Status Complete() = 0;
  // What it holds besides the draft.
  virtual size_t MemoryBytes() const { return 0; }
};

std::unique_ptr<Dialect> NativeDialect(Draft& draft);
std::unique_ptr<Dialect> JepsenDialect(Draft& draft);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_DRAFT_H_
