#include "harness/runtime/site.h"

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "harness/platform/symbols.h"
#include "harness/runtime/call_paths.h"
#include "harness/runtime/guest.h"
#include "harness/runtime/poison.h"

namespace linstress::instrument {
namespace {

// A place in the code. With no name, it is in the standard library, or has no
// line.
struct Place {
  Code address;
  std::array<char, 120> name;
};

// Reading line tables takes longer than a short run, so what one stressed child
// learns is kept for the next. A place is whole before it is in the index.
struct Places {
  static constexpr size_t kMost = 1 << 15;

  std::atomic<size_t> count;
  std::array<Place, kMost> all;
  std::array<std::atomic<const Place*>, 2 * kMost> index;
};

constexpr uint32_t kCallers = 16;

struct ThreadState {
  // Of a thread that the structure started.
  internal::Scheduler* guest;
  bool in_runtime;
  uint32_t depth;
  Code callers[kCallers];  // NOLINT(*-avoid-c-arrays): no call to instrument.
};

constinit thread_local ThreadState thread_state{};
constinit Places* places = nullptr;
constinit CallPaths freeing_paths;

std::string LookUp(Code address) {
  for (const SourceFrame& frame : FramesAt(address)) {
    if (!frame.standard && !frame.file.empty()) return frame.Site();
  }
  return "";
}

const char* NameOf(Code address) {
  static std::mutex mutex;
  for (size_t at =
           reinterpret_cast<uintptr_t>(address) * 0x9E3779B97F4A7C15 >> 40;
       ; ++at) {
    std::atomic<const Place*>& slot = places->index[at % places->index.size()];
    if (slot.load(std::memory_order_acquire) == nullptr) {
      const std::lock_guard lock(mutex);
      if (places->count >= Places::kMost) return "(others)";
      if (slot.load() == nullptr) {
        Place& place = places->all[places->count++];
        place.address = address;
        LookUp(address).copy(place.name.data(), place.name.size() - 1);
        slot.store(&place);
      }
    }
    const Place* place = slot.load(std::memory_order_acquire);
    if (place->address == address) return place->name.data();
  }
}

const char* SiteAt(Code address, const ThreadState& state) {
  for (uint32_t up = 0;; ++up) {
    if (const char* name = NameOf(address); name[0] != 0) return name;
    if (up == state.depth || up == kCallers) return "(standard library)";
    address = state.callers[(state.depth - 1 - up) % kCallers];
  }
}

CallPaths::Path PathTo(Code address, const ThreadState& state) {
  CallPaths::Path path = {address};
  for (uint32_t up = 1; up < path.size() && up <= state.depth; ++up)
    path[up] = state.callers[(state.depth - up) % kCallers];
  return path;
}

// Returns an empty name if no call of the path has one.
const char* SiteOn(const CallPaths::Path& path) {
  for (const Code address : path) {
    if (address == nullptr) break;
    if (const char* name = NameOf(address); name[0] != 0) return name;
  }
  return "";
}

internal::Scheduler* SchedulerOf(const ThreadState& state) {
  return state.guest != nullptr ? state.guest : internal::current_scheduler;
}

HostScheduler* HostOf(const ThreadState& state) {
  return dynamic_cast<HostScheduler*>(SchedulerOf(state));
}

void CheckNotFreed(const char* what, Code code, const volatile void* address) {
  const std::optional<PoisonTag> tag = PoisonTagAt(address);
  if (!tag) return;
  const std::optional<CallPaths::Path> path = freeing_paths.PathOf(*tag);
  if (HostScheduler* const host = HostOf(thread_state); host != nullptr && path)
    host->ReportMisuse(what, SiteAt(code, thread_state), SiteOn(*path));
}

void Visit(Code code, internal::AccessKind kind, const volatile void* address,
           bool accesses) {
  ThreadState& state = thread_state;
  internal::Scheduler* scheduler = SchedulerOf(state);
  if (scheduler == nullptr || state.in_runtime || state.depth == 0) return;
  // The linker may have given the harness an instrumented copy of some inline
  // function, and that must not come back here.
  state.in_runtime = true;
  if (scheduler->TakesInstrumentedSites()) {
    scheduler->Before(
        {SiteAt(code, state), kind, const_cast<const void*>(address)});
  }
  if (accesses) CheckNotFreed("use after free", code, address);
  state.in_runtime = false;
}

struct Guest {
  ~Guest() { thread_state.guest = nullptr; }

  std::unique_ptr<internal::Scheduler> scheduler;
  void* (*routine)(void*);
  void* argument;
};

void* RunGuest(void* argument) {
  const std::unique_ptr<Guest> guest(static_cast<Guest*>(argument));
  thread_state.guest = guest->scheduler.get();
  return guest->routine(guest->argument);
}

}  // namespace

void Initialize() {
  if (places != nullptr) return;
  void* memory = mmap(nullptr, sizeof(Places), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (reinterpret_cast<intptr_t>(memory) == -1) std::abort();
  places = static_cast<Places*>(memory);
}

NoSites::NoSites() : were_none_(thread_state.in_runtime) {
  thread_state.in_runtime = true;
}
NoSites::~NoSites() { thread_state.in_runtime = were_none_; }

internal::Scheduler* ThisThreadsScheduler() {
  return SchedulerOf(thread_state);
}

bool TakesSites() {
  return IsInTarget() && SchedulerOf(thread_state)->TakesInstrumentedSites();
}

void Reach(Code code, internal::AccessKind kind, const volatile void* address) {
  Visit(code, kind, address, /*accesses=*/address != nullptr);
}

void ReachUnchecked(Code code, internal::AccessKind kind,
                    const volatile void* address) {
  Visit(code, kind, address, /*accesses=*/false);
}

bool IsInTarget() {
  const ThreadState& state = thread_state;
  return state.depth != 0 && !state.in_runtime && SchedulerOf(state) != nullptr;
}

bool WouldKeepFreed(size_t size) {
  const NoSites no_sites;
  const HostScheduler* const host = HostOf(thread_state);
  return host != nullptr && size >= sizeof(uint64_t) && host->KeepsFreed(size);
}

bool KeepFreed(Code code, void* memory, size_t size) {
  const NoSites no_sites;
  if (size >= sizeof(uint64_t)) CheckNotFreed("double free", code, memory);
  if (!WouldKeepFreed(size)) return false;
  Poison(memory, size, freeing_paths.TagOf(PathTo(code, thread_state)));
  HostOf(thread_state)->KeepFreed(memory, size);
  return true;
}

void AdoptThread(void* (*&routine)(void*), void*& argument) {
  ThreadState& state = thread_state;
  if (state.in_runtime || state.depth == 0) return;
  state.in_runtime = true;
  if (HostScheduler* const host = HostOf(state)) {
    argument = new Guest{host->MakeGuest(), routine, argument};
    routine = RunGuest;
  }
  state.in_runtime = false;
}

void EnterFunction(Code return_address) {
  ThreadState& state = thread_state;
  state.callers[state.depth++ % kCallers] = return_address;
}

void LeaveFunction() { --thread_state.depth; }

}  // namespace linstress::instrument
