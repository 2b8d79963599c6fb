// What libraries tell ThreadSanitizer of their own synchronization. Those that
// mean something to the race detector go to it, and the rest only link. All are
// weak, because some libraries bring their own.

#include <cstddef>

#include "harness/runtime/host.h"

namespace {

using linstress::EventKind;

// Of <sanitizer/tsan_interface.h>.
constexpr unsigned kTryLockFailed = 1 << 5;

void Tell(EventKind kind, const volatile void* address = nullptr,
          size_t size = 0) {
  linstress::Event event(kind, const_cast<const void*>(address), size, nullptr);
  if (linstress::LinstressPerform != nullptr)
    linstress::LinstressPerform(event);
}

// Any handle will do, since nothing is kept for one.
char handle;

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses,readability-named-parameter):
// ThreadSanitizer fixes these names.

#define HOOK __attribute__((weak)) LINSTRESS_RUNTIME_CODE

#define IGNORED(name) \
  HOOK void name() {}
#define GIVES(T, name, value) \
  HOOK T name() { return value; }
#define PLAIN(name, annotation) \
  HOOK void name() { Tell(EventKind::annotation); }
// These start with a file and a line.
#define OF_ADDRESS(name, annotation)                               \
  HOOK void name(const char*, int, const volatile void* address) { \
    Tell(EventKind::annotation, address);                          \
  }
#define OF_RANGE(name, annotation)                               \
  HOOK void name(const char*, int, const volatile void* address, \
                 size_t size) {                                  \
    Tell(EventKind::annotation, address, size);                  \
  }

extern "C" {

HOOK void __tsan_acquire(void* address) { Tell(EventKind::kAcquire, address); }
HOOK void __tsan_release(void* address) { Tell(EventKind::kRelease, address); }

// A mutex's own accesses lie between its "pre" and its "post".
PLAIN(__tsan_mutex_pre_lock, kBeginIgnoring)
HOOK void __tsan_mutex_post_lock(void* mutex, unsigned flags, int) {
  Tell(EventKind::kEndIgnoring);
  if ((flags & kTryLockFailed) == 0) Tell(EventKind::kAcquire, mutex);
}
HOOK int __tsan_mutex_pre_unlock(void* mutex, unsigned) {
  Tell(EventKind::kRelease, mutex);
  Tell(EventKind::kBeginIgnoring);
  return 0;
}
PLAIN(__tsan_mutex_post_unlock, kEndIgnoring)
PLAIN(__tsan_mutex_pre_signal, kBeginIgnoring)
PLAIN(__tsan_mutex_post_signal, kEndIgnoring)
PLAIN(__tsan_mutex_pre_divert, kEndIgnoring)
PLAIN(__tsan_mutex_post_divert, kBeginIgnoring)
PLAIN(__tsan_ignore_thread_begin, kBeginIgnoring)
PLAIN(__tsan_ignore_thread_end, kEndIgnoring)
PLAIN(__tsan_switch_to_fiber, kBarrier)

OF_ADDRESS(AnnotateHappensBefore, kRelease)
OF_ADDRESS(AnnotateHappensAfter, kAcquire)
OF_ADDRESS(WTFAnnotateHappensBefore, kRelease)
OF_ADDRESS(WTFAnnotateHappensAfter, kAcquire)
OF_ADDRESS(AnnotateRWLockReleased, kRelease)
OF_ADDRESS(AnnotateRWLockAcquired, kAcquire)
OF_ADDRESS(AnnotateCondVarSignal, kRelease)
OF_ADDRESS(AnnotateCondVarSignalAll, kRelease)
OF_ADDRESS(AnnotateCondVarWait, kAcquire)
OF_ADDRESS(AnnotatePCQPut, kRelease)
OF_ADDRESS(AnnotatePCQGet, kAcquire)
OF_RANGE(AnnotateBenignRaceSized, kBenignRace)
OF_RANGE(WTFAnnotateBenignRaceSized, kBenignRace)
OF_RANGE(AnnotateNewMemory, kNewMemory)
OF_RANGE(AnnotatePublishMemoryRange, kNewMemory)
OF_RANGE(AnnotateUnpublishMemoryRange, kNewMemory)
HOOK void AnnotateBenignRace(const char*, int, const volatile void* address) {
  Tell(EventKind::kBenignRace, address, 1);
}
HOOK void AnnotateExpectRace(const char*, int, const volatile void* address) {
  Tell(EventKind::kBenignRace, address, 1);
}
PLAIN(AnnotateIgnoreReadsBegin, kBeginIgnoring)
PLAIN(AnnotateIgnoreReadsEnd, kEndIgnoring)
PLAIN(AnnotateIgnoreWritesBegin, kBeginIgnoring)
PLAIN(AnnotateIgnoreWritesEnd, kEndIgnoring)

GIVES(void*, __tsan_get_current_fiber, &handle)
GIVES(void*, __tsan_create_fiber, &handle)
GIVES(void*, __tsan_external_register_tag, &handle)
GIVES(int, RunningOnValgrind, 0)
GIVES(double, ValgrindSlowdown, 1)
GIVES(const char*, ThreadSanitizerQuery, "0")

IGNORED(__tsan_mutex_create)
IGNORED(__tsan_mutex_destroy)
IGNORED(__tsan_check_no_mutexes_held)
IGNORED(__tsan_destroy_fiber)
IGNORED(__tsan_set_fiber_name)
IGNORED(__tsan_flush_memory)
IGNORED(__tsan_external_register_header)
IGNORED(__tsan_external_assign_tag)
IGNORED(__tsan_external_read)
IGNORED(__tsan_external_write)
IGNORED(AnnotateEnableRaceDetection)
IGNORED(AnnotateFlushExpectedRaces)
IGNORED(AnnotateFlushState)
IGNORED(AnnotateIgnoreSyncBegin)
IGNORED(AnnotateIgnoreSyncEnd)
IGNORED(AnnotateMemoryIsInitialized)
IGNORED(AnnotateMemoryIsUninitialized)
IGNORED(AnnotateMutexIsNotPHB)
IGNORED(AnnotateMutexIsUsedAsCondVar)
IGNORED(AnnotateNoOp)
IGNORED(AnnotatePCQCreate)
IGNORED(AnnotatePCQDestroy)
IGNORED(AnnotateRWLockCreate)
IGNORED(AnnotateRWLockCreateStatic)
IGNORED(AnnotateRWLockDestroy)
IGNORED(AnnotateThreadName)
IGNORED(AnnotateTraceMemory)

}  // extern "C"

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses,readability-named-parameter)
