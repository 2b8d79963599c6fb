// The models of POSIX threads that C11's threads are built on. Each returns an
// error number, and takes a null time for never.

#ifndef LINSTRESS_HARNESS_RUNTIME_INTERPOSED_POSIX_H_
#define LINSTRESS_HARNESS_RUNTIME_INTERPOSED_POSIX_H_

#include <pthread.h>

#include <cstdint>
#include <ctime>

#include "harness/runtime/interposed/calls.h"

namespace linstress {

// These are in locks.cc.
int LockMutex(const ModelledCall& call, pthread_mutex_t* mutex,
              int64_t deadline);
int LockMutexUntil(const ModelledCall& call, pthread_mutex_t* mutex,
                   const timespec* time);
// `awaited` is what the thread waits for next, if anything.
int UnlockMutex(const ModelledCall& call, pthread_mutex_t* mutex,
                const void* awaited = nullptr);

// These are in conditions.cc.
int WaitOnCondition(const ModelledCall& call, pthread_cond_t* condition,
                    pthread_mutex_t* mutex, const timespec* time = nullptr,
                    clockid_t clock = CLOCK_REALTIME);
int SignalCondition(const ModelledCall& call, pthread_cond_t* condition,
                    int most);

// These are in threads.cc.
pthread_t StartThread(const ModelledCall& call, void* (*routine)(void*),
                      void* argument, size_t stack_bytes = 0);
int JoinThread(const ModelledCall& call, pthread_t thread, void** result,
               int64_t deadline = kNever);
int DetachThread(const ModelledCall& call, pthread_t thread);

// This is in once.cc.
void RunOnce(LibraryCall call, pthread_once_t* once, void (*routine)());

// This is in time.cc.
int SleepForLength(const ModelledCall& call, const timespec* length);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_INTERPOSED_POSIX_H_
