#include "harness/runtime/site.h"

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <string>
#include <string_view>

#include LINSTRESS_BACKTRACE_HEADER
#include "harness/runtime/host.h"

namespace linstress::instrument {
namespace {

// A place in the code. With no name, it is all inside the standard library.
struct Place {
  void* address;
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

struct ThreadState {
  bool in_runtime;
  uint32_t depth;
  std::array<void*, 16> callers;
};

constinit thread_local ThreadState thread_state{};
constinit Places* places = nullptr;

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

std::string LookUp(void* address) {
  const auto ignore = [](void* /*data*/, const char* /*message*/,
                         int /*error*/) {};
  static backtrace_state* const state =
      backtrace_create_state(nullptr, /*threaded=*/0, ignore, nullptr);
  std::string name;
  // One back, since a return address may be on the next line.
  backtrace_pcinfo(state, reinterpret_cast<uintptr_t>(address) - 1, TakeFrame,
                   ignore, &name);
  return name;
}

const char* NameOf(void* address) {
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

const char* SiteAt(void* address, const ThreadState& state) {
  for (uint32_t up = 0;; ++up) {
    if (const char* name = NameOf(address); name[0] != 0) return name;
    if (up == state.depth || up == state.callers.size())
      return "(standard library)";
    address = state.callers[(state.depth - 1 - up) % state.callers.size()];
  }
}

}  // namespace

void Initialize() {
  if (places != nullptr) return;
  void* memory = mmap(nullptr, sizeof(Places), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (reinterpret_cast<intptr_t>(memory) == -1) std::abort();
  places = static_cast<Places*>(memory);
}

void Reach(void* return_address, internal::AccessKind kind,
           const volatile void* address) {
  internal::Scheduler* scheduler = LinstressCurrentScheduler != nullptr
                                       ? LinstressCurrentScheduler()
                                       : nullptr;
  ThreadState& state = thread_state;
  if (scheduler == nullptr || state.in_runtime || places == nullptr) return;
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
