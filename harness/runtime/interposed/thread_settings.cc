// A thread's signal mask and its name. The kernel keeps those, and it knows of
// only one thread for all fibers.

#include <pthread.h>

#include <csignal>
#include <cstring>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

struct ThreadName {
  char text[16];  // NOLINT(*-avoid-c-arrays): see interpose.h.
  bool is_set;
};

constinit thread_local ThreadName own_name
    __attribute__((tls_model("initial-exec"))) = {};

// Such a variable is at the same distance from each thread's handle.
ThreadName& NameOfThread(pthread_t thread) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return *reinterpret_cast<ThreadName*>(reinterpret_cast<uintptr_t>(&own_name) -
                                        pthread_self() + thread);
}

template <typename Function>
int ChangeSignalMask(Function* real, int how, const sigset_t* signals,
                     sigset_t* before) {
  if (current_runtime == nullptr || signals == nullptr)
    return real(how, signals, before);
  if (const InRuntime runtime; runtime) BeforeSignalMaskChanges();
  sigset_t allowed = *signals;
  // The kernel ends the process at a fault whose signal is blocked, and the
  // scheduler could then not tell of it.
  if (how != SIG_UNBLOCK) {
    sigdelset(&allowed, SIGSEGV);
    sigdelset(&allowed, SIGBUS);
    sigdelset(&allowed, SIGFPE);
    sigdelset(&allowed, SIGILL);
    sigdelset(&allowed, SIGTRAP);
  }
  return real(how, &allowed, before);
}

}  // namespace

LINSTRESS_INTERPOSED int pthread_sigmask(int how, const sigset_t* signals,
                                         sigset_t* before) noexcept {
  return ChangeSignalMask(LINSTRESS_REAL(pthread_sigmask), how, signals,
                          before);
}

LINSTRESS_INTERPOSED int sigprocmask(int how, const sigset_t* signals,
                                     sigset_t* before) noexcept {
  return ChangeSignalMask(LINSTRESS_REAL(sigprocmask), how, signals, before);
}

LINSTRESS_INTERPOSED int pthread_setname_np(pthread_t thread,
                                            const char* name) noexcept {
  const InRuntime runtime;
  if (!runtime) return LINSTRESS_REAL(pthread_setname_np)(thread, name);
  ThreadName& kept = NameOfThread(thread);
  const size_t length = std::strlen(name);
  if (length >= sizeof kept.text) return ERANGE;
  std::memcpy(kept.text, name, length + 1);
  kept.is_set = true;
  return 0;
}

LINSTRESS_INTERPOSED int pthread_getname_np(pthread_t thread, char* name,
                                            size_t room) noexcept {
  const InRuntime runtime;
  if (!runtime) return LINSTRESS_REAL(pthread_getname_np)(thread, name, room);
  const ThreadName& kept = NameOfThread(thread);
  if (!kept.is_set || room < sizeof kept.text)
    return LINSTRESS_REAL(pthread_getname_np)(pthread_self(), name, room);
  std::memcpy(name, kept.text, sizeof kept.text);
  return 0;
}

}  // namespace linstress
