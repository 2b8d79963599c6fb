#include "checker/formats/text_source.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "checker/formats/gzip.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

// Reads grow from the one to the other, so that a small file costs little.
constexpr size_t kFirstChunkBytes = 256;
constexpr size_t kChunkBytes = size_t{128} << 10;
constexpr size_t kMarkBytes = 4;

}  // namespace

TextSource::TextSource(Read read) : read_(std::move(read)) {}

TextSource::~TextSource() {
  if (decoder_ != nullptr) iconv_close(decoder_);
}

void TextSource::Consume(size_t bytes) {
  Consume(bytes, std::count(&buffer_[begin_], &buffer_[begin_ + bytes], '\n'));
}

absl::StatusOr<bool> TextSource::More() {
  if (!std::exchange(started_, true)) RETURN_IF_ERROR(DetectEncoding());
  const size_t kept = end_ - begin_;
  RETURN_IF_ERROR(CheckLength(kept));
  std::memmove(buffer_.data(), &buffer_[begin_], kept);
  begin_ = 0;
  end_ = kept;
  // A long entry is scanned again after each call, so the window must double.
  const size_t room =
      std::max(std::clamp(consumed_, kFirstChunkBytes, kChunkBytes), kept);
  buffer_.resize(std::max(buffer_.size(), kept + 2 * room + kPadding));
  do {
    ASSIGN_OR_RETURN(const size_t size, ReadDecoded(&buffer_[end_], room));
    if (size == 0) break;
    end_ += UnifyLineEnds(&buffer_[end_], size);
  } while (end_ <= 2 * kept);
  return end_ > kept;
}

absl::Status TextSource::CheckLength(size_t bytes) const {
  if (bytes <= kMaxEntryBytes) return absl::OkStatus();
  return AtLine(line_,
                Invalid("longer than the limit of ", kMaxEntryBytes >> 20,
                        " MiB for one line or entry"));
}

absl::Status TextSource::ReadFirstBytes() {
  for (char byte = 0; raw_.size() < kMarkBytes; raw_ += byte) {
    ASSIGN_OR_RETURN(const size_t size, read_(&byte, 1));
    if (size == 0) break;
  }
  return absl::OkStatus();
}

absl::Status TextSource::DetectEncoding() {
  RETURN_IF_ERROR(ReadFirstBytes());
  if (raw_.starts_with(kGzipMark)) {
    read_ = Gunzip(std::exchange(raw_, {}), std::move(read_));
    RETURN_IF_ERROR(ReadFirstBytes());
  }
  for (const std::string_view mark : {kGzipMark,
                                      {"PK\x03\x04"},
                                      {"\x28\xB5\x2F\xFD"},
                                      {"\xFD"
                                       "7zX"},
                                      {"BZh9"}}) {
    if (raw_.starts_with(mark))
      return Invalid(
          "it is compressed, and only a single layer of gzip can be read; "
          "unpack it first");
  }
  struct Mark {
    std::string_view bytes;
    const char* encoding;
  };
  for (const auto& [bytes, encoding] :
       {Mark{"\xEF\xBB\xBF", nullptr}, Mark{{"\xFF\xFE\0\0", 4}, "UTF-32LE"},
        Mark{{"\0\0\xFE\xFF", 4}, "UTF-32BE"}, Mark{"\xFF\xFE", "UTF-16LE"},
        Mark{"\xFE\xFF", "UTF-16BE"}}) {
    if (!raw_.starts_with(bytes)) continue;
    raw_.erase(0, bytes.size());
    encoding_ = encoding;
    break;
  }
  // Without a mark, UTF-16 shows in the zeros of its first two characters.
  if (raw_.size() == kMarkBytes && (raw_[0] == 0) != (raw_[1] == 0) &&
      std::count(raw_.begin(), raw_.end(), 0) == 2) {
    encoding_ = raw_[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
  if (encoding_ == nullptr) return absl::OkStatus();
  iconv_t decoder = iconv_open("UTF-8", encoding_);
  if (reinterpret_cast<intptr_t>(decoder) == -1) {
    return Invalid("this system cannot decode ", encoding_);
  }
  decoder_ = decoder;
  return absl::OkStatus();
}

absl::StatusOr<size_t> TextSource::ReadDecoded(char* out, size_t size) {
  if (decoder_ == nullptr) {
    if (raw_.empty()) return read_(out, size);
    return std::exchange(raw_, {}).copy(out, size);
  }
  size_t free = size;
  while (true) {
    char* in = raw_.data();
    size_t left = raw_.size();
    const bool invalid =
        iconv(decoder_, &in, &left, &out, &free) == SIZE_MAX && errno == EILSEQ;
    raw_.erase(0, raw_.size() - left);
    if (free < size) return size - free;
    raw_.resize(left + size);
    ASSIGN_OR_RETURN(const size_t got, read_(&raw_[left], size));
    raw_.resize(left + got);
    if (raw_.empty()) return 0;
    if (invalid || got == 0) {
      return AtLine(line_ + std::count(&buffer_[begin_], &buffer_[end_], '\n'),
                    Invalid("not valid ", encoding_));
    }
  }
}

size_t TextSource::UnifyLineEnds(char* text, size_t size) {
  if (!after_carriage_return_ && std::memchr(text, '\r', size) == nullptr) {
    return size;
  }
  size_t kept = 0;
  for (size_t i = 0; i < size; ++i) {
    const char byte = text[i];
    if (!std::exchange(after_carriage_return_, byte == '\r') || byte != '\n') {
      text[kept++] = byte == '\r' ? '\n' : byte;
    }
  }
  return kept;
}

absl::Status AtLine(uint32_t line, const absl::Status& status) {
  return status.ok() ? status : At(absl::StrCat("line ", line), status);
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path) {
  std::string text;
  RETURN_IF_ERROR(WithFile(path, [&](TextSource& source, size_t /*size*/) {
    absl::StatusOr<bool> more = true;
    while (more.value_or(false)) more = source.More();
    text = std::string(source.view());
    return more.status();
  }));
  return text;
}

absl::Status WithFile(
    const std::string& path,
    const std::function<absl::Status(TextSource& source, size_t size)>& use) {
  const int file =
      path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY);
  if (file < 0) return Invalid("cannot open: ", std::strerror(errno));
  const absl::Cleanup closer = [file] { close(file); };
  TextSource source(
      [file](char* buffer, size_t size) -> absl::StatusOr<size_t> {
        const ssize_t got = read(file, buffer, size);
        if (got >= 0) return static_cast<size_t>(got);
        if (errno == EINTR) return absl::CancelledError("interrupted");
        return Invalid("cannot read: ", std::strerror(errno));
      });
  struct stat status = {};
  return use(source, fstat(file, &status) == 0 ? status.st_size : 0);
}

}  // namespace linstress
