#include "harness/platform/argument_accesses.h"

#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>

#include <array>
#include <cstring>
#include <ctime>
#include <map>
#include <optional>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

constexpr ArgumentAccess Reads(uint8_t argument, uint8_t size) {
  return {argument, size, /*writes=*/false};
}
constexpr ArgumentAccess Writes(uint8_t argument, uint8_t size) {
  return {argument, size, /*writes=*/true};
}

struct FunctionsThatAccess {
  const char* names;
  ArgumentAccess access;
};

constexpr uint8_t kString = 0;
constexpr uint8_t kTime = sizeof(timespec);
// A set of signals or of processors counts as its first word, which is in use.
constexpr uint8_t kSet = 8;

constexpr auto kArgumentAccesses = std::to_array<FunctionsThatAccess>({
    {"rand_r frexp frexpf frexpl remquo remquof remquol modff sincosf "
     "pthread_key_create tss_create pthread_spin_init",
     Writes(0, 4)},
    {"modf sincos time posix_memalign pthread_create thrd_create "
     "_ZNSt6thread6detachEv",
     Writes(0, 8)},
    {"modfl sincosl", Writes(0, sizeof(long double))},
    {"sincosf pthread_setcancelstate pthread_setcanceltype "
     "pthread_getcpuclockid clock_getcpuclockid pthread_getschedparam "
     "sched_getparam",
     Writes(1, 4)},
    {"sincos", Writes(1, 8)},
    {"sincosl", Writes(1, sizeof(long double))},
    {"pthread_getschedparam", Writes(2, 4)},
    {"sched_setparam", Reads(1, 4)},
    {"pthread_setschedparam sched_setscheduler", Reads(2, 4)},

    {"gettimeofday timespec_get", Writes(0, kTime)},
    {"clock_gettime clock_getres", Writes(1, kTime)},
    {"nanosleep thrd_sleep", Reads(0, kTime)},
    {"pthread_mutex_timedlock pthread_rwlock_timedrdlock "
     "pthread_rwlock_timedwrlock sem_timedwait mtx_timedlock",
     Reads(1, kTime)},
    {"pthread_mutex_clocklock pthread_rwlock_clockrdlock "
     "pthread_rwlock_clockwrlock pthread_cond_timedwait pthread_timedjoin_np "
     "sem_clockwait clock_nanosleep cnd_timedwait",
     Reads(2, kTime)},
    {"pthread_cond_clockwait pthread_clockjoin_np", Reads(3, kTime)},

    {"pthread_mutex_init mtx_init", Writes(0, sizeof(pthread_mutex_t))},
    {"pthread_cond_init cnd_init _ZNSt18condition_variableC1Ev",
     Writes(0, sizeof(pthread_cond_t))},
    {"pthread_rwlock_init", Writes(0, sizeof(pthread_rwlock_t))},
    {"pthread_barrier_init", Writes(0, sizeof(pthread_barrier_t))},
    {"sem_init", Writes(0, sizeof(sem_t))},
    {"pthread_create pthread_mutex_init pthread_cond_init pthread_rwlock_init "
     "pthread_barrier_init",
     Reads(1, 4)},

    {"sigemptyset sigfillset sigaddset sigdelset", Writes(0, kSet)},
    {"sigismember", Reads(0, kSet)},
    {"pthread_sigmask sigprocmask", Reads(1, kSet)},
    {"pthread_sigmask sigprocmask pthread_getaffinity_np sched_getaffinity",
     Writes(2, kSet)},
    {"pthread_setaffinity_np sched_setaffinity", Reads(2, kSet)},

    {"getenv", Reads(0, kString)},
    {"pthread_setname_np", Reads(1, kString)},
    // It reads the object's pointer to its virtual functions.
    {"__dynamic_cast", Reads(0, sizeof(void*))},
});

// Names would not do as keys, since a function may have several, or have none
// that the loader knows.
std::multimap<Code, ArgumentAccess> AccessesByAddress() {
  std::multimap<Code, ArgumentAccess> accesses;
  for (const auto& [names, access] : kArgumentAccesses) {
    for (const absl::string_view name : absl::StrSplit(names, ' ')) {
      if (const Code function = dlsym(RTLD_DEFAULT, std::string(name).c_str()))
        accesses.emplace(function, access);
    }
  }
  return accesses;
}

// These families are too large to list.
std::optional<ArgumentAccess> AccessOfFamily(absl::string_view name) {
  const auto has = [&](absl::string_view part) {
    return absl::StrContains(name, part);
  };
  if (has("pthread_") && has("attr_") && !has("getattr"))
    return has("_get") ? Reads(0, 4) : Writes(0, 4);
  if (!has("_errorC") && !has("invalid_argumentC") && !has("out_of_rangeC"))
    return std::nullopt;
  // An exception is made from a C string, or from a pointer and a length.
  if (has("C1EPKc") || has("C2EPKc")) return Reads(1, kString);
  if (has("ERKNSt7__cxx1112basic_string")) return Reads(1, 2 * sizeof(void*));
  return std::nullopt;
}

}  // namespace

std::span<const char> ArgumentAccess::Bytes(const Registers& registers) const {
  constexpr std::array kArguments = {Registers::kRdi, Registers::kRsi,
                                     Registers::kRdx, Registers::kRcx};
  const auto* const first =
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      reinterpret_cast<const char*>(registers[kArguments[argument]]);
  if (first == nullptr) return {};
  return {first, size == kString ? std::strlen(first) + 1 : size};
}

std::vector<ArgumentAccess> ArgumentAccessesOf(Code function) {
  static const auto* const known = new std::multimap(AccessesByAddress());
  std::vector<ArgumentAccess> accesses;
  for (auto [at, end] = known->equal_range(function); at != end; ++at)
    accesses.push_back(at->second);
  if (Dl_info info{}; dladdr(function, &info) != 0 &&
                      info.dli_saddr == function &&
                      IsStandardModule(info.dli_fname)) {
    if (const std::optional access = AccessOfFamily(info.dli_sname))
      accesses.push_back(*access);
  }
  return accesses;
}

}  // namespace linstress
