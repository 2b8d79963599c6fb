#include "harness/util/tasks.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

// The kernel's PF_EXITING.
constexpr int64_t kExiting = 4;

std::string TaskFile(pid_t process, pid_t thread, const char* name) {
  return absl::StrCat("/proc/", process, "/task/", thread, "/", name);
}

}  // namespace

Task ReadTask(pid_t process, pid_t thread) {
  Task task;
  task.id = thread;
  std::string line;
  std::getline(std::ifstream(TaskFile(process, thread, "stat")), line);
  const size_t name_end = line.rfind(')');
  if (name_end == std::string::npos) return task;
  task.name = line.substr(0, name_end).substr(line.find('(') + 1);
  // As proc(5) numbers them, from the state.
  std::istringstream stream(line.substr(name_end + 1));
  std::vector<int64_t> fields(16);
  stream >> task.state;
  for (size_t field = 4; field < fields.size(); ++field)
    stream >> fields[field];
  task.exiting = (fields[9] & kExiting) != 0;
  task.processor_time =
      absl::Seconds(fields[14] + fields[15]) / sysconf(_SC_CLK_TCK);
  return task;
}

std::vector<Task> ReadTasks(pid_t process) {
  std::vector<Task> tasks;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(
           absl::StrCat("/proc/", process, "/task"), error);
       !error && entry != end(entry); entry.increment(error)) {
    tasks.push_back(
        ReadTask(process, std::atoi(entry->path().filename().c_str())));
  }
  return tasks;
}

bool WaitsOnFutex(pid_t process, pid_t thread) {
  int64_t call = -1;
  std::ifstream(TaskFile(process, thread, "syscall")) >> call;
  return call == SYS_futex;
}

bool WaitsOnFutexForEver(pid_t process, pid_t thread) {
  int64_t call = -1;
  std::string argument;
  std::ifstream file(TaskFile(process, thread, "syscall"));
  // The timeout is the fourth argument.
  file >> call >> argument >> argument >> argument >> argument;
  return call == SYS_futex && argument == "0x0";
}

}  // namespace linstress
