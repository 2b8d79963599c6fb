#include "harness/detectors/race_notes.h"

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "harness/platform/compiled_access.h"
#include "harness/platform/symbols.h"

namespace linstress {

std::string LibraryFunctionOf(std::span<const Code> stack) {
  std::string name;
  if (const std::string hook = HookCalledAt(stack[0]);
      hook.starts_with("__wrap_") && !hook.starts_with("__wrap__Z")) {
    name = std::string(absl::StripSuffix(
        absl::StripPrefix(absl::StripPrefix(hook, "__wrap_"), "__"), "_chk"));
  }
  for (const Code code : stack) {
    for (const SourceFrame& frame : FramesAt(code)) {
      if (frame.file.empty()) continue;
      if (!frame.standard) return name;
      // Such a frame is one of linstress's adapters.
      if (absl::StrContains(frame.file, "/linstress/") &&
          !absl::StrContains(frame.file, "/bits/"))
        return name;
      name =
          absl::StrReplaceAll(frame.QualifiedFunction(), {{"__cxx11::", ""}});
    }
  }
  return name;
}

bool MayOverlap(const std::string& library_function) {
  return library_function.starts_with("std::atomic::") &&
         !library_function.ends_with("atomic");
}

bool MayCopyObject(Code code) {
  const std::string hook = HookCalledAt(code);
  return hook.starts_with("__tsan_") || hook == "__wrap_memcpy";
}

std::string NoteOnRead(Code code) {
  return !HookCalledAt(code).starts_with("__wrap_") &&
                 OptimizerAt(code) == Optimizer::kClang
             ? "; Clang's optimizer can add a read that the source does not "
               "have, as for `flag ? a : b`, so confirm this with -O0 or GCC"
             : "";
}

}  // namespace linstress
