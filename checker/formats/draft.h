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
#include "checker/formats/header.h"
#include "checker/formats/unknown_fields.h"
#include "checker/search/validator.h"
#include "linstress/model.h"

namespace linstress {

class Draft {
 public:
  explicit Draft(const ReadOptions& options) : options_(options) {}

  History& history() { return history_; }

  UnknownFields& unknown_fields() { return unknown_fields_; }

  absl::Status AddHeader(const Entry& entry) {
    return header_.Read(entry, options_, history_);
  }
  // Call for each entry that starts on the line of the one before it.
  void ShareLine(uint32_t line) {
    if (shared_lines_.empty() || shared_lines_.back() != line)
      shared_lines_.push_back(line);
  }
  // `entry` is the operation's number on its line.
  void AddOperation(const Operation& op, uint32_t entry) {
    history_.operations().push_back(op);
    if (entry == 1) return;
    history_.notes().entries.resize(history_.operations().size(), 1);
    history_.notes().entries.back() = entry;
  }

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
  // A pair is two arguments, until the model shows otherwise.
  void SetArguments(const Datum& value, Operation& op);
  int32_t Thread(const Datum& label);
  std::string Word(const Datum& datum) const { return datum.Word(history_); }

  // Call once all names are in. With `may_assume`, a history that fits several
  // models has the one that is `assumed`.
  absl::Status ChooseModel(bool may_assume);
  const OperationSpec& Spec(uint16_t name) const {
    return history_.model().operations()[kinds_[name]];
  }

  // What Finish will say of this operation's result.
  absl::Status CheckResult(Operation op) const {
    op.kind = kinds_[op.kind];
    return BindResult(op);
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
  void BindArguments(Operation& op);
  absl::Status BindResult(Operation& op) const;
  absl::Status Bind(Operation& op);
  void NumberEntries();
  absl::Status CheckKeySpellings() const;

  const ReadOptions& options_;
  History history_;
  Validator validator_{history_};
  Header header_;
  UnknownFields unknown_fields_;
  std::vector<uint32_t> shared_lines_;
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
