// A window on a history's text: UTF-8 with LF line ends, whatever the file has.
// The one place that decompresses and decodes input.

#ifndef LINSTRESS_CHECKER_FORMATS_TEXT_SOURCE_H_
#define LINSTRESS_CHECKER_FORMATS_TEXT_SOURCE_H_

#include <iconv.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace linstress {

inline constexpr size_t kMaxEntryBytes = size_t{16} << 20;
inline constexpr size_t kMaxNesting = 64;

class TextSource {
 public:
  // Fills a buffer and returns how much it wrote: 0 at the end.
  using Read = std::function<absl::StatusOr<size_t>(char* buffer, size_t size)>;

  // How far past view() a parser may read.
  static constexpr size_t kPadding = 64;

  explicit TextSource(Read read);
  TextSource(const TextSource&) = delete;
  TextSource& operator=(const TextSource&) = delete;
  ~TextSource();

  absl::string_view view() const { return {&buffer_[begin_], end_ - begin_}; }
  // Of the start of view().
  uint32_t line() const { return line_; }
  size_t consumed() const { return consumed_; }

  void Consume(size_t bytes);
  // The same, for a caller that knows how many lines end in those bytes.
  void Consume(size_t bytes, uint32_t lines) {
    begin_ += bytes;
    consumed_ += bytes;
    line_ += lines;
  }

  // Makes view() longer, or returns false at the end of the input. A view past
  // kMaxEntryBytes is an error.
  absl::StatusOr<bool> More();
  // The same error, for a line or an entry that starts view() and has that
  // size.
  absl::Status CheckLength(size_t bytes) const;

 private:
  absl::Status ReadFirstBytes();
  absl::Status DetectEncoding();
  absl::StatusOr<size_t> ReadDecoded(char* out, size_t size);
  size_t UnifyLineEnds(char* text, size_t size);

  Read read_;
  std::vector<char> buffer_ = std::vector<char>(kPadding);
  size_t begin_ = 0;
  size_t end_ = 0;
  size_t consumed_ = 0;
  uint32_t line_ = 1;

  bool started_ = false;
  bool after_carriage_return_ = false;
  // Read from the input and not yet decoded.
  std::string raw_;
  const char* encoding_ = nullptr;
  iconv_t decoder_ = nullptr;
};

// "line N: cause".
absl::Status AtLine(uint32_t line, const absl::Status& status);

// All of a small text file, decoded in the same way.
absl::StatusOr<std::string> ReadTextFile(const std::string& path);

// Calls `use` with the file's text and its size in bytes, or 0 if unknown. "-"
// is standard input.
absl::Status WithFile(
    const std::string& path,
    const std::function<absl::Status(TextSource& source, size_t size)>& use);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_TEXT_SOURCE_H_
