#include "harness/instrument/site.h"

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include LINSTRESS_BACKTRACE_HEADER

namespace linstress::instrument {
namespace {

// A place in the code. With no name, it is all inside the standard library.
struct Place {
  void* address;
  std::string name;
};

struct ThreadState {
  bool in_runtime;
  uint32_t depth;
  std::array<void*, 16> callers;
};

constinit thread_local ThreadState thread_state{};
constinit std::array<std::atomic<const Place*>, 4096> recent_places{};

// Is given each inlined frame, innermost first.
int TakeFrame(void* name, uintptr_t /*address*/, const char* file, int line,
              const char* /*function*/) {
  const std::string_view path =
      file != nullptr ? file : "(no line information)";
  for (const char* library : {"/include/c++/", "/bits/", "/linstress/sync.h"}) {
    if (path.find(library) != std::string_view::npos) return 0;
  }
  *static_cast<std::string*>(name) =
      std::string(path.substr(path.rfind('/') + 1)) + ":" +
      std::to_string(line);
  return 1;
}

const Place& LookUp(void* address) {
  static std::mutex mutex;
  static auto* const places = new std::map<void*, Place>;
  const std::lock_guard lock(mutex);
  const auto ignore = [](void* /*data*/, const char* /*message*/,
                         int /*error*/) {};
  static backtrace_state* const state =
      backtrace_create_state(nullptr, /*threaded=*/0, ignore, nullptr);
  const auto [entry, added] = places->try_emplace(address, Place{address, ""});
  // One back, since a return address may be on the next line.
  if (added)
    backtrace_pcinfo(state, reinterpret_cast<uintptr_t>(address) - 1, TakeFrame,
                     ignore, &entry->second.name);
  return entry->second;
}

const std::string& NameOf(void* address) {
  const size_t home =
      reinterpret_cast<uintptr_t>(address) * 0x9E3779B97F4A7C15 >> 40;
  for (size_t probe = 0; probe < 8; ++probe) {
    std::atomic<const Place*>& slot =
        recent_places[(home + probe) % recent_places.size()];
    const Place* place = slot.load(std::memory_order_acquire);
    if (place == nullptr)
      slot.store(place = &LookUp(address), std::memory_order_release);
    if (place->address == address) return place->name;
  }
  return LookUp(address).name;
}

const char* SiteAt(void* address, const ThreadState& state) {
  for (uint32_t up = 0; NameOf(address).empty(); ++up) {
    if (up == state.depth || up == state.callers.size())
      return "(standard library)";
    address = state.callers[(state.depth - 1 - up) % state.callers.size()];
  }
  return NameOf(address).c_str();
}

}  // namespace

void Reach(void* return_address, internal::AccessKind kind,
           const volatile void* address) {
  internal::Scheduler* scheduler = internal::current_scheduler;
  ThreadState& state = thread_state;
  if (scheduler == nullptr || state.in_runtime) return;
  // The linker may have given the harness an instrumented copy of some inline
  // function, and that must not come back here.
  state.in_runtime = true;
  if (scheduler->TakesInstrumentedSites()) {
    scheduler->Before({SiteAt(return_address, state), kind,
                       const_cast<const void*>(address)});
  }
  state.in_runtime = false;
}

void EnterFunction(void* return_address) {
  ThreadState& state = thread_state;
  state.callers[state.depth++ % state.callers.size()] = return_address;
}

void LeaveFunction() { --thread_state.depth; }

}  // namespace linstress::instrument
