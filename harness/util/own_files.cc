#include "harness/util/own_files.h"

#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

// Returns a text like "pipe:[1234]", or nothing if the file is not open.
std::string LinkOfFile(const std::string& process, int file) {
  std::error_code error;
  return std::filesystem::read_symlink(
      absl::StrCat("/proc/", process, "/fd/", file), error);
}

bool IsConnectedToThisProcess(int socket) {
  sockaddr_storage address{};
  socklen_t length = sizeof address;
  ucred peer{};
  socklen_t size = sizeof peer;
  return getpeername(socket, reinterpret_cast<sockaddr*>(&address), &length) ==
             0 &&
         address.ss_family == AF_UNIX &&
         getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         peer.pid == getpid();
}

bool LeadsBackHere(int file) {
  const std::string link = LinkOfFile("self", file);
  if (link == LinkOfFile(std::to_string(getppid()), file)) return false;
  if (link.starts_with("socket:")) return IsConnectedToThisProcess(file);
  if (link != "anon_inode:[eventpoll]")
    return link.starts_with("pipe:") || link == "anon_inode:[eventfd]";
  std::ifstream listing(absl::StrCat("/proc/self/fdinfo/", file));
  int watched = 0;
  for (std::string word; listing >> word;) {
    if (word == "tfd:" && listing >> watched && !LeadsBackHere(watched))
      return false;
  }
  return listing.eof();
}

}  // namespace

bool HasHadChild() {
  const int saved = errno;
  siginfo_t child{};
  rusage ended{};
  const bool has =
      waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0 ||
      (getrusage(RUSAGE_CHILDREN, &ended) == 0 && ended.ru_minflt > 0);
  errno = saved;
  return has;
}

bool AwaitsAlarm() {
  itimerval timer{};
  struct sigaction action = {};
  return getitimer(ITIMER_REAL, &timer) == 0 && timerisset(&timer.it_value) &&
         sigaction(SIGALRM, nullptr, &action) == 0 &&
         action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

bool IsInSharedMapping(const void* address) {
  const auto wanted = reinterpret_cast<uintptr_t>(address);
  std::ifstream maps("/proc/self/maps");
  uintptr_t first = 0;
  uintptr_t end = 0;
  char dash = 0;
  for (std::string rights, rest;
       maps >> std::hex >> first >> dash >> end >> rights &&
       std::getline(maps, rest);) {
    if (first <= wanted && wanted < end) return rights.ends_with('s');
  }
  return false;
}

bool IsOwnFile(int file) {
  return !HasHadChild() && !AwaitsAlarm() && LeadsBackHere(file);
}

}  // namespace linstress
