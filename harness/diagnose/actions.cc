#include "harness/diagnose/actions.h"

#include "absl/strings/str_cat.h"
#include "harness/bodies/address_names.h"
#include "harness/detectors/timeout_text.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

std::string DescribeKind(const Event& event, const Operands& operands) {
  using enum EventKind;
  const std::string& word = operands.word;
  const auto with_value = [&](const char* verb) {
    return absl::StrCat(word, verb, operands.value);
  };
  switch (event.kind) {
    case kRead:
      return "reads " + word;
    case kWrite:
      return "writes " + word;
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
      return "look at " + word;
    case kKernelUpdate:
      return (event.text != nullptr ? "take from " : "change ") + word;
    case kLock:
      return "lock " + word;
    case kTryLock:
      return "try to lock " + with_value(": ");
    case kUnlock:
      return "unlock " + word;
    case kWait:
      if (event.object == nullptr) return "sleep";
      if (event.awaits_files)
        return absl::StrCat(event.failed ? "time out in " : "wake in ",
                            event.text);
      return (event.failed ? "time out at " : "wake at ") + word;
    case kNotify:
      return event.object == nullptr ? "notify" : "notify " + word;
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

bool HasOperands(const Event& event) {
  using enum EventKind;
  if (event.kind == kWait || event.kind == kNotify)
    return event.object != nullptr && !event.awaits_files;
  return event.kind <= kUnlock && event.kind != kFence;
}

Operands OperandsOf(const Event& event, Narrator& narrator) {
  if (!HasOperands(event)) return {};
  // The word is named first, since names are given in turn.
  Operands operands{narrator.WordName(event.object), ""};
  operands.value = ShowValue(ValueOf(event), [&](const void* pointer) {
    return narrator.PointerName(pointer);
  });
  return operands;
}

std::string DescribeAction(const Event& event, const Operands& operands) {
  if (event.spurious != 0) return DescribeKind(event, operands) + " (spurious)";
  if (event.early) {
    return absl::StrCat(DescribeKind(event, operands), " (",
                        TimeoutText(event.timeout), " is up)");
  }
  if (!event.stale) return DescribeKind(event, operands);
  return absl::StrCat(DescribeKind(event, operands),
                      event.kind == EventKind::kStore
                          ? " (reordered: goes before step "
                          : " (stale: misses step ",
                      event.missed_step, ")");
}

}  // namespace linstress
