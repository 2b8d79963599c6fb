// The keys for each thread's own values. They are the C library's, and are only
// noted here, so that a fiber can run their destructors when it ends.

#include <pthread.h>
#include <threads.h>

#include "harness/platform/thread_state.h"
#include "harness/runtime/interposed/interpose.h"

namespace linstress {

LINSTRESS_INTERPOSED int pthread_key_create(
    pthread_key_t* key, void (*destructor)(void*)) noexcept {
  const int error = LINSTRESS_REAL(pthread_key_create)(key, destructor);
  if (error == 0) NoteKey(*key, destructor);
  return error;
}

LINSTRESS_INTERPOSED int pthread_key_delete(pthread_key_t key) noexcept {
  ForgetKey(key);
  return LINSTRESS_REAL(pthread_key_delete)(key);
}

LINSTRESS_INTERPOSED int tss_create(tss_t* key, tss_dtor_t destructor) {
  const int result = LINSTRESS_REAL(tss_create)(key, destructor);
  if (result == thrd_success) NoteKey(*key, destructor);
  return result;
}

LINSTRESS_INTERPOSED void tss_delete(tss_t key) {
  ForgetKey(key);
  LINSTRESS_REAL(tss_delete)(key);
}

}  // namespace linstress
