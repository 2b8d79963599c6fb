#include "harness/failure/lost_threads.h"

#include <unistd.h>

#include "absl/base/config.h"
#include "absl/strings/str_cat.h"
#include "checker/util/escape.h"
#include "checker/util/text.h"
#include "harness/util/tasks.h"

namespace linstress {

LostThreads::LostThreads() {
  for (const Task& task : ReadTasks(getpid())) {
    if (task.id != gettid() && task.state != 0 && !task.exiting)
      names_.push_back(Quoted(task.name));
  }
#ifdef ABSL_HAVE_THREAD_SANITIZER
  // The first is its own, which it starts again in the child.
  if (!names_.empty()) names_.erase(names_.begin());
#endif
}

void LostThreads::Qualify(Result& result, bool deadlock_proved) const {
  if (names_.empty()) return;
  const std::string advice = absl::StrCat(
      "the target runs in a forked child, which lacks the ",
      Count(names_.size(), "thread"),
      " that this process started before the fork (", JoinFew(names_, ", "),
      "); start what the target needs in its constructor, Factory or "
      "EachThread, or within the test");
  const bool only_waited =
      result.failure &&
      (result.failure->kind == FailureKind::kHang ||
       (result.failure->kind == FailureKind::kDeadlock && !deadlock_proved));
  if (!only_waited) return result.Warn(advice);
  result.GiveUp(absl::StrCat(result.failure->summary, ", but ", advice));
  result.failure.reset();
}

}  // namespace linstress
