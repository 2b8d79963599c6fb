// A whole program that deals with the system, and starts threads only where it
// has to. Its first argument says what it does.

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <ctime>
#include <string>
#include <thread>

namespace {

sem_t* semaphore = nullptr;
int shared = 0;
bool fails_at_the_end = false;

__attribute__((destructor)) void AtTheEnd() {
  if (fails_at_the_end) _exit(7);
}

void Post(int /*signal*/) { sem_post(semaphore); }

void MakeSemaphore() {
  semaphore =
      static_cast<sem_t*>(mmap(nullptr, sizeof(sem_t), PROT_READ | PROT_WRITE,
                               MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  sem_init(semaphore, 1, 0);
}

// The child never posts, but nothing in this process shows that.
int AwaitAChild() {
  MakeSemaphore();
  if (fork() == 0) _exit(0);
  return sem_wait(semaphore);
}

int AwaitAnAlarm() {
  MakeSemaphore();
  std::signal(SIGALRM, Post);
  alarm(60);
  while (sem_wait(semaphore) != 0) continue;
  return 0;
}

int SetATimer() {
  const itimerspec time = {{0, 0}, {1, 0}};
  return timerfd_settime(timerfd_create(CLOCK_MONOTONIC, 0), 0, &time, nullptr);
}

int WriteToNoReader() {
  int ends[2];  // NOLINT(*-avoid-c-arrays)
  if (pipe(ends) != 0) return 4;
  std::thread closer([&] { close(ends[0]); });
  const bool written = write(ends[1], "x", 1) == 1;
  closer.join();
  return written ? 0 : 5;
}

int RaceAsADaemon() {
  for (int file = 3; file < 1024; ++file) close(file);
  std::puts("started");
  std::thread other([] { ++shared; });
  ++shared;
  other.join();
  return 0;
}

int CompareClocks() {
  struct stat status = {};
  fstat(fileno(std::tmpfile()), &status);
  return std::time(nullptr) - status.st_mtime < 3600 &&
                 status.st_mtime - std::time(nullptr) < 3600
             ? 0
             : 5;
}

int DeadlockOnTheThirdRun() {
  const int file = open("runs", O_CREAT | O_WRONLY | O_APPEND, 0600);
  if (write(file, "x", 1) != 1 || lseek(file, 0, SEEK_END) < 3) return 0;
  MakeSemaphore();
  return sem_wait(semaphore);
}

}  // namespace

int main(int argc, char** argv) {
  const std::string what = argc > 1 ? argv[1] : "";
  if (what == "child") return AwaitAChild();
  if (what == "alarm") return AwaitAnAlarm();
  if (what == "timer") return SetATimer();
  if (what == "no-reader") return WriteToNoReader();
  if (what == "daemon") return RaceAsADaemon();
  if (what == "clocks") return CompareClocks();
  if (what == "id") return gettid() == getpid() ? 0 : 5;
  if (what == "third") return DeadlockOnTheThirdRun();
  if (what == "outlived") {
    std::thread([] { usleep(1000); }).detach();
    pthread_exit(nullptr);
  }
  fails_at_the_end = what == "destructor";
  return 0;
}
