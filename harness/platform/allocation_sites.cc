#include "harness/platform/allocation_sites.h"

#include <unwind.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <new>
#include <vector>

#include "harness/platform/machine_code.h"
#include "harness/util/cache_misses.h"

namespace linstress {
namespace {

template <typename... Options>
void AddFormsOfNew(std::vector<MachineFunction>& functions) {
  using New = void* (*)(size_t, Options...);
  for (const New form : {New{&::operator new}, New{&::operator new[]}})
    functions.push_back(
        FunctionAt(PastLinkage(reinterpret_cast<const uint8_t*>(form))));
}

std::vector<MachineFunction> AllocatingFunctions() {
  // The runtime's own code has strdup and realloc.
  std::vector<MachineFunction> functions = {
      {reinterpret_cast<const uint8_t*>(kRuntimeCodeBegin),
       reinterpret_cast<const uint8_t*>(kRuntimeCodeEnd)}};
  AddFormsOfNew<>(functions);
  AddFormsOfNew<std::align_val_t>(functions);
  AddFormsOfNew<const std::nothrow_t&>(functions);
  AddFormsOfNew<std::align_val_t, const std::nothrow_t&>(functions);
  return functions;
}

// Returns the words in the frame of the function that made the call, of which
// the last is its return address. Returns 0 if the frame is not like that.
size_t MeasureFrame(CallSite site) {
  struct Search {
    CallSite site;
    bool found = false;
    size_t words = 0;
  } search{site};
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void* argument) {
        Search& state = *static_cast<Search*>(argument);
        const auto stack = reinterpret_cast<uintptr_t>(state.site.stack);
        if (!state.found) {
          state.found = _Unwind_GetCFA(context) == stack;
          return _URC_NO_REASON;
        }
        const size_t words = (_Unwind_GetCFA(context) - stack) / sizeof(Code);
        if (static_cast<const uintptr_t*>(state.site.stack)[words - 1] ==
            _Unwind_GetIP(context))
          state.words = words;
        return _URC_END_OF_STACK;
      },
      &search);
  return search.words;
}

std::map<Code, size_t>& KnownFrames() {
  static auto& known = *new std::map<Code, size_t>;
  return known;
}

// Returns 0 unless the call was made by one of those functions.
[[gnu::noinline]] size_t WordsToSkip(CallSite site) {
  const auto [entry, added] = KnownFrames().try_emplace(site.code);
  if (!added) return entry->second;
  static const auto& functions = *new std::vector(AllocatingFunctions());
  if (std::any_of(functions.begin(), functions.end(),
                  [&](const MachineFunction& function) {
                    return site.code > function.begin &&
                           site.code < function.end;
                  }))
    entry->second = MeasureFrame(site);
  NoteCacheMiss({nullptr, site.code,
                 [](Code code, size_t words) { KnownFrames()[code] = words; },
                 entry->second});
  return entry->second;
}

}  // namespace

Code AllocationSite(CallSite site) {
  struct Frame {
    Code code;
    size_t words;
  };
  static constinit std::array<Frame, 256> recent{};
  while (true) {
    Frame& frame =
        recent[reinterpret_cast<uintptr_t>(site.code) % recent.size()];
    if (frame.code != site.code) [[unlikely]]
      frame = {site.code, WordsToSkip(site)};
    if (frame.words == 0) return site.code;
    const Code* const end = static_cast<const Code*>(site.stack) + frame.words;
    site = {end[-1], end};
  }
}

}  // namespace linstress
