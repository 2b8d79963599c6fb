// The C library reads every clock by calling the vDSO, the small library that
// the kernel maps into each process. We forbid the execution of its pages, and
// the fault's handler sends each call to a stand-in. So this works for any
// code, in a static program too.

#include "harness/platform/fake_clock.h"

#include <elf.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <ctime>
#include <span>
#include <string_view>

namespace linstress {
namespace {

constexpr int64_t kFakeSecond = 1'000'000'000;
constexpr uint64_t kFakeReadingsToDouble = 256;

struct {
  std::atomic<int64_t> now;
  std::atomic<int64_t> step;
  std::atomic<uint64_t>* readings;
  std::atomic<uint64_t> readings_since_set;
} fake_clock;

#ifdef __x86_64__

int FakeClockGetTime(clockid_t clock, timespec* time) {
  constexpr int64_t kDay = 86'400 * kFakeSecond;
  // The calendar's midnight is in 2001. The other clocks count from the boot,
  // so only a negative time is surely in their past.
  const bool calendar = clock == CLOCK_REALTIME ||
                        clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI;
  ++*fake_clock.readings;
  if (++fake_clock.readings_since_set % kFakeReadingsToDouble == 0 &&
      fake_clock.step < kFakeSecond) {
    fake_clock.step = 2 * fake_clock.step;
  }
  const int64_t now =
      (calendar ? 11'575 : -30) * kDay + (fake_clock.now += fake_clock.step);
  const int64_t part = (now % kFakeSecond + kFakeSecond) % kFakeSecond;
  *time = {(now - part) / kFakeSecond, part};
  return 0;
}

int FakeGetTimeOfDay(timeval* time, void* /*zone*/) {
  timespec now{};
  FakeClockGetTime(CLOCK_REALTIME, &now);
  if (time != nullptr) *time = {now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

time_t FakeTime(time_t* out) {
  timespec now{};
  FakeClockGetTime(CLOCK_REALTIME, &now);
  if (out != nullptr) *out = now.tv_sec;
  return now.tv_sec;
}

// The vDSO's other functions have system calls that do the same.
template <int kNumber>
int64_t AskTheKernel(int64_t first, int64_t second, int64_t third) {
  return syscall(kNumber, first, second, third);
}

struct StandIn {
  template <typename Function>
  StandIn(std::string_view symbol, Function* function)
      : name(symbol), address(reinterpret_cast<greg_t>(function)) {}

  std::string_view name;
  greg_t address;
  greg_t original = -1;
};

std::span<StandIn> StandIns() {
  static std::array stand_ins = {
      StandIn("__vdso_clock_gettime", FakeClockGetTime),
      StandIn("__vdso_gettimeofday", FakeGetTimeOfDay),
      StandIn("__vdso_time", FakeTime),
      StandIn("__vdso_clock_getres", AskTheKernel<SYS_clock_getres>),
      StandIn("__vdso_getcpu", AskTheKernel<SYS_getcpu>),
      StandIn("__vdso_getrandom", AskTheKernel<SYS_getrandom>)};
  return stand_ins;
}

// The fault is at a function's first instruction, so its arguments and its
// return address are still in place.
void JumpToStandIn(int /*signal*/, siginfo_t* /*info*/, void* context) {
  greg_t& next = static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_RIP];
  for (const StandIn& stand_in : StandIns()) {
    if (stand_in.original != next) continue;
    next = stand_in.address;
    return;
  }
  _exit(1);
}

// Notes where the vDSO's functions are, and returns the size of its mapping.
size_t FindOriginals(const char* vdso) {
  const auto& header = *reinterpret_cast<const Elf64_Ehdr*>(vdso);
  const std::span sections(
      reinterpret_cast<const Elf64_Shdr*>(vdso + header.e_shoff),
      header.e_shnum);
  for (const Elf64_Shdr& section : sections) {
    if (section.sh_type != SHT_DYNSYM) continue;
    const char* names = vdso + sections[section.sh_link].sh_offset;
    const char* base = vdso + section.sh_offset - section.sh_addr;
    for (const Elf64_Sym& symbol :
         std::span(reinterpret_cast<const Elf64_Sym*>(vdso + section.sh_offset),
                   section.sh_size / sizeof(Elf64_Sym))) {
      for (StandIn& stand_in : StandIns()) {
        if (stand_in.name == names + symbol.st_name)
          stand_in.original = reinterpret_cast<greg_t>(base + symbol.st_value);
      }
    }
  }
  return header.e_shoff + sections.size_bytes();
}

#endif

}  // namespace

bool InstallFakeClock(std::atomic<uint64_t>& readings) {
  fake_clock.readings = &readings;
#ifdef __x86_64__
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel gives a number.
  char* const vdso = reinterpret_cast<char*>(getauxval(AT_SYSINFO_EHDR));
  if (vdso == nullptr) return false;
  const size_t size = FindOriginals(vdso);
  struct sigaction action = {};
  action.sa_sigaction = JumpToStandIn;
  action.sa_flags = SA_SIGINFO;
  return StandIns()[0].original != -1 &&
         sigaction(SIGSEGV, &action, nullptr) == 0 &&
         mprotect(vdso, size, PROT_READ) == 0;
#else
  return false;
#endif
}

void SetFakeClock(int64_t start, int64_t step) {
  fake_clock.now = start;
  fake_clock.step = step;
  fake_clock.readings_since_set = 0;
}

}  // namespace linstress
