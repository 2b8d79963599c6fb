#include "harness/platform/thread_state.h"

#include <dlfcn.h>

#include <climits>
#include <cstring>
#include <optional>
#include <vector>

#include "harness/platform/roots.h"

namespace linstress {
namespace {

struct ThreadKey {
  bool in_use;
  void (*destructor)(void*);
};

// A library's constructor may make a key before any of ours has run.
// NOLINTNEXTLINE(*-avoid-c-arrays): std::array may be instrumented.
constinit ThreadKey thread_keys[PTHREAD_KEYS_MAX]{};
constinit pthread_key_t end_of_keys = 0;

void (*destroy_thread_locals)() = nullptr;

// Returns null if some module's variables cannot be reached from a handle.
const std::vector<VariableBlock>* BlocksToReset() {
  static auto& blocks = *new std::optional<std::vector<VariableBlock>>;
  static size_t modules = 0;
  if (const size_t loaded = CountModules(); loaded != modules) {
    modules = loaded;
    blocks = ThreadVariableBlocks();
    if (blocks)
      std::erase_if(*blocks, [](const auto& one) { return one.of_libc; });
  }
  return blocks ? &*blocks : nullptr;
}

}  // namespace

void NoteKey(pthread_key_t key, void (*destructor)(void*)) {
  thread_keys[key] = {true, destructor};
  pthread_key_t end = __atomic_load_n(&end_of_keys, __ATOMIC_RELAXED);
  while (end <= key &&
         !__atomic_compare_exchange_n(&end_of_keys, &end, key + 1, false,
                                      __ATOMIC_RELAXED, __ATOMIC_RELAXED))
    continue;
}

void ForgetKey(pthread_key_t key) {
  if (key < PTHREAD_KEYS_MAX) thread_keys[key] = {};
}

// Each fiber has a key, so with none noted the calls are not interposed.
bool CanRenewThreads() {
  static void* const found =
      dlvsym(RTLD_DEFAULT, "__call_tls_dtors", "GLIBC_PRIVATE");
  destroy_thread_locals = reinterpret_cast<void (*)()>(found);
  return found != nullptr && end_of_keys > 0 && BlocksToReset() != nullptr;
}

void RunThreadDestructors() {
  destroy_thread_locals();
  // A destructor may set a key again. What the last round sets is dropped.
  for (int round = 0; round <= PTHREAD_DESTRUCTOR_ITERATIONS; ++round) {
    bool any = false;
    for (pthread_key_t key = 0; key < end_of_keys; ++key) {
      const ThreadKey known = thread_keys[key];
      void* const value = known.in_use ? pthread_getspecific(key) : nullptr;
      if (value == nullptr) continue;
      pthread_setspecific(key, nullptr);
      if (known.destructor == nullptr || round == PTHREAD_DESTRUCTOR_ITERATIONS)
        continue;
      known.destructor(value);
      any = true;
    }
    if (!any) return;
  }
}

void ResetThreadVariables(pthread_t thread) {
  for (const VariableBlock& block : *BlocksToReset()) {
    char* const variables =
        // NOLINTNEXTLINE(performance-no-int-to-ptr): a handle is an address.
        reinterpret_cast<char*>(thread - block.below_handle);
    std::memcpy(variables, block.image.data(), block.image.size());
    std::memset(variables + block.image.size(), 0,
                block.size - block.image.size());
  }
}

}  // namespace linstress
