// The calls, returns and plain accesses of code compiled with
// -fsanitize=thread. The harness is told of each, and the code then makes it
// itself.

#include <dlfcn.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <cstdio>

#include "harness/runtime/host.h"
#include "harness/runtime/instrument/library_call.h"

constinit bool linstress::instrument::has_harness = false;

namespace {

using linstress::instrument::has_harness;

void Touch(const void* address, size_t size, bool writes,
           linstress::Code code) {
  if (has_harness) linstress::LinstressTouch(address, size, writes, code);
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses):
// the compilers and the linker fix these names.

#define TOUCH(address, size, writes) \
  Touch(address, size, writes, __builtin_return_address(0))

#define TOUCH_BLOCK(address, size, writes)                   \
  if (has_harness)                                           \
  linstress::LinstressTouchForLibrary(address, size, writes, \
                                      __builtin_return_address(0))

#define READ_AND_WRITE(how, bytes)                                        \
  LINSTRESS_RUNTIME_CODE void __tsan_##how##read##bytes(void* address) {  \
    TOUCH(address, bytes, false);                                         \
  }                                                                       \
  LINSTRESS_RUNTIME_CODE void __tsan_##how##write##bytes(void* address) { \
    TOUCH(address, bytes, true);                                          \
  }

#define PLAIN_ACCESSES(bytes)                                         \
  READ_AND_WRITE(, bytes)                                             \
  READ_AND_WRITE(unaligned_, bytes)                                   \
  LINSTRESS_RUNTIME_CODE void __tsan_read##bytes##_pc(void* address,  \
                                                      void* code) {   \
    Touch(address, bytes, false, code);                               \
  }                                                                   \
  LINSTRESS_RUNTIME_CODE void __tsan_write##bytes##_pc(void* address, \
                                                       void* code) {  \
    Touch(address, bytes, true, code);                                \
  }

#define UNALIGNED(bits, T)                                                     \
  LINSTRESS_RUNTIME_CODE T __sanitizer_unaligned_load##bits(                   \
      const void* address) {                                                   \
    TOUCH(address, sizeof(T), false);                                          \
    T value;                                                                   \
    __builtin_memcpy(&value, address, sizeof(T));                              \
    return value;                                                              \
  }                                                                            \
  LINSTRESS_RUNTIME_CODE void __sanitizer_unaligned_store##bits(void* address, \
                                                                T value) {     \
    TOUCH(address, sizeof(T), true);                                           \
    __builtin_memcpy(address, &value, sizeof(T));                              \
  }

// Newer Clang calls these by the one prefix. For other compilers the linker's
// --wrap gives them the other.
#define BLOCK_FUNCTIONS(prefix)                                            \
  LINSTRESS_RUNTIME_CODE void* prefix##memcpy(void* to, const void* from,  \
                                              size_t size) {               \
    TOUCH_BLOCK(from, size, false);                                        \
    TOUCH_BLOCK(to, size, true);                                           \
    return __real_memcpy(to, from, size);                                  \
  }                                                                        \
  LINSTRESS_RUNTIME_CODE void* prefix##memmove(void* to, const void* from, \
                                               size_t size) {              \
    TOUCH_BLOCK(from, size, false);                                        \
    TOUCH_BLOCK(to, size, true);                                           \
    return __real_memmove(to, from, size);                                 \
  }                                                                        \
  LINSTRESS_RUNTIME_CODE void* prefix##memset(void* to, int byte,          \
                                              size_t size) {               \
    TOUCH_BLOCK(to, size, true);                                           \
    return __real_memset(to, byte, size);                                  \
  }

extern "C" {

void* __real_memcpy(void* to, const void* from, size_t size);
void* __real_memmove(void* to, const void* from, size_t size);
void* __real_memset(void* to, int byte, size_t size);

LINSTRESS_RUNTIME_CODE void __tsan_func_entry(void* caller) {
  if (linstress::LinstressEnter != nullptr)
    linstress::LinstressEnter(__builtin_return_address(0), caller);
}
// The result is the exit status of an old program whose main returns nothing.
LINSTRESS_RUNTIME_CODE int __tsan_func_exit() {
  if (linstress::LinstressLeave != nullptr) linstress::LinstressLeave();
  return 0;
}

void __tsan_init() {
  has_harness = linstress::LinstressAddModule != nullptr;
  if (has_harness) {
    linstress::LinstressAddModule(linstress::kRuntimeCodeBegin,
                                  linstress::kRuntimeCodeEnd,
                                  reinterpret_cast<void*>(__tsan_func_entry));
  }
  if (dlsym(RTLD_DEFAULT, "__tsan_get_report_data") == nullptr) return;
  std::fputs(
      "error: this program has both linstress_instrument() and "
      "ThreadSanitizer, whose place that takes; build it with one of them\n",
      stderr);
  _exit(2);
}

PLAIN_ACCESSES(1)
PLAIN_ACCESSES(2)
PLAIN_ACCESSES(4)
PLAIN_ACCESSES(8)
PLAIN_ACCESSES(16)
UNALIGNED(16, uint16_t)
UNALIGNED(32, uint32_t)
UNALIGNED(64, uint64_t)
BLOCK_FUNCTIONS(__tsan_)
BLOCK_FUNCTIONS(__wrap_)

LINSTRESS_RUNTIME_CODE void __tsan_read_range(void* address, size_t size) {
  TOUCH(address, size, false);
}
LINSTRESS_RUNTIME_CODE void __tsan_write_range(void* address, size_t size) {
  TOUCH(address, size, true);
}
LINSTRESS_RUNTIME_CODE void __tsan_read_range_pc(void* address, size_t size,
                                                 void* code) {
  Touch(address, size, false, code);
}
LINSTRESS_RUNTIME_CODE void __tsan_write_range_pc(void* address, size_t size,
                                                  void* code) {
  Touch(address, size, true, code);
}
LINSTRESS_RUNTIME_CODE void __tsan_vptr_read(void** table) {
  TOUCH(table, sizeof(void*), false);
}
// A destructor stores the pointer that is already there, which harms no reader.
LINSTRESS_RUNTIME_CODE void __tsan_vptr_update(void** table, void* value) {
  TOUCH(table, sizeof(void*), *table != value);
}

}  // extern "C"

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)
