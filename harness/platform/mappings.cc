#include "harness/platform/mappings.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>

#include "absl/strings/match.h"
#include "harness/platform/segments.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

bool IsLibraryOfTheHarness(absl::string_view path) {
  for (const char* start : {"libabsl_", "libboost_context.", "libcapstone.",
                            "libdw.", "libelf.", "libsimdjson."}) {
    if (absl::StartsWith(BaseName(path), start)) return true;
  }
  return false;
}

}  // namespace

void SimplifyHarnessMappings() {
  const auto page = static_cast<size_t>(getpagesize());
  const int file = memfd_create("relocated", MFD_CLOEXEC);
  off_t end = 0;
  ForEachSegment([&](const Segment& segment) {
    if (!IsLibraryOfTheHarness(segment.module)) return;
    const size_t offset =
        reinterpret_cast<uintptr_t>(segment.bytes.data()) % page;
    auto* const start = const_cast<uint8_t*>(segment.bytes.data() - offset);
    const size_t size =
        (segment.bytes.size() + offset + page - 1) / page * page;
    if (!segment.writable) {
      mprotect(start, size, PROT_READ | PROT_EXEC);
    } else if (pwrite(file, start, size, end) == static_cast<ssize_t>(size)) {
      static_cast<void>(mmap(start, size, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_FIXED, file, end));
      end += static_cast<off_t>(size);
    }
  });
  close(file);
}

}  // namespace linstress
