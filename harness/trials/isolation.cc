#include "harness/trials/isolation.h"

#include <malloc.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <span>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "harness/platform/mappings.h"
#include "harness/platform/modules.h"
#include "harness/platform/probes.h"
#include "harness/util/cache_misses.h"

namespace linstress {
namespace {

std::atomic<pid_t> running_child = 0;

// The process that makes sandboxes shares this with each of them.
CacheMisses& MissesOfAllSandboxes() {
  static const auto& shared = *new Shared<CacheMisses>;
  return shared[0];
}

// Adds those that were new here to `passed_on`, unless that is null.
void LookUpAgain(const CacheMisses& misses, CacheMisses* passed_on) {
  static auto& done = *new absl::flat_hash_set<std::pair<void*, const void*>>;
  const size_t before = done.size();
  for (const CacheMisses::Miss& miss : std::span(misses.all, misses.count)) {
    const auto& [look_up, address, remember, answer] = miss;
    if (!done.emplace(reinterpret_cast<void*>(look_up), address).second)
      continue;
    // A library that only the child loaded is not here to be looked at.
    if (address != nullptr && LoadedModuleAt(address) == nullptr &&
        ProbedCodeAt(address) == nullptr)
      continue;
    look_up != nullptr ? look_up(address) : remember(address, answer);
    if (passed_on != nullptr) passed_on->Add(miss);
  }
  // Each page that the look-ups freed would be copied for every execution.
  if (done.size() > before) malloc_trim(0);
}

}  // namespace

Isolation::Isolation() { SimplifyHarnessMappings(); }

void Isolation::LearnFromEarlierSandboxes() {
  LookUpAgain(MissesOfAllSandboxes(), nullptr);
}

pid_t Isolation::Running() { return running_child; }

absl::Status Isolation::Run(absl::FunctionRef<void()> work,
                            absl::FunctionRef<void(Parcel&)> carry) {
  const std::span memory(static_cast<char*>(memory_.data()), kParcelBytes);
  char& whole = memory[0] = 0;
  misses_->count = 0;
  const auto carry_all = [&](bool packing) {
    Parcel parcel(memory.subspan(1), packing);
    carry(parcel);
  };
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) {
    return absl::UnavailableError(
        absl::StrCat("cannot start a process: ", std::strerror(errno)));
  }
  if (child == 0) {
    // An exception must not unwind into the parent's code.
    [&]() noexcept {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      if (getppid() != parent) _exit(1);
      cache_misses = misses_.get();
      work();
      carry_all(/*packing=*/true);
      whole = 1;
    }();
    _exit(0);
  }
  running_child = child;
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  running_child = 0;
  if (whole != 0) {
    LookUpAgain(misses_[0], &MissesOfAllSandboxes());
    carry_all(/*packing=*/false);
    return absl::OkStatus();
  }
  if (WIFSIGNALED(status)) {
    std::signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
  }
  return absl::FailedPreconditionError(absl::StrCat(
      "the program left the scheduler, by exec or by a system call of its "
      "own, and then exited with status ",
      WEXITSTATUS(status)));
}

}  // namespace linstress
