// Capstone's decoder for this processor.

#ifndef LINSTRESS_HARNESS_PLATFORM_X86_64_DISASSEMBLER_H_
#define LINSTRESS_HARNESS_PLATFORM_X86_64_DISASSEMBLER_H_

#include <capstone/capstone.h>

#include <cstddef>
#include <cstdint>

#include "harness/platform/instruction.h"

namespace linstress {

class Disassembler {
 public:
  Disassembler() {
    if (kCanDecode && cs_open(CS_ARCH_X86, CS_MODE_64, &handle_) == CS_ERR_OK &&
        cs_option(handle_, CS_OPT_DETAIL, CS_OPT_ON) == CS_ERR_OK)
      decoded_ = cs_malloc(handle_);
  }

  // Returns null for unknown bytes. The next call overwrites the result.
  const cs_insn* Decode(const uint8_t* start) {
    size_t size = kLongestInstruction;
    uint64_t address = reinterpret_cast<uintptr_t>(start);
    return decoded_ != nullptr &&
                   cs_disasm_iter(handle_, &start, &size, &address, decoded_)
               ? decoded_
               : nullptr;
  }

 private:
  static constexpr size_t kLongestInstruction = 15;

  csh handle_ = 0;
  cs_insn* decoded_ = nullptr;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_X86_64_DISASSEMBLER_H_
