#include "harness/detectors/freed_memory.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"

namespace linstress {

void FreedMemory::OnDanglingAccess(const Event& event) {
  if (Heap::Forbids(event.object, event.size) && !Heap::IsFreed(event.object))
    return ReportOverrun(event, Heap::FirstForbidden(event.object, event.size));
  Report("use after free", "then uses", event);
}

void FreedMemory::ReportOverrun(const Event& event, const char* byte) {
  const Heap& heap = Heap::Get();
  const char* verb = event.kind == EventKind::kRead    ? "reads"
                     : event.kind == EventKind::kWrite ? "writes"
                                                       : "uses";
  Finding finding{FailureKind::kCrash,
                  absl::StrCat("out of bounds at ", execution_.SiteOf(event),
                               ", in ", execution_.NameOf(event.thread))};
  if (!event.named())
    execution_.AddSnapshot(
        finding, {event.thread, execution_.steps(), verb, {}, event.object},
        event.code, event.stack);
  if (const Heap::Block* block = heap.FindNearest(byte)) {
    const char* const first = static_cast<const char*>(event.object);
    const char* const end = block->memory + block->usable;
    const Heap::Action& made = block->allocation;
    absl::StrAppend(
        &finding.summary, "; it ", verb, " ",
        first < block->memory ? Count(block->memory - first, "byte") + " before"
        : first < end  ? Count(first + event.size - end, "byte") + " too far in"
        : first == end ? "just after"
                       : Count(first - end, "byte") + " after",
        " a block of ", Count(block->usable, "byte"), ", which ",
        execution_.NameOf(made.thread), " allocated");
    if (!CallStacks::IsRoot(made.stack)) {
      absl::StrAppend(&finding.summary, " at ",
                      execution_.SiteOf(made.code, made.stack));
      execution_.AddSnapshot(
          finding, {made.thread, made.step, "allocates the block", {}},
          made.code, made.stack);
    }
    if (made.execution != heap.execution())
      finding.summary += ", in an earlier execution";
  }
  execution_.Abort(std::move(finding));
}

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
    const Heap::Action& freeing = block->freeing;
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
