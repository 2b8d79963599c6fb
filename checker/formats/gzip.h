// Reading gzip as a stream.

#ifndef LINSTRESS_CHECKER_FORMATS_GZIP_H_
#define LINSTRESS_CHECKER_FORMATS_GZIP_H_

#include <cstddef>
#include <string>
#include <string_view>

#include "checker/formats/text_source.h"

namespace linstress {

inline constexpr std::string_view kGzipMark = "\x1F\x8B";

// A file may expand to this much, and beyond it this many times its size.
inline constexpr size_t kFreeExpansionBytes = size_t{64} << 20;
inline constexpr size_t kMaxExpansion = 100;

// Expands `first_bytes` and then what `rest` gives. Members that follow one
// another are one text.
TextSource::Read Gunzip(std::string first_bytes, TextSource::Read rest);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_GZIP_H_
