#include "harness/platform/standard_library.h"

#include <dlfcn.h>

#include <algorithm>
#include <initializer_list>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

bool StartsWithAny(absl::string_view name,
                   std::initializer_list<absl::string_view> starts) {
  return std::any_of(
      starts.begin(), starts.end(),
      [&](absl::string_view start) { return absl::StartsWith(name, start); });
}

// These make and destroy the standard exceptions, or name their causes.
bool IsAboutAnException(absl::string_view name) {
  return absl::StartsWith(name, "_Z") &&
         !absl::StrContains(name, "basic_ios") &&
         (absl::StrContains(name, "__throw_") ||
          absl::StrContains(name, "_error") ||
          absl::StrContains(name, "exception") ||
          absl::StrContains(name, "bad_") ||
          absl::StrContains(name, "out_of_range") ||
          absl::StrContains(name, "invalid_argument") ||
          absl::StrContains(name, "_category"));
}

// Through files, and the table of open ones, threads share state that is not in
// memory. A new process takes a copy of all of it.
bool UsesTheFileSystem(absl::string_view name) {
  const bool of_a_stream =
      StartsWithAny(name, {"_ZNSt12__basic_file", "_ZNSt13basic_filebuf",
                           "_ZNSt13basic_fstream", "_ZNSt14basic_ifstream",
                           "_ZNSt14basic_ofstream"});
  const bool of_filesystem =
      StartsWithAny(name, {"_ZNSt10filesystem", "_ZNKSt10filesystem"}) &&
      !StartsWithAny(name.substr(name.find("filesystem")),
                     {"filesystem7__cxx114path", "filesystem4path",
                      "filesystem7__cxx1116filesystem_error"});
  return of_a_stream || of_filesystem ||
         (StartsWithAny(
              name,
              {"accept",      "access",   "bind",      "close",     "connect",
               "creat",       "dup",      "faccessat", "fallocate", "fclose",
               "fopen",       "fork",     "freopen",   "fstat",     "ftruncate",
               "link",        "listen",   "lseek",     "llseek",    "lstat",
               "mkdir",       "mkfifo",   "open",      "pipe",      "popen",
               "posix_spawn", "pread",    "pwrite",    "remove",    "rename",
               "rmdir",       "shutdown", "socket",    "stat",      "symlink",
               "system",      "truncate", "unlink"}) &&
          !StartsWithAny(
              name, {"open_", "openlog", "closelog", "bind_", "bindtextdomain",
                     "duplocale", "posix_spawn_", "posix_spawnattr"}));
}

LibraryFunction ClassifyByName(absl::string_view name) {
  using enum LibraryFunction;
  for (const char* start : {"__", "libc_", "_IO_"})
    name = absl::StripPrefix(name, start);
  if (StartsWithAny(name, {"flock", "lockf", "semop", "semtimedop"}))
    return kLocks;
  // The last two are the old std::string, which counts references.
  if (StartsWithAny(name, {"fcntl", "read", "write", "recv", "send", "poll",
                           "ppoll", "epoll_", "select", "eventfd", "mq_",
                           "sigwait", "_ZNSs", "_ZNKSs"}))
    return kOrdersThreads;
  if (UsesTheFileSystem(name)) return kOrdersThreads;
  // These take in what another thread may have written out, or published.
  if (name == "getc" || absl::StrContains(name, "et_default_resource") ||
      StartsWithAny(name,
                    {"fgetc", "fgets", "fread", "getc_", "getdelim", "getline",
                     "isoc99_fscanf", "isoc23_fscanf", "uflow"}))
    return kOrdersThreads;
  if (StartsWithAny(
          name, {"_ZNSt15__exception_ptr",
                 "_ZNSt13__future_base13_State_baseV211_Make_ready",
                 "_ZNSt8__detail11__wait_", "_ZNSt8__detail17__wait_until_impl",
                 "_ZNSt8__detail13__notify_impl"}))
    return kUsesAtomics;
  // These take memory of the caller's, and ArgumentAccessesOf does not say how.
  if (absl::EndsWith(name, "_r") || absl::StrContains(name, "aSE") ||
      StartsWithAny(name, {"pthread_getattr", "pthread_getname", "sigaction",
                           "sigaltstack"}))
    return kHarmless;
  return IsAboutAnException(name) ||
                 StartsWithAny(name, {"abort",
                                      "abs",
                                      "clock",
                                      "cnd_",
                                      "ctype_",
                                      "cxa_",
                                      "div",
                                      "drand48",
                                      "dynamic_cast",
                                      "errno_location",
                                      "get_nprocs",
                                      "getenv",
                                      "getpagesize",
                                      "getpid",
                                      "gxx_",
                                      "labs",
                                      "ldexp",
                                      "llabs",
                                      "lrand48",
                                      "madvise",
                                      "mmap",
                                      "mprotect",
                                      "mtx_",
                                      "pthread_",
                                      "rand",
                                      "sched_",
                                      "sem_",
                                      "sig",
                                      "srand",
                                      "stack_chk_fail",
                                      "sysconf",
                                      "thrd_",
                                      "tolower",
                                      "toupper",
                                      "tss_",
                                      "_Zda",
                                      "_Zdl",
                                      "_Zna",
                                      "_Znw",
                                      "_ZNKSt8__detail20_Prime_rehash_policy",
                                      "_ZNKSt9type_info",
                                      "_ZNSaI",
                                      "_ZNSt13__future_base",
                                      "_ZNSt13random_device",
                                      "_ZNSt18condition_variable",
                                      "_ZNSt19_Sp_make_shared_tag",
                                      "_ZNSt28__atomic_futex",
                                      "_ZNSt6chrono",
                                      "_ZNSt6thread",
                                      "_ZNSt10_Sp_locker",
                                      "_ZSt9terminate"})
             ? kSelfContained
             : kHarmless;
}

// The linker may have taken linstress's own copy of one of the C++ library's
// templates, such as std::string.
bool IsStandard(const Dl_info& function) {
  if (IsStandardModule(function.dli_fname)) return true;
  const char* name = function.dli_sname;
  return name != nullptr &&
         (absl::StartsWith(name, "_ZNSt") ||
          absl::StartsWith(name, "_ZNKSt")) &&
         dlsym(RTLD_NEXT, name) != nullptr;
}

}  // namespace

LibraryFunction ClassifyLibraryFunction(Code function) {
  Dl_info info{};
  if (dladdr(function, &info) == 0 || !IsStandard(info))
    return LibraryFunction::kNotStandard;
  const absl::string_view name =
      info.dli_sname != nullptr ? info.dli_sname : "";
  if (StartsWithAny(BaseName(info.dli_fname),
                    {"libm.so", "libgcc_s.so", "ld-linux"}) &&
      !absl::EndsWith(name, "_r"))
    return LibraryFunction::kSelfContained;
  return ClassifyByName(name);
}

// An exception's text and a stream's locale each have a count of references.
bool MayUseCxxAtomics(Code function) {
  const LibraryFunction kind = ClassifyLibraryFunction(function);
  if (kind == LibraryFunction::kUsesAtomics) return true;
  Dl_info info{};
  return kind != LibraryFunction::kNotStandard &&
         dladdr(function, &info) != 0 && info.dli_sname != nullptr &&
         absl::StartsWith(info.dli_sname, "_Z") &&
         (kind == LibraryFunction::kHarmless ||
          IsAboutAnException(info.dli_sname));
}

std::vector<Code> StandardWaitFunctions() {
  std::vector<Code> functions;
  for (const char* name :
       {"_ZNSt8__detail11__wait_args19_M_setup_proxy_waitEPKv",
        "_ZNSt8__detail11__wait_implEPKvRNS_16__wait_args_baseE",
        "_ZNSt8__detail17__wait_until_implEPKvRNS_16__wait_args_"
        "baseERKNSt6chrono8durationIlSt5ratioILl1ELl1000000000EEEE",
        "_ZNSt8__detail13__notify_implEPKvbRKNS_16__wait_args_baseE"}) {
    if (const Code function = dlsym(RTLD_DEFAULT, name))
      functions.push_back(function);
  }
  return functions;
}

bool IsHarmlessWhenLinkedStatically(Code function) {
  const std::string symbol = SymbolAt(function);
  // The guard of a local static does order threads.
  if (absl::StartsWith(symbol, "__cxa_guard")) return false;
  for (const char* start :
       {"operator new", "operator delete", "std::__throw_", "std::terminate(",
        "__cxa_", "_Unwind_", "__assert_fail", "__stack_chk_fail"}) {
    if (absl::StartsWith(symbol, start)) return true;
  }
  const absl::string_view name =
      absl::StripPrefix(absl::StripPrefix(symbol, "__"), "libc_");
  for (const char* whole : {"abort", "aligned_alloc", "calloc", "free",
                            "malloc", "memalign", "realloc"}) {
    if (name == whole) return true;
  }
  return false;
}

}  // namespace linstress
