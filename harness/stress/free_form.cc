#include "harness/stress/free_form.h"

#include <cxxabi.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "harness/stress/crash.h"
#include "harness/util/tasks.h"

namespace linstress {
namespace {

class FreeFormInstance final : public Instance {
 public:
  FreeFormInstance(const FreeFormTest& test, const SharedLog& log)
      : test_(test), log_(log) {}

  Value Apply(const Operation& /*op*/, std::string& /*text*/) override {
    log_.output().Keep();
    test_.invocation ? RunProgram() : test_.body();
    return {};
  }

 private:
  void RunProgram() const {
    const pid_t program = fork();
    if (program < 0)
      ReportError(
          absl::StrCat("cannot start a process: ", std::strerror(errno)));
    if (program == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      RunToExit();
    }
    RunState& state = log_.state();
    state.program = program;
    int status = 0;
    while (waitpid(program, &status, 0) < 0 && errno == EINTR) continue;
    state.program = 0;
    // The program has reported its own crash, with its stack.
    if (state.phase == RunState::Phase::kCrashed) _exit(1);
    if (status == 0) return;
    ReportCrash(WIFSIGNALED(status)
                    ? SignalName(WTERMSIG(status))
                    : absl::StrCat("exit status ", WEXITSTATUS(status)));
  }

  // After pthread_exit in main, a program lasts as long as its other threads.
  void RunToExit() const {
    try {
      test_.body();
    } catch (const abi::__forced_unwind&) {
      while (ReadTasks(getpid()).size() > 1)
        absl::SleepFor(absl::Milliseconds(1));
      std::exit(0);
    }
  }

  const FreeFormTest& test_;
  const SharedLog& log_;
};

}  // namespace

std::unique_ptr<Instance> MakeFreeFormInstance(const FreeFormTest& test,
                                               const SharedLog& log) {
  return std::make_unique<FreeFormInstance>(test, log);
}

// The threads cannot all be read at one moment, so it looks several times.
bool IsDeadlocked(const SharedLog& log, pid_t child) {
  constexpr int kLooks = 10;
  const pid_t program = log.state().program;
  const pid_t process = program != 0 ? program : child;
  for (int look = 0; look < kLooks; ++look) {
    const std::vector<Task> tasks = ReadTasks(process);
    if (tasks.empty() ||
        !std::all_of(tasks.begin(), tasks.end(), [&](const Task& task) {
          return task.state == 'Z' ||
                 (task.asleep() && WaitsOnFutexForEver(process, task.id));
        }))
      return false;
    absl::SleepFor(absl::Milliseconds(10));
  }
  return true;
}

}  // namespace linstress
