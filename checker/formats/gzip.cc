#include "checker/formats/gzip.h"

#include <zlib.h>

#include <memory>
#include <utility>

#include "checker/util/status.h"

namespace linstress {
namespace {

class Inflater {
 public:
  Inflater(std::string first_bytes, TextSource::Read rest)
      : rest_(std::move(rest)), input_(std::move(first_bytes)) {
    constexpr int kGzipOnly = 16;
    ready_ = inflateInit2(&stream_, MAX_WBITS + kGzipOnly) == Z_OK;
    Offer(input_.size());
  }
  Inflater(const Inflater&) = delete;
  Inflater& operator=(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream_); }

  absl::StatusOr<size_t> Read(char* out, size_t size) {
    if (!ready_) return absl::ResourceExhaustedError("out of memory");
    stream_.next_out = reinterpret_cast<Bytef*>(out);
    stream_.avail_out = size;
    while (stream_.avail_out == size) {
      if (stream_.avail_in == 0) {
        input_.resize(kInputBytes);
        ASSIGN_OR_RETURN(const size_t got, rest_(input_.data(), input_.size()));
        if (got == 0 && between_members_) return 0;
        Offer(got);
      }
      if (between_members_) inflateReset(&stream_);
      const int outcome = inflate(&stream_, Z_NO_FLUSH);
      between_members_ = outcome == Z_STREAM_END;
      if (outcome == Z_BUF_ERROR)
        return Invalid("cut off: the gzip data ends early");
      if (outcome != Z_OK && !between_members_)
        return Invalid("not valid gzip: ",
                       stream_.msg == nullptr ? "it is damaged" : stream_.msg);
    }
    expanded_ += size - stream_.avail_out;
    if (expanded_ > kFreeExpansionBytes + kMaxExpansion * offered_) {
      return Invalid("it expands past the limit of ", kFreeExpansionBytes >> 20,
                     " MiB plus ", kMaxExpansion,
                     " times its size; if that is meant, pipe it through zcat");
    }
    return size - stream_.avail_out;
  }

 private:
  static constexpr size_t kInputBytes = size_t{64} << 10;

  void Offer(size_t bytes) {
    stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
    stream_.avail_in = bytes;
    offered_ += bytes;
  }

  const TextSource::Read rest_;
  std::string input_;
  z_stream stream_{};
  bool ready_ = false;
  bool between_members_ = false;
  size_t offered_ = 0;
  size_t expanded_ = 0;
};

}  // namespace

TextSource::Read Gunzip(std::string first_bytes, TextSource::Read rest) {
  return [inflater = std::make_shared<Inflater>(std::move(first_bytes),
                                                std::move(rest))](
             char* out, size_t size) { return inflater->Read(out, size); };
}

}  // namespace linstress
