// Does what the C library does when a thread ends and another starts, but on
// one real thread. That takes a hundredth of the time.
//
// Thread safety: any thread may call NoteKey and ForgetKey. Only one thread may
// call the rest at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_THREAD_STATE_H_
#define LINSTRESS_HARNESS_PLATFORM_THREAD_STATE_H_

#include <pthread.h>

namespace linstress {

// The C library does not tell which keys there are, so runtime/interposed/
// does. `destructor` may be null.
void NoteKey(pthread_key_t key, void (*destructor)(void*));
void ForgetKey(pthread_key_t key);

// Returns whether the next two functions work. They do not in a static program,
// or once a library with variables for each thread has been opened.
bool CanRenewThreads();

// Destroys the calling thread's thread_local variables and its keys' values.
void RunThreadDestructors();

// Gives a thread's variables their first values, but for the C library's own.
void ResetThreadVariables(pthread_t thread);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_THREAD_STATE_H_
