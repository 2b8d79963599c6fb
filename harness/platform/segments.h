// The parts of the program and its libraries that are mapped now.

#ifndef LINSTRESS_HARNESS_PLATFORM_SEGMENTS_H_
#define LINSTRESS_HARNESS_PLATFORM_SEGMENTS_H_

#include <link.h>

#include <cstdint>
#include <span>

namespace linstress {

struct Segment {
  // It is empty for the program itself.
  const char* module;
  std::span<const uint8_t> bytes;
  bool writable;
  bool executable;
};

template <typename Visit>
void ForEachSegment(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info* module, size_t /*size*/, void* function) {
        for (const auto& header :
             std::span(module->dlpi_phdr, module->dlpi_phnum)) {
          if (header.p_type != PT_LOAD) continue;
          // NOLINTNEXTLINE(performance-no-int-to-ptr)
          const auto* start = reinterpret_cast<const uint8_t*>(
              module->dlpi_addr + header.p_vaddr);
          (*static_cast<Visit*>(function))(
              Segment{module->dlpi_name,
                      {start, header.p_memsz},
                      (header.p_flags & PF_W) != 0,
                      (header.p_flags & PF_X) != 0});
        }
        return 0;
      },
      &visit);
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_SEGMENTS_H_
