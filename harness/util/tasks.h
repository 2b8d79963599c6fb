// What the kernel says of a process's threads.

#ifndef LINSTRESS_HARNESS_UTIL_TASKS_H_
#define LINSTRESS_HARNESS_UTIL_TASKS_H_

#include <sys/types.h>

#include <string>
#include <vector>

#include "absl/time/time.h"

namespace linstress {

struct Task {
  // Asleep of its own accord; and in a wait that no signal may end.
  bool asleep() const { return state == 'S'; }
  bool uninterruptible() const { return state == 'D'; }

  pid_t id = 0;
  std::string name;
  // 0 if it is gone.
  char state = 0;
  bool exiting = false;
  absl::Duration processor_time;
};

Task ReadTask(pid_t process, pid_t thread);
std::vector<Task> ReadTasks(pid_t process);
bool WaitsOnFutex(pid_t process, pid_t thread);
// Its wait has no timeout.
bool WaitsOnFutexForEver(pid_t process, pid_t thread);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_TASKS_H_
