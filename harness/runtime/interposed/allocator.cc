// malloc and its kin, and through them operator new. A block of the modelled
// heap may be freed anywhere, and any other goes back where it came from.

#include <malloc.h>
#include <sys/mman.h>

#include <cstdarg>
#include <cstddef>
#include <cstdlib>
#include <cstring>

#include "harness/platform/callees.h"
#include "harness/runtime/heap.h"
#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

constexpr size_t kUsualAlignment = alignof(std::max_align_t);

// Returns null if the C library is to serve the request.
void* Modelled(size_t size, size_t alignment, CallSite site,
               bool zeroed = false) {
  // No system has room for more, so the caller gets its failure.
  constexpr size_t kAddressSpace = size_t{1} << 47;
  if (current_runtime == nullptr || !current_runtime->sources().compiler ||
      size >= kAddressSpace || (alignment & (alignment - 1)) != 0)
    return nullptr;
  return InRuntime()->Allocate(size, alignment, zeroed, site);
}

// Looking a function up frees the loader's last error. So all that free calls
// must be known before there can be one.
auto RealFree() { return LINSTRESS_REAL(free); }
auto RealUsableSize() { return LINSTRESS_REAL(malloc_usable_size); }

void Release(void* memory, Code code) {
  if (current_runtime == nullptr && !Heap::Owns(memory)) {
    if (!instrument::IsInTarget() ||
        !instrument::KeepFreed(code, memory, RealUsableSize()(memory)))
      RealFree()(memory);
    return;
  }
  const InRuntime runtime;
  if (!Heap::Owns(memory)) {
    runtime.Perform(EventKind::kNewMemory, memory, RealUsableSize()(memory));
    return RealFree()(memory);
  }
  if (runtime) return runtime.Perform(EventKind::kFree, memory, 0, code);
  if (Heap::Block* block = Heap::Get().Find(memory);
      block != nullptr && !block->freed)
    Heap::Get().Free(*block, /*reusable=*/false);
}

// The C library's realloc would free such a block unseen.
bool WouldBePoisoned(void* memory) {
  return current_runtime == nullptr && instrument::IsInTarget() &&
         instrument::WouldKeepFreed(RealUsableSize()(memory));
}

// What calloc and realloc write is their caller's write. The C library orders
// its own by locks that are not seen.
void* Filled(void* memory, size_t size, Code code) {
  if (const InRuntime runtime; runtime && IsOutsideStandardModules(code))
    runtime.Perform(EventKind::kWrite, memory, size, code);
  return memory;
}

// Unmapping races as a free does, and a later mapping has no old accesses.
void Unmap(void* memory, size_t size, Code code) {
  if (const InRuntime runtime; runtime && size > 0) {
    runtime.Perform(
        runtime->sources().extended ? EventKind::kUnmap : EventKind::kNewMemory,
        memory, size, code);
  }
}

size_t ModelledSize(void* memory) {
  const InRuntime runtime;
  const Heap::Block* block = Heap::Get().Find(memory);
  return block != nullptr ? block->usable : 0;
}

}  // namespace

LINSTRESS_INTERPOSED void* malloc(size_t size) noexcept {
  if (void* memory = Modelled(size, kUsualAlignment, LINSTRESS_CALL_SITE))
    return memory;
  RealFree();
  RealUsableSize();
  return LINSTRESS_REAL(malloc)(size);
}

LINSTRESS_INTERPOSED void* calloc(size_t count, size_t size) noexcept {
  if (size_t bytes = 0; !__builtin_mul_overflow(count, size, &bytes)) {
    if (void* memory = Modelled(bytes, kUsualAlignment, LINSTRESS_CALL_SITE,
                                /*zeroed=*/true))
      return Filled(memory, bytes, __builtin_return_address(0));
  }
  return LINSTRESS_REAL(calloc)(count, size);
}

LINSTRESS_INTERPOSED void* aligned_alloc(size_t alignment,
                                         size_t size) noexcept {
  if (void* memory = Modelled(size, alignment, LINSTRESS_CALL_SITE))
    return memory;
  return LINSTRESS_REAL(aligned_alloc)(alignment, size);
}

LINSTRESS_INTERPOSED void* memalign(size_t alignment, size_t size) noexcept {
  if (void* memory = Modelled(size, alignment, LINSTRESS_CALL_SITE))
    return memory;
  return LINSTRESS_REAL(memalign)(alignment, size);
}

LINSTRESS_INTERPOSED int posix_memalign(void** out, size_t alignment,
                                        size_t size) noexcept {
  if (void* memory = Modelled(size, alignment, LINSTRESS_CALL_SITE)) {
    Heap::NoteWrite(out, sizeof(memory));
    *out = memory;
    return 0;
  }
  return LINSTRESS_REAL(posix_memalign)(out, alignment, size);
}

LINSTRESS_INTERPOSED void* realloc(void* memory, size_t size) noexcept {
  if (memory == nullptr) return malloc(size);
  if (!Heap::Owns(memory) && !WouldBePoisoned(memory)) {
    void* moved = LINSTRESS_REAL(realloc)(memory, size);
    if (current_runtime != nullptr && moved != nullptr)
      Heap::NoteWrite(moved, size);
    return moved;
  }
  void* moved = size == 0 ? nullptr : malloc(size);
  if (moved == nullptr && size != 0) return nullptr;
  if (moved != nullptr) {
    const size_t old_size = malloc_usable_size(memory);
    const size_t copied = size < old_size ? size : old_size;
    Filled(moved, copied, __builtin_return_address(0));
    const InRuntime runtime;
    std::memcpy(moved, memory, copied);
  }
  Release(memory, __builtin_return_address(0));
  return moved;
}

LINSTRESS_INTERPOSED void free(void* memory) noexcept {
  if (memory != nullptr) Release(memory, __builtin_return_address(0));
}

LINSTRESS_INTERPOSED size_t malloc_usable_size(void* memory) noexcept {
  return Heap::Owns(memory) ? ModelledSize(memory) : RealUsableSize()(memory);
}

LINSTRESS_INTERPOSED int munmap(void* memory, size_t size) noexcept {
  Unmap(memory, size, __builtin_return_address(0));
  return LINSTRESS_REAL(munmap)(memory, size);
}

LINSTRESS_INTERPOSED void* mremap(void* memory, size_t size, size_t new_size,
                                  int flags, ...) noexcept {
  va_list list;
  va_start(list, flags);
  void* const wish =
      (flags & MREMAP_FIXED) != 0 ? va_arg(list, void*) : nullptr;
  va_end(list);
  void* const moved =
      LINSTRESS_REAL(mremap)(memory, size, new_size, flags, wish);
  const size_t kept = moved == memory ? new_size : 0;
  if (moved != MAP_FAILED && kept < size)
    Unmap(static_cast<char*>(memory) + kept, size - kept,
          __builtin_return_address(0));
  return moved;
}

}  // namespace linstress
