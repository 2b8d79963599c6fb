#include "harness/platform/probes.h"

#include <sys/mman.h>
#include <ucontext.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <functional>
#include <map>
#include <set>
#include <utility>

#include "harness/platform/instruction.h"

namespace linstress {
namespace {

// NOLINTBEGIN(performance-no-int-to-ptr): addresses are worked out as numbers.

constexpr intptr_t kPage = 4096;
constexpr intptr_t kStubBytes = 80;
constexpr size_t kJumpBytes = 5;
constexpr uint8_t kJump = 0xE9;
constexpr uint8_t kBreakpoint = 0xCC;
constexpr uint8_t kIllegal = 0x06;
// A stub this near can reach the data that its instruction names.
constexpr intptr_t kNear = intptr_t{1} << 29;
constexpr int kPagesTried = 64;

struct Trap {
  uint8_t instruction;
  int signal;
  // The handler is told an address this far after the instruction's.
  int advance;
};
constinit Trap trap = {kBreakpoint, SIGTRAP, 1};
// This gets the signals that are not from a probe.
sighandler_t other_handler = nullptr;

struct Probe {
  intptr_t stub;
  size_t length;
  // These bytes go over the start of the instruction.
  std::vector<uint8_t> patch;
};

template <typename T>
void Append(std::vector<uint8_t>& bytes, T value) {
  bytes.resize(bytes.size() + sizeof(T));
  std::memcpy(&bytes[bytes.size() - sizeof(T)], &value, sizeof(T));
}

void* PageOf(intptr_t address) {
  return reinterpret_cast<void*>(address & -kPage);
}

class Probes {
 public:
  static Probes& Get() {
    static auto* const probes = new Probes;
    return *probes;
  }

  // Call it from the highest address down, since a short jump depends on the
  // bytes after it.
  void Prepare(intptr_t at, Code hook) {
    if (probes_.contains(at)) return;
    const Instruction instruction =
        DecodeInstruction(reinterpret_cast<const uint8_t*>(at));
    Probe probe{0, instruction.length, {kJump}};
    const intptr_t from = at + kJumpBytes;
    if (probe.length >= kJumpBytes) {
      probe.stub = Reserve(from - kNear, from + kNear);
    } else {
      uint32_t fixed = 0;
      for (size_t i = probe.length; i < kJumpBytes; ++i)
        fixed |= uint32_t{FinalByte(at + i)} << 8 * (i - 1);
      const intptr_t lowest = from + static_cast<int32_t>(fixed);
      if (probe.length > 1)
        probe.stub = Reserve(
            lowest, lowest + (intptr_t{1} << 8 * (probe.length - 1)) - 1);
    }
    if (probe.stub != 0) {
      Append(probe.patch, static_cast<int32_t>(probe.stub - from));
      probe.patch.resize(std::min(probe.length, kJumpBytes));
    } else {
      probe.stub = Reserve(from - kNear, from + kNear);
      probe.patch = {trap.instruction};
    }
    if (probe.stub == 0) {
      complete_ = false;
      return;
    }
    WriteStub(at, instruction, probe.stub, hook);
    stubs_[probe.stub] = at + probe.length;
    probes_.emplace(at, std::move(probe));
    pending_.push_back(at);
  }

  bool Install() {
    if (pending_.empty()) return complete_;
    std::set<void*> pages;
    for (const intptr_t at : pending_)
      pages.insert({PageOf(at), PageOf(at + probes_[at].patch.size() - 1)});
    for (void* page : pages)
      complete_ &=
          mprotect(page, kPage, PROT_READ | PROT_WRITE | PROT_EXEC) == 0;
    if (!complete_) return false;
    struct sigaction action = {};
    action.sa_sigaction = GoToStub;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    struct sigaction before = {};
    sigaction(trap.signal, &action, &before);
    if (trap.signal != SIGTRAP && (before.sa_flags & SA_SIGINFO) == 0)
      other_handler = before.sa_handler;
    for (const intptr_t at : std::exchange(pending_, {}))
      std::copy(probes_[at].patch.begin(), probes_[at].patch.end(),
                reinterpret_cast<uint8_t*>(at));
    return true;
  }

  Code Origin(intptr_t address) const {
    const auto stub = stubs_.upper_bound(address - kStubBytes);
    return stub != stubs_.end() && stub->first <= address
               ? reinterpret_cast<Code>(stub->second)
               : nullptr;
  }

 private:
  static void GoToStub(int signal, siginfo_t* /*info*/,
                       [[maybe_unused]] void* context) {
#ifdef __x86_64__
    greg_t& next =
        static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_RIP];
    if (const auto probe = Get().probes_.find(next - trap.advance);
        probe != Get().probes_.end()) {
      next = probe->second.stub;
      return;
    }
#endif
    if (other_handler != nullptr && other_handler != SIG_IGN)
      return other_handler(signal);
    std::signal(signal, SIG_DFL);
    raise(signal);
  }

  uint8_t FinalByte(intptr_t address) const {
    auto probe = probes_.upper_bound(address);
    if (probe != probes_.begin() &&
        address - (--probe)->first < std::ssize(probe->second.patch))
      return probe->second.patch[address - probe->first];
    return *reinterpret_cast<const uint8_t*>(address);
  }

  // Returns room for a stub that starts between the two, or 0.
  intptr_t Reserve(intptr_t lowest, intptr_t highest) {
    for (auto page = pages_.lower_bound(lowest & -kPage);
         page != pages_.end() && page->first <= highest; ++page) {
      const intptr_t stub = std::max(page->second, lowest);
      if (stub > highest || stub + kStubBytes > page->first + kPage) continue;
      page->second = stub + kStubBytes;
      return stub;
    }
    const intptr_t stride = std::max(kPage, (highest - lowest) / kPagesTried);
    // The main thread's stack needs room to grow.
    const auto stack = reinterpret_cast<intptr_t>(__builtin_frame_address(0));
    for (intptr_t at = lowest; at <= highest; at = (at + stride) & -kPage) {
      if (at < 16 * kPage || (at > stack - kNear / 4 && at < stack) ||
          at % kPage + kStubBytes > kPage)
        continue;
      void* const page =
          mmap(PageOf(at), kPage, PROT_READ | PROT_WRITE | PROT_EXEC,
               MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
      if (page == PageOf(at)) {
        pages_[at & -kPage] = at + kStubBytes;
        return at;
      }
      // An old kernel takes the address as a hint.
      if (page != MAP_FAILED) munmap(page, kPage);
    }
    return 0;
  }

  static void WriteStub(intptr_t at, const Instruction& instruction,
                        intptr_t stub, Code hook) {
    // The two pointers are at the stub's end.
    constexpr intptr_t kHookAt = kStubBytes - 16;
    constexpr intptr_t kReturnAt = kStubBytes - 8;
    std::vector<uint8_t> bytes;
    const auto branch = [&](uint8_t how, intptr_t pointer) {
      bytes.insert(bytes.end(), {0xFF, how});
      Append(bytes, static_cast<int32_t>(pointer - (bytes.size() + 4)));
    };
    const auto call_hook = [&] {
      bytes.insert(bytes.end(), {0x48, 0x8D, 0x64, 0x24, 0x80});
      branch(0x15, kHookAt);
    };
    call_hook();
    const intptr_t copy = std::ssize(bytes);
    const auto* original = reinterpret_cast<const uint8_t*>(at);
    bytes.insert(bytes.end(), original, original + instruction.length);
    if (instruction.relative_at != 0) {
      const auto distance = static_cast<int32_t>(
          instruction.access.displacement - (stub + bytes.size()));
      std::memcpy(&bytes[copy + instruction.relative_at], &distance,
                  sizeof(distance));
    }
    call_hook();
    branch(0x25, kReturnAt);
    bytes.resize(kHookAt, kBreakpoint);
    Append(bytes, hook);
    Append(bytes, at + instruction.length);
    std::copy(bytes.begin(), bytes.end(), reinterpret_cast<uint8_t*>(stub));
  }

  // The key is the instruction's address.
  std::map<intptr_t, Probe> probes_;
  // This has the address that each stub jumps back to.
  std::map<intptr_t, intptr_t> stubs_;
  // This has the first free byte of each page of stubs.
  std::map<intptr_t, intptr_t> pages_;
  // These have no patch yet.
  std::vector<intptr_t> pending_;
  bool complete_ = true;
};

// NOLINTEND(performance-no-int-to-ptr)

}  // namespace

void PrepareProbes(std::vector<const uint8_t*> instructions, Code hook) {
  std::sort(instructions.begin(), instructions.end(), std::greater<>());
  for (const uint8_t* at : instructions)
    Probes::Get().Prepare(reinterpret_cast<intptr_t>(at), hook);
}

void AvoidBreakpointsAsProbes() { trap = {kIllegal, SIGILL, 0}; }

bool InstallProbes() { return Probes::Get().Install(); }

Code ProbedCodeAt(Code address) {
  return Probes::Get().Origin(reinterpret_cast<intptr_t>(address));
}

}  // namespace linstress
