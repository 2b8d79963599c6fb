#include "harness/explore/memory/unseen_code.h"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "harness/platform/instruction.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

#ifdef __x86_64__
constexpr bool kCanDecode = true;
#else
constexpr bool kCanDecode = false;
#endif

// Of libgcc, which has no header for them.
struct UnwindBases {
  void* text;
  void* data;
  void* function;
};
extern "C" const uint8_t* FindUnwindEntry(
    const void* code, UnwindBases* bases) asm("_Unwind_Find_FDE");

// In an entry: after its length, its parent and its function's start.
constexpr size_t kFunctionSizeAt = 12;

// The calls of the C library that order threads, and are not modelled; and the
// counts of references in std::exception_ptr and the old std::string.
bool OrdersThreads(absl::string_view name) {
  name = absl::StripPrefix(absl::StripPrefix(name, "__"), "libc_");
  for (const char* start : {"mtx_",      "cnd_",    "thrd_",
                            "call_once", "flock",   "lockf",
                            "fcntl",     "semop",   "semtimedop",
                            "read",      "write",   "recv",
                            "send",      "poll",    "ppoll",
                            "epoll_",    "select",  "eventfd",
                            "mq_",       "sigwait", "_ZNSt15__exception_ptr",
                            "_ZNSs",     "_ZNKSs"}) {
    if (absl::StartsWith(name, start)) return true;
  }
  return false;
}

// The linker may have taken linstress's own copy of one of the C++ library's
// templates, such as std::string.
bool IsStandard(const Dl_info& function) {
  if (IsStandardModule(function.dli_fname)) return true;
  const char* name = function.dli_sname;
  return name != nullptr &&
         (absl::StartsWith(name, "_ZNSt") ||
          absl::StartsWith(name, "_ZNKSt")) &&
         dlsym(RTLD_NEXT, name) != nullptr;
}

// Until `visit` returns true.
template <typename Visit>
bool AnyInstruction(const uint8_t* begin, const uint8_t* end, Visit visit) {
  for (const uint8_t* at = begin; at < end;) {
    Instruction instruction = DecodeInstruction(at);
    if (instruction.target_in != nullptr)
      instruction.target = *instruction.target_in;
    // A jump within the function leads nowhere new.
    if (instruction.target >= begin && instruction.target < end)
      instruction.target = nullptr;
    if (visit(at, instruction)) return true;
    at += instruction.length;
  }
  return false;
}

}  // namespace

UnseenCode::Function UnseenCode::FunctionAt(Code code) {
  UnwindBases bases{};
  const uint8_t* entry = FindUnwindEntry(code, &bases);
  if (entry == nullptr) return {};
  uint32_t size = 0;
  std::memcpy(&size, entry + kFunctionSizeAt, sizeof(size));
  const auto* begin = static_cast<Byte>(bases.function);
  return {begin, begin + size};
}

// A call into another module goes through a stub that only jumps.
UnseenCode::Byte UnseenCode::PastLinkage(Byte target) {
  constexpr std::array<uint8_t, 4> kBranchMark = {0xF3, 0x0F, 0x1E, 0xFA};
  Dl_info info{};
  if (dladdr(target, &info) == 0) return target;
  const bool marked =
      std::memcmp(target, kBranchMark.data(), kBranchMark.size()) == 0;
  const Instruction first =
      DecodeInstruction(target + (marked ? kBranchMark.size() : 0));
  return first.target_in != nullptr && !first.calls ? *first.target_in : target;
}

bool UnseenCode::IsInstrumented(Function function) {
  return AnyInstruction(
      function.begin, function.end,
      [](Byte /*at*/, const Instruction& instruction) {
        return instruction.target != nullptr &&
               IsFunctionEntryHook(PastLinkage(instruction.target));
      });
}

std::optional<UnseenCode::Suspect> UnseenCode::In(uint32_t stack) {
  if (const auto known = by_stack_.find(stack); known != by_stack_.end())
    return known->second;
  const CallStacks::Call& call = stacks_[stack];
  const Function function = FunctionAt(call.function);
  std::optional<Suspect> suspect = Suspect{call.function, false};
  if (kCanDecode && function.begin != nullptr)
    suspect = InInstrumented(function);
  if (!suspect && call.parent != CallStacks::kOtherRoot) {
    const Byte caller = static_cast<Byte>(call.caller) - 1;
    const Function calling = FunctionAt(caller);
    // A cold part of a function is known only by the jump into it.
    if (!instrumented_.contains(calling.begin) &&
        !CallStacks::IsRoot(call.parent))
      In(call.parent);
    if (!instrumented_.contains(calling.begin))
      suspect = InCallee(calling.begin != nullptr ? calling.begin : caller);
  }
  return by_stack_[stack] = suspect;
}

std::optional<UnseenCode::Suspect> UnseenCode::InInstrumented(
    Function function) {
  const auto [entry, added] = instrumented_.try_emplace(function.begin);
  if (!added) return entry->second;
  std::optional<Suspect> suspect;
  AnyInstruction(function.begin, function.end,
                 [&](Byte at, const Instruction& instruction) {
                   if (instruction.synchronizes) {
                     suspect = {at, true};
                   } else if (instruction.target != nullptr) {
                     // It makes no tail call but to the runtime, so any other
                     // jump is to a part of itself.
                     const Byte target = PastLinkage(instruction.target);
                     const bool part = !instruction.calls &&
                                       target == instruction.target &&
                                       !IsRuntimeCode(target);
                     suspect = part ? InInstrumented(FunctionAt(target))
                                    : InCallee(target);
                   }
                   return suspect.has_value();
                 });
  return instrumented_[function.begin] = suspect;
}

// An instrumented one is looked at only if it ran.
std::optional<UnseenCode::Suspect> UnseenCode::InCallee(Byte target) {
  const auto [entry, added] = callees_.try_emplace(target);
  if (!added) return entry->second;
  // A weak function that is not there.
  if (target == nullptr || IsRuntimeCode(target)) return std::nullopt;
  Dl_info info{};
  const bool standard = dladdr(target, &info) != 0 && IsStandard(info);
  const Function function = FunctionAt(target);
  const bool harmless =
      standard ? info.dli_sname == nullptr || !OrdersThreads(info.dli_sname)
               : function.begin != nullptr &&
                     (IsInstrumented(function) || KeepsToItself(function));
  return harmless ? std::nullopt : callees_[target] = Suspect{target, false};
}

// The compiler leaves such a function uninstrumented.
bool UnseenCode::KeepsToItself(Function function) {
  using Memory = Instruction::Memory;
  constexpr std::array<uint8_t, 3> kSetFramePointer = {0x48, 0x89, 0xE5};
  bool has_frame = false;
  return !AnyInstruction(
      function.begin, function.end,
      [&](Byte at, const Instruction& instruction) {
        has_frame |=
            instruction.length == kSetFramePointer.size() &&
            std::equal(kSetFramePointer.begin(), kSetFramePointer.end(), at);
        return instruction.synchronizes ||
               instruction.memory == Memory::kOther ||
               (instruction.memory == Memory::kFrame && !has_frame) ||
               (instruction.target != nullptr &&
                InCallee(PastLinkage(instruction.target)));
      });
}

}  // namespace linstress
