#include "harness/runtime/machine_hooks.h"

#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/platform/argument_accesses.h"
#include "harness/platform/file_calls.h"
#include "harness/platform/locked_instructions.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/probes.h"
#include "harness/platform/register_hooks.h"
#include "harness/platform/standard_library.h"
#include "harness/runtime/atomic_effect.h"
#include "harness/runtime/file_wait.h"
#include "harness/runtime/heap.h"
#include "harness/runtime/host.h"
#include "harness/runtime/site.h"
#include "harness/util/cache_misses.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

using internal::AtomicOperation;

// An instruction that a hook has announced.
struct Announced {
  const uint8_t* at;
  // Its events have this, which is not in a stub.
  Code code;
  MachineAccess access;
  const Announced* next;
};

// Real threads read this without a lock.
constinit std::array<std::atomic<const Announced*>, 1024> announced{};
constinit std::atomic_flag decoding;

constinit Libraries stepped = Libraries::kNone;
// This is the most that any process of this program has stepped.
constinit std::atomic<Libraries>* needed = nullptr;
// The system may refuse to let code be changed.
constinit bool has_probes = true;

const Announced& AnnouncedAt(const uint8_t* at) {
  std::atomic<const Announced*>& list =
      announced[reinterpret_cast<uintptr_t>(at) % announced.size()];
  for (const Announced* one = list.load(std::memory_order_acquire);
       one != nullptr; one = one->next) {
    if (one->at == at) return *one;
  }
  const instrument::NoSites no_sites;
  while (decoding.test_and_set(std::memory_order_acquire)) continue;
  NoteCacheMiss(
      [](Code code) { AnnouncedAt(static_cast<const uint8_t*>(code)); }, at);
  const Code probed = ProbedCodeAt(at);
  Instruction instruction = DecodeInstruction(at);
  // A call in assembly follows no convention, so it may do anything.
  if (instruction.calls)
    instruction.access.kind = MachineAccess::Kind::kUnknown;
  const auto* added = new Announced{at, probed != nullptr ? probed : at,
                                    instruction.access, list.load()};
  list.store(added, std::memory_order_release);
  decoding.clear(std::memory_order_release);
  return *added;
}

Event NativeEvent(AtomicOperation operation, const void* address, size_t size,
                  Code code) {
  Event event(EventKindOf(operation), address, size, code);
  event.native = true;
  event.operation = operation;
  event.show = nullptr;
  event.order = event.failure_order =
      operation == AtomicOperation::kLoad    ? std::memory_order_acquire
      : operation == AtomicOperation::kStore ? std::memory_order_release
                                             : std::memory_order_seq_cst;
  return event;
}

bool CanBeAtomic(size_t size) {
  return std::has_single_bit(size) && size <= sizeof(__uint128_t);
}

void CallUnseen(const InRuntime& runtime, Code function, Callee callee,
                Code code) {
  Event event(EventKind::kCall, function, 0, code);
  event.callee = callee;
  runtime->Perform(event);
}

void TouchBytes(const InRuntime& runtime, EventKind kind, const void* address,
                size_t size, Code code) {
  if (kind == EventKind::kWrite) {
    Heap::NoteWrite(address, size);
    runtime->CountWrite(address);
  }
  runtime.Perform(kind, address, size, code);
}

void NoteIfNonTemporal(const InRuntime& runtime, const Announced& instruction) {
  if (instruction.access.non_temporal)
    CallUnseen(runtime, instruction.code, Callee::kWeaklyOrdered,
               instruction.code);
}

void AccessPlainly(const InRuntime& runtime, const Announced& instruction,
                   const Registers& registers) {
  const MachineAccess& access = instruction.access;
  TouchBytes(runtime,
             access.kind == MachineAccess::Kind::kLoad ? EventKind::kRead
                                                       : EventKind::kWrite,
             access.Address(registers), access.size, instruction.code);
}

void AccessMemory(const InRuntime& runtime, const Announced& instruction,
                  const Registers& registers) {
  using enum MachineAccess::Kind;
  const MachineAccess& access = instruction.access;
  const void* const address = access.Address(registers);
  if (!CanBeAtomic(access.size))
    return AccessPlainly(runtime, instruction, registers);
  Event load = NativeEvent(AtomicOperation::kLoad, address, access.size,
                           instruction.code);
  if (access.kind == kLoad || access.also_loads) runtime->Perform(load);
  if (access.kind == kLoad) return;
  if (access.also_loads) load.read = ValueIn(load);
  Event event =
      NativeEvent(access.kind == kStore    ? AtomicOperation::kStore
                  : access.kind == kUpdate ? AtomicOperation::kExchange
                                           : AtomicOperation::kCompareExchange,
                  address, access.size, instruction.code);
  if (access.kind == kCompareExchange)
    event.expected = access.Expected(registers);
  runtime->Perform(event);
  // With no lock, the instruction loses any store that came after its load.
  if (access.also_loads) PutValue(event, load.read);
}

// One that stops at a match is taken to read only its first element.
void AccessStrings(const InRuntime& runtime, const Announced& instruction,
                   const Registers& registers) {
  constexpr uint64_t kDownwards = 1 << 10;
  const MachineAccess& access = instruction.access;
  const size_t count = access.repeats ? registers[Registers::kRcx] : 1;
  const size_t size =
      (access.reads_destination ? std::min<size_t>(count, 1) : count) *
      access.size;
  const auto touch = [&](EventKind kind, uint8_t name) {
    const uint64_t first =
        registers[name] -
        ((registers.flags & kDownwards) != 0 ? size - access.size : 0);
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    TouchBytes(runtime, kind, reinterpret_cast<const void*>(first), size,
               instruction.code);
  };
  if (size == 0) return;
  if (access.reads_source) touch(EventKind::kRead, Registers::kRsi);
  if (access.reads_destination) touch(EventKind::kRead, Registers::kRdi);
  if (access.writes_destination) touch(EventKind::kWrite, Registers::kRdi);
  if (access.reads_destination && count > 1)
    CallUnseen(runtime, instruction.code, Callee::kUnchecked, instruction.code);
}

void PerformInstruction(const InRuntime& runtime, const Announced& instruction,
                        const Registers& registers) {
  using enum MachineAccess::Kind;
  const MachineAccess::Kind kind = instruction.access.kind;
  const Code code = instruction.code;
  if (kind == kNone) {
    runtime->FinishNativeAccess();
  } else if (kind == kSystemCall || kind == kUnknown) {
    BeforeOpaqueCode(runtime->sources());
    const bool locks =
        kind == kSystemCall && registers[Registers::kRax] == SYS_futex;
    CallUnseen(runtime, code, locks ? Callee::kOpaqueLock : Callee::kOpaque,
               code);
  } else if (kind == kPause) {
    runtime.Perform(EventKind::kYield, nullptr, 0, code);
  } else if (kind == kFence) {
    Event event(EventKind::kFence, nullptr, 0, code);
    event.native = true;
    event.order = std::memory_order_seq_cst;
    event.switching = Switching::kIfBlocked;
    runtime->Perform(event);
  } else if (kind == kString) {
    AccessStrings(runtime, instruction, registers);
  } else {
    NoteIfNonTemporal(runtime, instruction);
    AccessMemory(runtime, instruction, registers);
  }
}

void ReachInstruction(const Announced& instruction,
                      const Registers& registers) {
  using enum MachineAccess::Kind;
  using internal::AccessKind;
  const MachineAccess& access = instruction.access;
  if (access.kind == kNone) return;
  const bool of_a_word = access.kind < kFence;
  instrument::Reach(instruction.code,
                    !of_a_word              ? AccessKind::kFence
                    : access.kind == kLoad  ? AccessKind::kLoad
                    : access.kind == kStore ? AccessKind::kStore
                                            : AccessKind::kUpdate,
                    of_a_word ? access.Address(registers) : nullptr);
}

struct CalledFunction {
  Code function;
  Callee callee;
  std::vector<ArgumentAccess> accesses;
  const FileCall* file_call = nullptr;
};

CalledFunction LookInto(Code function, const Runtime::Sources& sources) {
  if (function == nullptr ||
      IsInstrumentedCaller(static_cast<const char*>(function) + 1))
    return {function, Callee::kSeen, {}};
  if (!sources.extended) return {function, ClassifyCallee(function), {}};
  if (MayUseCxxAtomics(function)) StepLibraries(Libraries::kCxx);
  if (std::vector accesses = ArgumentAccessesOf(function); !accesses.empty())
    return {function, Callee::kSeen, std::move(accesses)};
  return {function, ClassifyCallee(function), {}, FileCallOf(function)};
}

// Returns false if the call cannot block on a file.
bool CallOnFile(const InRuntime& runtime, const CalledFunction& called,
                const Registers& registers) {
  if (called.file_call == nullptr) return false;
  const std::optional<int> file = called.file_call->FileOf(registers);
  if (!file) return false;
  Event call(EventKind::kCall, called.function, 0, registers.next);
  call.callee = Callee::kOpaque;
  call.text = called.file_call->name;
  AwaitFile(runtime, call, *file, called.file_call->events);
  return true;
}

// The result stays where it is while other threads run and add to the maps.
const CalledFunction& FunctionCalled(const uint8_t* call, const uint8_t* target,
                                     const Runtime::Sources& sources) {
  static auto& functions = *new std::map<Code, CalledFunction>;
  static auto& calls = *new absl::flat_hash_map<Code, const CalledFunction*>;
  const CalledFunction*& called = calls[target != nullptr ? target : call];
  if (called != nullptr) return *called;
  static constexpr Runtime::Sources kAll{.compiler = true, .library = true};
  if (target != nullptr) {
    NoteCacheMiss(
        [](Code code) {
          FunctionCalled(nullptr, static_cast<const uint8_t*>(code), kAll);
        },
        target);
  } else {
    NoteCacheMiss(
        [](Code code) {
          FunctionCalled(static_cast<const uint8_t*>(code), nullptr, kAll);
        },
        call);
  }
  const Code function =
      PastLinkage(target != nullptr ? target : DecodeInstruction(call).target);
  const auto [entry, added] = functions.try_emplace(function);
  if (added) entry->second = LookInto(function, sources);
  return *(called = &entry->second);
}

}  // namespace

void OnMachineAccess(const Registers& registers) {
  if (const InRuntime runtime; runtime) {
    if (runtime->sources().compiler && runtime->sources().extended)
      PerformInstruction(runtime, AnnouncedAt(registers.next), registers);
  } else if (instrument::TakesSites()) {
    ReachInstruction(AnnouncedAt(registers.next), registers);
  }
}

void OnMachineCopy(const Registers& registers) {
  using enum MachineAccess::Kind;
  const InRuntime runtime;
  if (!runtime->sources().compiler || !runtime->sources().extended) return;
  const Announced& instruction = AnnouncedAt(registers.next);
  const MachineAccess::Kind kind = instruction.access.kind;
  NoteIfNonTemporal(runtime, instruction);
  if (kind == kString) AccessStrings(runtime, instruction, registers);
  if (kind == kLoad || kind == kStore)
    AccessPlainly(runtime, instruction, registers);
  if (kind == kUnknown)
    CallUnseen(runtime, instruction.code, Callee::kUnchecked, instruction.code);
}

// The virtual processor makes one cycle in a nanosecond.
uint64_t OnCycleCount(uint64_t count) {
  const InRuntime runtime;
  return runtime && runtime->sources().compiler && runtime->sources().extended
             ? runtime->Now()
             : count;
}

bool OnMachineCall(const Registers& registers, const uint8_t* target) {
  const InRuntime runtime;
  if (!runtime->sources().compiler) return true;
  const CalledFunction& called =
      FunctionCalled(registers.next, target, runtime->sources());
  for (const ArgumentAccess& access : called.accesses) {
    if (const std::span<const char> bytes = access.Bytes(registers);
        !bytes.empty())
      TouchBytes(runtime, access.writes ? EventKind::kWrite : EventKind::kRead,
                 bytes.data(), bytes.size(), registers.next);
  }
  Callee callee = called.callee;
  if (callee == Callee::kSeen) return called.accesses.empty();
  if (callee == Callee::kOpaque) BeforeOpaqueCode(runtime->sources());
  if (callee == Callee::kOpaque && !has_probes) callee = Callee::kOpaqueLock;
  if (callee != Callee::kOpaque || !CallOnFile(runtime, called, registers))
    CallUnseen(runtime, called.function, callee, registers.next);
  return false;
}

void StepLibraries(Libraries libraries) {
  stepped = std::max(stepped, libraries);
  if (!kCanDecode || stepped == Libraries::kNone) return;
  if (needed != nullptr && *needed < stepped) *needed = stepped;
  PrepareProbes(FindNewLockedInstructions(stepped), ProbeHook());
  has_probes = InstallProbes();
}

void PrepareToStepLibraries() {
  static const auto* const shared = new Shared<std::atomic<Libraries>>;
  needed = &(*shared)[0];
  if (*needed != Libraries::kNone)
    PrepareProbes(FindNewLockedInstructions(*needed), ProbeHook());
}

void BeforeOpaqueCode(const Runtime::Sources& sources) {
  if (stepped == Libraries::kAll || !sources.compiler || !sources.extended)
    return;
  NoteCacheMiss([](Code /*none*/) { StepLibraries(Libraries::kAll); }, nullptr);
  StepLibraries(Libraries::kAll);
}

void LinstressTouchVolatile(const void* address, size_t size, bool writes,
                            Code code) {
  const InRuntime runtime;
  if (!runtime)
    return instrument::Reach(
        code,
        writes ? internal::AccessKind::kStore : internal::AccessKind::kLoad,
        address);
  if (!runtime->sources().compiler) return;
  Event event = runtime->sources().volatiles
                    ? NativeEvent(writes ? AtomicOperation::kStore
                                         : AtomicOperation::kLoad,
                                  address, size, code)
                    : Event(writes ? EventKind::kWrite : EventKind::kRead,
                            address, size, code);
  event.is_volatile = true;
  if (writes) Heap::NoteWrite(address, size);
  if (!event.native) runtime->CountPlainAccess();
  if (!event.native && writes) runtime->CountWrite(address);
  runtime->Perform(event);
}

}  // namespace linstress
