#include "harness/platform/atomic_uses.h"

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/string_view.h"
#include "harness/platform/modules.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

// No address of a process has this bit.
constexpr uint64_t kInlinedUseMark = uint64_t{1} << 63;

Code WithMarkFlipped(Code code) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<Code>(reinterpret_cast<uintptr_t>(code) ^
                                kInlinedUseMark);
}

// The operators and the free functions all lead to one of these. The last two
// are those of std::atomic_flag.
bool IsAtomicAccessName(absl::string_view name) {
  name = name.substr(0, name.find('<'));
  return name == "load" || name == "store" || name == "atomic_thread_fence" ||
         name == "test" || name == "clear";
}

bool IsAtomicAccess(const uint8_t* function) {
  if (function == nullptr) return false;
  const std::string name =
      SourceFrame{"", 0, SymbolAt(function), ""}.QualifiedFunction();
  return absl::StartsWith(name, "std::") && absl::StrContains(name, "atomic") &&
         IsAtomicAccessName(name.substr(name.rfind(':') + 1));
}

bool IsInAtomicHeader(const DebugFrame& frame) {
  return absl::EndsWith(frame.file, "/atomic") ||
         absl::EndsWith(frame.file, "/bits/atomic_base.h") ||
         absl::StrContains(frame.file, "/__atomic/");
}

// A use belongs to the innermost frame that is outside <atomic>.
bool IsTargetsUse(const std::vector<DebugFrame>& frames) {
  const auto user =
      std::find_if_not(frames.begin(), frames.end(), IsInAtomicHeader);
  return user == frames.end() ||
         !absl::StrContains(user->file, "include/linstress/");
}

}  // namespace

Code FindAtomicUse(MachineFunction function) {
  // An access that was not inlined is judged at each call of it.
  if (LookUpFrames(function.begin).empty() || IsAtomicAccess(function.begin))
    return nullptr;
  if (!FirstInlinedUse(function.begin).empty())
    return WithMarkFlipped(function.begin + 1);
  Code call = nullptr;
  AnyInstruction(function,
                 [&](const uint8_t* at, const Instruction& instruction) {
                   if (instruction.target != nullptr &&
                       IsAtomicAccess(PastLinkage(instruction.target)) &&
                       IsTargetsUse(LookUpFrames(at)))
                     call = at + 1;
                   return call != nullptr;
                 });
  return call;
}

// An access is known by its file, since GCC gives no mangled name to those of
// an atomic whose type is in an unnamed namespace.
std::vector<DebugFrame> FirstInlinedUse(const void* address) {
  for (std::vector<DebugFrame>& frames :
       LookUpInlinedCalls(address, IsAtomicAccessName)) {
    if (IsInAtomicHeader(frames[0]) && IsTargetsUse(frames))
      return std::move(frames);
  }
  return {};
}

Code Unmarked(Code code) {
  const bool marked =
      (reinterpret_cast<uintptr_t>(code) & kInlinedUseMark) != 0;
  return marked ? WithMarkFlipped(code) : code;
}

}  // namespace linstress
