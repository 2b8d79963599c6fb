#include "harness/runtime/host.h"

#include <algorithm>
#include <array>

#include "harness/runtime/heap.h"
#include "harness/runtime/site.h"

namespace linstress {
namespace {

// Filled before main, in no order with constructors.
template <typename T, size_t kMost>
struct EarlyList {
  void Add(const T& item) {
    const size_t index = __atomic_fetch_add(&added, 1, __ATOMIC_RELAXED);
    if (index < kMost) items[index] = item;
  }
  const T* begin() const { return items; }
  const T* end() const { return items + (added < kMost ? added : kMost); }

  size_t added;
  T items[kMost];  // NOLINT(*-avoid-c-arrays): std::array may be instrumented.
};

struct Module {
  Code begin;
  Code end;
  Code entry_hook;
};

constinit EarlyList<Module, 256> modules{};
constinit EarlyList<MemoryRange, 1024> benign_races{};

}  // namespace

constinit thread_local const Runtime* current_runtime = nullptr;

bool IsRuntimeCode(Code code) {
  return (code >= kRuntimeCodeBegin && code < kRuntimeCodeEnd) ||
         std::any_of(modules.begin(), modules.end(), [&](const Module& module) {
           return code >= module.begin && code < module.end;
         });
}

bool IsFunctionEntryHook(Code code) {
  return std::any_of(modules.begin(), modules.end(), [&](const Module& module) {
    return code == module.entry_hook;
  });
}

bool HasInstrumentedCode() { return modules.added > 0; }

std::vector<MemoryRange> EarlyBenignRaces() {
  return {benign_races.begin(), benign_races.end()};
}

void LinstressAddModule(Code begin, Code end, Code entry_hook) {
  for (const Module& module : modules) {
    if (module.begin == begin) return;
  }
  modules.Add({begin, end, entry_hook});
  instrument::Initialize();
}

void LinstressEnter(Code function, Code caller) {
  if (const InRuntime runtime; runtime)
    runtime.memory().Enter(function, caller);
  else
    instrument::EnterFunction(caller);
}

void LinstressLeave() {
  if (const InRuntime runtime; runtime)
    runtime.memory().Leave();
  else
    instrument::LeaveFunction();
}

void LinstressTouch(const void* address, size_t size, bool writes, Code code) {
  if (current_runtime == nullptr) return;
  PlainAccesses& plain = *current_runtime->plain;
  if (++plain.count < plain.quiet_until && !Heap::IsFreed(address)) return;
  InRuntime().memory().Touch(address, size, writes, code);
}

bool LinstressAtomic(internal::AtomicRequest& request, internal::Bits& read) {
  if (const InRuntime runtime; runtime) {
    read = runtime.memory().Atomic(request);
    return true;
  }
  const internal::Access& access = request.access;
  instrument::Reach(access.code, access.kind, access.address);
  return false;
}

void LinstressFence(std::memory_order order, Code code) {
  if (const InRuntime runtime; runtime)
    runtime.memory().Fence(order, code);
  else
    instrument::Reach(code, internal::AccessKind::kFence, nullptr);
}

void LinstressAnnotate(Annotation annotation, const void* address,
                       size_t size) {
  if (const InRuntime runtime; runtime) {
    runtime.memory().Annotate(annotation, address, size);
  } else if (annotation == Annotation::kBenignRace &&
             internal::current_scheduler == nullptr) {
    benign_races.Add({address, size});
  }
}

}  // namespace linstress
