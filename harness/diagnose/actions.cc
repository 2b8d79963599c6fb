#include "harness/diagnose/actions.h"

#include "absl/strings/str_cat.h"
#include "harness/detectors/timeout_text.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/heap.h"
#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

// Linux maps libraries and stacks in here. The bits above it may be a tag.
constexpr uint64_t kLowestPointer = uint64_t{1} << 46;
constexpr int kPointerBits = 48;

std::string ShowValue(internal::AccessValue value, Narrator& narrator) {
  using Type = internal::AccessValue::Type;
  if (value.type == Type::kNone) return "?";
  if (value.type == Type::kPointer) return narrator.PointerName(value.pointer);
  if (value.type == Type::kBool) return value.number != 0 ? "true" : "false";
  const uint64_t tag = static_cast<uint64_t>(value.number) >> kPointerBits;
  const uint64_t address = value.number & ((uint64_t{1} << kPointerBits) - 1);
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  const auto* pointer = reinterpret_cast<const void*>(address);
  const bool points =
      (address >= kHeapAddress && address < kEndOfFixedMemory) ||
      Heap::Owns(pointer) ||
      (address >= kLowestPointer && address < 2 * kLowestPointer);
  if (value.type == Type::kInteger || !points)
    return std::to_string(value.number);
  return absl::StrCat(narrator.PointerName(pointer),
                      tag == 0 ? "" : absl::StrCat(" (tag ", tag, ")"));
}

std::string DescribeKind(const Event& event, Narrator& narrator) {
  using enum EventKind;
  const auto word = [&] { return narrator.WordName(event.object); };
  // The word is named first, since names are given in turn.
  const auto with_value = [&](const char* verb) {
    const std::string name = word();
    return absl::StrCat(name, verb, ShowValue(ValueOf(event), narrator));
  };
  switch (event.kind) {
    case kRead:
      return "reads " + word();
    case kWrite:
      return "writes " + word();
    case kCall:
      return "call " + FunctionNameAt(event.object);
    case kLoad:
      return with_value(" is ");
    case kStore:
      return with_value(" := ");
    case kUpdate:
      return event.failed ? with_value(" is ") + ", so no exchange"
                          : with_value(" is now ");
    case kKernelRead:
      return "look at " + word();
    case kKernelUpdate:
      return (event.text != nullptr ? "take from " : "change ") + word();
    case kLock:
      return "lock " + word();
    case kTryLock:
      return "try to lock " + with_value(": ");
    case kUnlock:
      return "unlock " + word();
    case kWait:
      if (event.object == nullptr) return "sleep";
      if (event.awaits_files)
        return absl::StrCat(event.failed ? "time out in " : "wake in ",
                            event.text);
      return (event.failed ? "time out at " : "wake at ") + word();
    case kNotify:
      return event.object == nullptr ? "notify" : "notify " + word();
    case kFence:
      return "fence";
    case kStart:
      return "start a thread";
    case kJoin:
      return event.failed ? "fail to join a thread" : "join a thread";
    case kSwitchPoint:
      return event.spurious != 0 ? "be on another processor" : "";
    case kYield:
      return "yield";
    default:
      return "";
  }
}

}  // namespace

std::string DescribeAction(const Event& event, Narrator& narrator) {
  if (event.spurious != 0) return DescribeKind(event, narrator) + " (spurious)";
  if (event.early) {
    return absl::StrCat(DescribeKind(event, narrator), " (",
                        TimeoutText(event.timeout), " is up)");
  }
  return DescribeKind(event, narrator) +
         (event.stale
              ? absl::StrCat(" (stale: misses step ", event.missed_step, ")")
              : "");
}

}  // namespace linstress
