// A whole program, in C++11. Its first argument says what it does.

#include <pthread.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>

namespace {

int runs = 0;
std::atomic<int> count(0);
std::atomic<bool> stops(false);

// It is started by a constructor, and joined by a destructor.
struct Service {
  ~Service() {
    stops = true;
    thread.join();
    if (fails_at_exit) _exit(7);
  }

  std::thread thread{[] {
    while (!stops) std::this_thread::yield();
  }};
  bool fails_at_exit = false;
} service;

int CountToTwo(void (*add)()) {
  std::thread other(add);
  add();
  other.join();
  std::printf("the count is %d\n", count.load());
  return count == 2 ? 0 : 3;
}

// A second process at the same time would find the file there.
int UseAFile() {
  FILE* const file = std::fopen("only-one", "wx");
  if (file == nullptr) return 4;
  std::thread([file] { std::fputs("text", file); }).join();
  const bool whole = std::ftell(file) == 4;
  return std::fclose(file) == 0 && std::remove("only-one") == 0 && whole ? 0
                                                                         : 5;
}

int ReadAPipe() {
  int ends[2];  // NOLINT(*-avoid-c-arrays)
  char byte = 0;
  if (pipe(ends) != 0) return 4;
  std::thread writer([&] { count = write(ends[1], "x", 1); });
  const bool arrived = read(ends[0], &byte, 1) == 1;
  writer.join();
  return arrived ? 0 : 5;
}

// The reader already waits when the process that will write is started.
int HearFromAChild() {
  int ends[2];  // NOLINT(*-avoid-c-arrays)
  char byte = 0;
  if (pipe(ends) != 0) return 4;
  std::thread reader([&] { count = read(ends[0], &byte, 1); });
  sleep(1);
  if (fork() == 0) {
    usleep(5000);
    _exit(write(ends[1], "x", 1));
  }
  reader.join();
  return count == 1 ? 0 : 5;
}

// Something outside could send to it.
int ReadASocket() {
  char byte = 0;
  return recv(socket(AF_UNIX, SOCK_DGRAM, 0), &byte, 1, 0) == 1 ? 0 : 5;
}

int Fork() {
  const pid_t child = fork();
  if (child == 0) _exit(9);
  int status = 0;
  waitpid(child, &status, 0);
  return WEXITSTATUS(status) == 9 ? 0 : 5;
}

}  // namespace

int main(int argc, char** argv) {
  const std::string what = argc > 1 ? argv[1] : "";
  if (++runs != 1) return 6;
  if (what == "correct") return CountToTwo([] { ++count; });
  if (what == "broken") return CountToTwo([] { count = count + 1; });
  if (what == "file") return UseAFile();
  if (what == "pipe") return ReadAPipe();
  if (what == "socket") return ReadASocket();
  if (what == "child") return HearFromAChild();
  if (what == "fork") return Fork();
  if (what == "exec") execlp("true", "true", nullptr);
  if (what == "late") {
    std::thread([] { std::exit(8); }).detach();
    pthread_exit(nullptr);
  }
  service.fails_at_exit = what == "destructor";
  return 0;
}
