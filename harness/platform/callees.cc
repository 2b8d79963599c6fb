#include "harness/platform/callees.h"

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/modules.h"
#include "harness/platform/segments.h"
#include "harness/platform/standard_library.h"
#include "harness/platform/symbols.h"
#include "harness/util/cache_misses.h"

namespace linstress {
namespace {

// These are what a GoogleTest assertion calls when it holds.
bool IsAssertionCode(Code function) {
  const std::string name =
      SourceFrame{"", 0, SymbolAt(function), ""}.QualifiedFunction();
  for (const char* start :
       {"testing::AssertionSuccess",
        "testing::AssertionResult::", "testing::internal::CmpHelper",
        "testing::internal::DoubleNearPredFormat", "testing::internal::IsTrue",
        "testing::internal::AlwaysTrue"}) {
    if (name.starts_with(start)) return true;
  }
  return false;
}

bool IsReadOnly(uintptr_t address) {
  bool read_only = false;
  ForEachSegment([&](const Segment& segment) {
    read_only |= !segment.writable &&
                 address - reinterpret_cast<uintptr_t>(segment.bytes.data()) <
                     segment.bytes.size();
  });
  return read_only;
}

// The compiler adds no instrumentation to such a function. If it
// `trusts_tables`, one that takes the address of a constant and stores nothing
// reads only a table.
bool TouchesNoSharedMemory(MachineFunction function, bool trusts_tables) {
  using Memory = Instruction::Memory;
  bool has_frame = false;
  bool has_table = false;
  // A thunk reads only a table of virtual functions.
  const bool thunk = absl::StartsWith(LookUpSymbol(function.begin), "_ZT");
  return !AnyInstruction(function, [&](const uint8_t* /*at*/,
                                       const Instruction& instruction) {
    const MachineAccess& access = instruction.access;
    has_frame |= instruction.sets_frame_pointer;
    const bool constant =
        instruction.relative_at != 0 && IsReadOnly(access.displacement);
    has_table |=
        trusts_tables && constant && instruction.memory == Memory::kNone;
    const bool shared = instruction.memory == Memory::kOther ||
                        (instruction.memory == Memory::kFrame && !has_frame);
    const bool reads_constant =
        constant || (has_table && instruction.relative_at == 0 &&
                     access.kind == MachineAccess::Kind::kLoad);
    return (instruction.may_synchronize &&
            access.kind != MachineAccess::Kind::kNone) ||
           (shared && !reads_constant && !thunk) ||
           (instruction.target != nullptr &&
            ClassifyCallee(PastLinkage(instruction.target)) != Callee::kSeen);
  });
}

// A function with no unwind table has no known end, and gets no probes. This
// looks as far as its first return.
bool BeginsWithLock(Code function) {
  constexpr size_t kMostBytes = 512;
  constexpr uint8_t kReturn = 0xC3;
  const auto* const start = static_cast<const uint8_t*>(function);
  bool locks = false;
  if (IsReadOnly(reinterpret_cast<uintptr_t>(start))) {
    AnyInstruction({start, start + kMostBytes},
                   [&](const uint8_t* at, const Instruction& instruction) {
                     locks = instruction.may_synchronize &&
                             instruction.access.kind <
                                 MachineAccess::Kind::kFence &&
                             instruction.access.size > 0;
                     return locks || *at == kReturn ||
                            !IsReadOnly(reinterpret_cast<uintptr_t>(at) +
                                        2 * instruction.length);
                   });
  }
  return locks;
}

Callee Classify(Code target) {
  // The target is null for a weak function that nothing defines.
  if (target == nullptr || IsRuntimeCode(target)) return Callee::kSeen;
  const MachineFunction function = FunctionAt(target);
  if (function.known() && IsInstrumented(function)) return Callee::kSeen;
  switch (ClassifyLibraryFunction(target)) {
    case LibraryFunction::kSelfContained:
    case LibraryFunction::kUsesAtomics:
      return Callee::kSeen;
    case LibraryFunction::kHarmless:
      return function.known() &&
                     TouchesNoSharedMemory(function, /*trusts_tables=*/false)
                 ? Callee::kSeen
                 : Callee::kUnchecked;
    case LibraryFunction::kOrdersThreads:
      return Callee::kOpaque;
    case LibraryFunction::kLocks:
      return Callee::kOpaqueLock;
    case LibraryFunction::kNotStandard:
      break;
  }
  if (!function.known() && BeginsWithLock(target)) return Callee::kOpaqueLock;
  return function.known() &&
                 (IsHarnessCode(target) || IsRealThreadPrimitive(function) ||
                  IsAssertionCode(target) ||
                  TouchesNoSharedMemory(function, /*trusts_tables=*/true))
             ? Callee::kSeen
             : Callee::kOpaque;
}

struct Caller {
  bool instrumented;
  bool opaque;
};

Caller KindOfCaller(Code caller) {
  static auto* const known = new absl::flat_hash_map<Code, Caller>;
  const auto [entry, added] = known->try_emplace(caller);
  if (!added || !kCanDecode) return entry->second;
  NoteCacheMiss([](Code code) { KindOfCaller(code); }, caller);
  const MachineFunction function =
      FunctionAt(static_cast<const char*>(caller) - 1);
  if (!function.known())
    return entry->second = {.instrumented = false, .opaque = true};
  // The cold part of an instrumented function may have no hook of its own.
  const bool cold = absl::StrContains(LookUpSymbol(function.begin), ".cold");
  return entry->second = {.instrumented = IsInstrumented(function),
                          .opaque = !cold && ClassifyCallee(function.begin) >=
                                                 Callee::kOpaque};
}

}  // namespace

bool IsInstrumented(MachineFunction function) {
  return AnyInstruction(
      function, [](const uint8_t* /*at*/, const Instruction& instruction) {
        return instruction.calls && instruction.target != nullptr &&
               IsInstrumentationHook(PastLinkage(instruction.target));
      });
}

bool IsHarnessCode(Code function) {
  if (IsRuntimeCode(function)) return true;
  // Only a template in the public headers can have the user's code inside it.
  const std::string name = LookUpSymbol(function);
  return (absl::StartsWith(name, "_ZN9linstress") ||
          absl::StartsWith(name, "_ZNK9linstress") ||
          absl::StartsWith(name, "_ZZN9linstress")) &&
         !absl::StrContains(name, "TargetOf");
}

Callee ClassifyCallee(Code function) {
  static auto* const known = new absl::flat_hash_map<Code, Callee>;
  // A function that calls itself is judged by the rest of its code.
  const auto [entry, added] = known->try_emplace(function, Callee::kSeen);
  if (!added) return entry->second;
  NoteCacheMiss([](Code code) { ClassifyCallee(code); }, function);
  const Callee callee = Classify(function);
  return (*known)[function] = callee;
}

bool IsOutsideStandardModules(Code code) {
  static auto* const known = new absl::flat_hash_map<Code, bool>;
  const auto [entry, added] = known->try_emplace(code);
  if (!added) return entry->second;
  NoteCacheMiss([](Code at) { IsOutsideStandardModules(at); }, code);
  const link_map* const module = LoadedModuleAt(code);
  return entry->second = module != nullptr && !IsStandardModule(module->l_name);
}

bool IsOpaqueCaller(Code caller) { return KindOfCaller(caller).opaque; }
bool IsInstrumentedCaller(Code caller) {
  return KindOfCaller(caller).instrumented;
}

}  // namespace linstress
