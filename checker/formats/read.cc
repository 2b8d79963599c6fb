// Reading a history: text -> entries -> operations.

#include <new>

#include "checker/formats/draft.h"
#include "checker/formats/syntax.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

class Reader {
 public:
  Reader(TextSource& source, size_t size, const ReadOptions& options)
      : source_(source), size_(size), options_(options), draft_(options) {}

  absl::StatusOr<History> Read() {
    ASSIGN_OR_RETURN(const Syntax syntax, DetectSyntax(source_));
    const auto read = syntax == Syntax::kJson  ? ReadJson
                      : syntax == Syntax::kEdn ? ReadEdn
                                               : ReadLog;
    RETURN_IF_ERROR(read(source_, draft_.history(),
                         [this](const Entry& entry) { return Add(entry); }));
    if (dialect_ != nullptr) RETURN_IF_ERROR(dialect_->Complete());
    return draft_.Finish();
  }

 private:
  static constexpr size_t kEntriesBetweenLooks = 1024;

  absl::Status Add(const Entry& entry) {
    if (entry.position().entry > 1) draft_.ShareLine(entry.line());
    if (Header::Is(entry))
      return AtPosition(entry.position(), draft_.AddHeader(entry));
    draft_.unknown_fields().Add(entry);
    const absl::Status status = AddOperation(entry);
    if (status.ok()) return absl::OkStatus();
    return AtPosition(entry.position(),
                      draft_.unknown_fields().Annotate(status, entry.line()));
  }

  absl::Status AddOperation(const Entry& entry) {
    if (dialect_ == nullptr) {
      const bool jepsen =
          !entry.Has(Field::kOp) && !entry.Has(Field::kCall) &&
          (entry.Has(Field::kProcess) || entry.Has(Field::kType));
      dialect_ = jepsen ? JepsenDialect(draft_) : NativeDialect(draft_);
    }
    if (++entries_ % kEntriesBetweenLooks == 0) RETURN_IF_ERROR(MakeRoom());
    return dialect_->Add(entry);
  }

  // Growing an array holds it twice, so a file's size sets it once if it can.
  absl::Status MakeRoom() {
    std::vector<Operation>& operations = draft_.history().operations();
    size_t bytes = draft_.history().MemoryBytes() + dialect_->MemoryBytes();
    const bool full =
        operations.size() + kEntriesBetweenLooks > operations.capacity();
    if (full) bytes += operations.size() * sizeof(Operation);
    if (bytes > options_.max_memory) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the history is larger than the memory limit of ",
                       Count(options_.max_memory, "byte")));
    }
    if (full && !operations.empty()) {
      const size_t expected = size_ / (source_.consumed() / entries_) * 9 / 8;
      ReserveLarge(
          operations,
          std::max(std::min(expected, options_.max_memory / sizeof(Operation)),
                   2 * operations.size() + kEntriesBetweenLooks));
    }
    return absl::OkStatus();
  }

  TextSource& source_;
  const size_t size_;
  const ReadOptions& options_;
  Draft draft_;
  std::unique_ptr<Dialect> dialect_;
  size_t entries_ = 0;
};

absl::StatusOr<History> ReadSource(TextSource& source, size_t size,
                                   const ReadOptions& options) {
  try {
    return Reader(source, size, options).Read();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the history does not fit in memory");
  }
}

}  // namespace

absl::StatusOr<History> ReadHistory(const std::string& path,
                                    const ReadOptions& options) {
  absl::StatusOr<History> history;
  RETURN_IF_ERROR(WithFile(path, [&](TextSource& source, size_t size) {
    history = ReadSource(source, size, options);
    return history.status();
  }));
  return history;
}

absl::StatusOr<History> ParseHistory(absl::string_view text,
                                     const ReadOptions& options) {
  TextSource source([&text](char* buffer, size_t size) {
    const size_t copied = text.copy(buffer, size);
    text.remove_prefix(copied);
    return copied;
  });
  return ReadSource(source, text.size(), options);
}

}  // namespace linstress
