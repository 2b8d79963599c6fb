#include "harness/platform/file_calls.h"

#include <dlfcn.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <map>

namespace linstress {
namespace {

constexpr auto kFileCalls = [] {
  using enum Registers::Name;
  return std::to_array<FileCall>({
      {"read", POLLIN, kNone, kRdx},
      {"__read_chk", POLLIN, kNone, kRdx},
      {"readv", POLLIN, kNone, kRdx},
      {"eventfd_read", POLLIN, kNone, kNone},
      {"recv", POLLIN, kRcx, kNone},
      {"__recv_chk", POLLIN, kR8, kNone},
      {"recvfrom", POLLIN, kRcx, kNone},
      {"__recvfrom_chk", POLLIN, kR8, kNone},
      {"recvmsg", POLLIN, kRdx, kNone},
      {"write", POLLOUT, kNone, kRdx},
      {"writev", POLLOUT, kNone, kRdx},
      {"eventfd_write", POLLOUT, kNone, kNone},
      {"send", POLLOUT, kRcx, kNone},
      {"sendto", POLLOUT, kRcx, kNone},
      {"sendmsg", POLLOUT, kRdx, kNone},
  });
}();

}  // namespace

std::optional<int> FileCall::FileOf(const Registers& registers) const {
  constexpr uint64_t kNeverBlocks = MSG_DONTWAIT | MSG_ERRQUEUE | MSG_OOB;
  if ((registers[flags] & kNeverBlocks) != 0 ||
      (count != Registers::kNone && registers[count] == 0))
    return std::nullopt;
  return static_cast<int>(registers[Registers::kRdi]);
}

const FileCall* FileCallOf(Code function) {
  static const auto* const known = [] {
    auto* const calls = new std::map<Code, const FileCall*>;
    for (const FileCall& call : kFileCalls)
      calls->emplace(dlsym(RTLD_DEFAULT, call.name), &call);
    calls->erase(nullptr);
    return calls;
  }();
  const auto entry = known->find(function);
  return entry != known->end() ? entry->second : nullptr;
}

}  // namespace linstress
