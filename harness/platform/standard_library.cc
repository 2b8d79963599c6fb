#include "harness/platform/standard_library.h"

#include <dlfcn.h>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

// The last three are std::exception_ptr and the old std::string, which count
// references.
bool OrdersThreads(absl::string_view name) {
  name = absl::StripPrefix(absl::StripPrefix(name, "__"), "libc_");
  for (const char* start : {"mtx_",      "cnd_",    "thrd_",
                            "call_once", "flock",   "lockf",
                            "fcntl",     "semop",   "semtimedop",
                            "read",      "write",   "recv",
                            "send",      "poll",    "ppoll",
                            "epoll_",    "select",  "eventfd",
                            "mq_",       "sigwait", "_ZNSt15__exception_ptr",
                            "_ZNSs",     "_ZNKSs"}) {
    if (absl::StartsWith(name, start)) return true;
  }
  return false;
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
  return info.dli_sname != nullptr && OrdersThreads(info.dli_sname)
             ? LibraryFunction::kOrdersThreads
             : LibraryFunction::kHarmless;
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
