// Marks the thread on which a whole program's `main` runs.

#ifndef LINSTRESS_HARNESS_RUNTIME_MAIN_THREAD_H_
#define LINSTRESS_HARNESS_RUNTIME_MAIN_THREAD_H_

namespace linstress {

inline constinit thread_local bool runs_programs_main
    __attribute__((tls_model("initial-exec"))) = false;

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_MAIN_THREAD_H_
