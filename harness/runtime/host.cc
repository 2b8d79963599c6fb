#include "harness/runtime/host.h"

#include <algorithm>
#include <array>

#include "harness/platform/register_hooks.h"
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
};

constinit EarlyList<Module, 256> modules{};
constinit EarlyList<MemoryRange, 1024> benign_races{};
constinit EarlyList<Code, 512> hooks{};
constinit int files_without_hooks = 0;
constinit bool has_clang_code = false;

void AddHook(Code hook) {
  if (!IsInstrumentationHook(hook)) hooks.Add(hook);
}

}  // namespace

constinit thread_local Runtime* current_runtime = nullptr;

bool IsRuntimeCode(Code code) {
  return (code >= kRuntimeCodeBegin && code < kRuntimeCodeEnd) ||
         std::any_of(modules.begin(), modules.end(), [&](const Module& module) {
           return code >= module.begin && code < module.end;
         });
}

bool IsInstrumentationHook(Code code) {
  return std::find(hooks.begin(), hooks.end(), code) != hooks.end();
}

bool HasAssemblerHooks() { return files_without_hooks == 0; }

bool HasClangCode() { return has_clang_code; }

bool HasInstrumentedCode() { return modules.added > 0; }

Code InstrumentedModule(unsigned index) {
  return index < modules.end() - modules.begin() ? modules.items[index].begin
                                                 : nullptr;
}

std::vector<MemoryRange> EarlyBenignRaces() {
  return {benign_races.begin(), benign_races.end()};
}

void LinstressAddModule(Code begin, Code end, Code entry_hook) {
  ++files_without_hooks;
  for (const Module& module : modules) {
    if (module.begin == begin) return;
  }
  modules.Add({begin, end});
  AddHook(entry_hook);
  instrument::Initialize();
}

void LinstressAddAssemblerHooks(Code access_hook, unsigned traits) {
  has_clang_code |= (traits & kByClang) != 0;
  if ((traits & kWideRegisters) != 0) SaveWideRegisters();
  --files_without_hooks;
  AddHook(access_hook);
}

void LinstressEnter(Code function, Code caller) {
  Runtime* const runtime = current_runtime;
  if (runtime == nullptr) return instrument::EnterFunction(caller);
  if (runtime->sources().compiler) runtime->Enter(function, caller);
}

void LinstressLeave() {
  Runtime* const runtime = current_runtime;
  if (runtime == nullptr) return instrument::LeaveFunction();
  if (runtime->sources().compiler) runtime->Leave();
}

// Most accesses end here, before they need a frame.
[[gnu::always_inline]] static inline bool NeedsEvent(const void* address,
                                                     size_t size, bool writes) {
  Runtime* const runtime = current_runtime;
  if (runtime == nullptr) return false;
  if (writes) runtime->CountWrite(address);
  return runtime->CountPlainAccess() || Heap::MayForbid(address, size) ||
         (writes && OutsideWrites::Concerns(address));
}

void LinstressTouch(const void* address, size_t size, bool writes, Code code) {
  if (NeedsEvent(address, size, writes))
    current_runtime->PerformPlain(address, size, writes, code);
}

[[gnu::noinline]] static void PerformForLibrary(const void* address,
                                                size_t size, bool writes,
                                                Code code) {
  const InRuntime runtime;
  if (!runtime->sources().compiler || size == 0) return;
  if (writes) Heap::NoteWrite(address, size);
  Event event(writes ? EventKind::kWrite : EventKind::kRead, address, size,
              code);
  event.for_library = true;
  runtime->Perform(event);
}

void LinstressTouchForLibrary(const void* address, size_t size, bool writes,
                              Code code) {
  if (NeedsEvent(address, size, writes))
    PerformForLibrary(address, size, writes, code);
}

bool LinstressSeesLibraries() {
  const Runtime* const runtime = current_runtime;
  return runtime != nullptr && runtime->sources().compiler &&
         runtime->sources().extended;
}

bool LinstressPerform(Event& event) {
  using enum EventKind;
  if (const InRuntime runtime; runtime) {
    if (!runtime->sources().compiler) return false;
    if (event.kind == kStore || event.kind == kUpdate)
      Heap::NoteWrite(event.object, event.size);
    event.kind <= kUpdate ? runtime->PerformAtomic(event)
                          : runtime->Perform(event);
    return true;
  }
  using internal::AccessKind;
  if (event.kind == kLoad || event.kind == kStore || event.kind == kUpdate) {
    instrument::Reach(event.code, KindOf(event.operation), event.object);
  } else if (event.kind == kFence) {
    instrument::Reach(event.code, AccessKind::kFence, nullptr);
  } else if (event.kind == kBenignRace &&
             internal::current_scheduler == nullptr) {
    benign_races.Add({event.object, event.size});
  }
  return false;
}

}  // namespace linstress
