// What each instruction of an instrumented x86-64 function does with the
// general registers and with its frame. Where it cannot tell, it errs towards
// more reads and more writes.
//
// Thread safety: only one thread may decode at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_DATA_FLOW_H_
#define LINSTRESS_HARNESS_PLATFORM_DATA_FLOW_H_

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "harness/platform/machine_code.h"

namespace linstress {

struct FlowStep {
  // These are numbered as in the instruction set.
  enum Register : int8_t { kRdx = 2, kRsp = 4, kRbp = 5, kRsi = 6, kRdi = 7 };
  using Registers = uint16_t;
  // They are rbx, rbp, and r12 to r15.
  static constexpr Registers kPreserved = 0xF028;

  // Says what the instruction calls.
  enum class Call : uint8_t {
    kNone,
    // The hook of a plain access or of a function's entry or exit, or a yield.
    kPlainHook,
    kAtomicHook,
    // That of a compare-and-exchange which is given its expected value's
    // address.
    kExchangeHook,
    // The program ends there.
    kFatal,
    kOther,
  };

  // These bytes are counted from the stack pointer at the function's entry.
  struct Slot {
    bool Overlaps(Slot other) const {
      return begin < other.end && other.begin < end;
    }
    bool Covers(Slot other) const {
      return begin <= other.begin && other.end <= end;
    }

    int64_t begin = 0;
    int64_t end = 0;
  };

  const uint8_t* end = nullptr;
  // These are the steps that may come next, or -1.
  std::array<int, 2> next = {-1, -1};
  // It may go on somewhere that is not known.
  bool leaves = false;
  bool returns = false;
  Call call = Call::kNone;
  Registers reads = 0;
  Registers writes = 0;
  // It sets all of each of these, whatever they held.
  Registers replaces = 0;
  // These three are empty if it has no such access to its frame.
  Slot slot_read = {};
  Slot slot_written = {};
  Slot slot_replaced = {};
  bool writes_elsewhere = false;
};

struct FunctionFlow {
  // They are in the order of their addresses.
  std::vector<FlowStep> steps;
  // Other code may have an address in the frame, so not all accesses to it
  // show.
  bool frame_escapes = false;
};

// Returns nothing if some instruction is unknown.
std::optional<FunctionFlow> FlowOf(MachineFunction function);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_DATA_FLOW_H_
