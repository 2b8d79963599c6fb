#include "harness/detectors/freed_memory.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace linstress {

void FreedMemory::OnFault(const Event& event) {
  if (event.kind != EventKind::kFree) return;
  const Heap::Block* block = Heap::Get().Find(event.object);
  if (block != nullptr && block->memory == event.object)
    return Report("double free", "frees again", event);
  Report("free of what was not allocated", "frees", event);
}

void FreedMemory::Report(const char* what, const char* verb,
                         const Event& event) {
  Heap& heap = Heap::Get();
  const bool instrumented = execution_.sources().compiler;
  Finding finding{FailureKind::kCrash,
                  absl::StrCat(what, " at ", execution_.SiteOf(event), ", in ",
                               execution_.NameOf(event.thread))};
  const Heap::Block* block =
      Heap::Owns(event.object) ? heap.Find(event.object) : nullptr;
  if (block != nullptr && block->freed && block->freeing.code != nullptr) {
    const Heap::Freeing& freeing = block->freeing;
    const bool this_time = freeing.execution == heap.execution();
    absl::StrAppend(&finding.summary, "; ", execution_.NameOf(freeing.thread),
                    " freed it");
    // Only in instrumented code is the line the same in every build.
    if (!CallStacks::IsRoot(freeing.stack)) {
      absl::StrAppend(&finding.summary, " at ",
                      execution_.SiteOf(freeing.code, freeing.stack));
      execution_.AddSnapshot(finding,
                             {freeing.thread,
                              freeing.step,
                              "frees",
                              {},
                              this_time ? block->memory : nullptr},
                             freeing.code, freeing.stack);
    }
    absl::StrAppend(&finding.summary,
                    !this_time ? ", in an earlier execution"
                    : freeing.step == 0
                        ? ", before the first step"
                        : absl::StrCat(", after step ", freeing.step));
  }
  if (block == nullptr && Heap::IsFreed(event.object))
    finding.summary +=
        "; an earlier execution freed it, and a static or a thread_local may "
        "still point to it";
  if (instrumented && !event.named())
    execution_.AddSnapshot(
        finding, {event.thread, execution_.steps(), verb, {}, event.object},
        event.code, event.stack);
  execution_.Abort(std::move(finding));
}

}  // namespace linstress
