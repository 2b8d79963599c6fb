#include "harness/detectors/leaks.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/platform/callees.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/roots.h"

namespace linstress {
namespace {

// The bits above these may be a tag.
constexpr uintptr_t kAddressBits = (uintptr_t{1} << 48) - 1;
// These take about as long as reading so many words.
constexpr int64_t kCostOfABlock = 32;
constexpr int64_t kCostOfASystemCall = 1000;
constexpr int64_t kCostInANewProcess = 50'000;
// A waiting thread's registers are saved within this distance below its event.
constexpr size_t kBytesBelowAnEvent = 4096;

const char* OnceItIsOver(bool of_a_test) {
  return of_a_test ? "once the test has ended"
                   : "once the structure is destroyed";
}

std::span<const char> ContentsOf(const Heap::Block& block) {
  return {block.memory, block.usable};
}

}  // namespace

std::string LeakWarning::Sentence() const {
  const std::span frames(stack.begin(),
                         std::find(stack.begin(), stack.end(), nullptr));
  return absl::StrCat("a block of ", Count(size, "byte"),
                      " that is allocated at ", Locate(frames).site,
                      " leaks: nothing points to it ", OnceItIsOver(of_a_test),
                      "; `--leaks on` gives a schedule for it");
}

std::optional<Finding> LeakFinder::Check(bool reports) {
  // A warm-up must not use up what the first tests need.
  if (!std::exchange(reported_last_, reports)) credit_ = kFirstCredit;
  const Leaks mode = execution_.semantics().leaks;
  if (mode == Leaks::kOff || !execution_.sources().compiler ||
      (mode == Leaks::kWarn && (warning_.found() || !CanAffordCheck())) ||
      heap_.new_blocks() == 0)
    return std::nullopt;
  const bool complete = MarkReached();
  if (unreached_ > 0 && !complete && reports)
    blind_spots_.NoteUnjudgedLeftovers();
  if (unreached_ == 0 || !complete) return std::nullopt;
  std::erase_if(leftovers_, [](const Leftover& one) { return one.reached; });
  size_t bytes = 0;
  for (const Leftover& leftover : leftovers_) {
    leftover.block->lost = true;
    bytes += leftover.block->usable;
  }
  if (!reports) return std::nullopt;

  const Heap::Block& block = ChooseExample();
  const Heap::Action& made = block.allocation;
  if (mode == Leaks::kWarn) {
    const std::vector<Code> stack =
        execution_.stacks().Unwind(made.code, made.stack);
    warning_.size = block.usable;
    warning_.of_a_test = execution_.scheduler().free_form();
    std::copy_n(stack.begin(), std::min(stack.size(), warning_.stack.size()),
                warning_.stack.begin());
    return std::nullopt;
  }
  Finding finding{
      FailureKind::kLeak,
      absl::StrCat(execution_.NameOf(made.thread), " allocates ",
                   Count(block.usable, "byte"), " at ",
                   execution_.SiteOf(made.code, made.stack),
                   ", and nothing points to them ",
                   OnceItIsOver(execution_.scheduler().free_form()))};
  if (leftovers_.size() > 1) {
    absl::StrAppend(&finding.summary, "; ", leftovers_.size(), " blocks of ",
                    Count(bytes, "byte"), " leak in all");
  }
  execution_.AddSnapshot(
      finding, {made.thread, made.step, "allocates", {}, block.memory},
      made.code, made.stack);
  return finding;
}

// A structure that retires its nodes leaves some in every execution. For a
// warning it is enough to check as many of those as a small share of the time
// allows. Counts stand in for a clock, so that a seed has one result.
bool LeakFinder::CanAffordCheck() {
  constexpr int64_t kEarnedByAnExecution = 32;
  const uint64_t work = execution_.plain_accesses() / 4;
  credit_ += kEarnedByAnExecution +
             static_cast<int64_t>(work - std::exchange(work_counted_, work) +
                                  execution_.steps());
  return credit_ > 0;
}

// The cheapest roots come first, and it stops when they have reached all.
bool LeakFinder::MarkReached() {
  leftovers_.clear();
  heap_.ForEachBlock(/*with_older=*/false, [&](Heap::Block& block, bool) {
    leftovers_.push_back({&block, false});
  });
  std::sort(leftovers_.begin(), leftovers_.end(),
            [](const Leftover& a, const Leftover& b) {
              return a.block->memory < b.block->memory;
            });
  unreached_ = leftovers_.size();
  credit_ -= kCostOfABlock * std::ssize(leftovers_) +
             (execution_.sources().process ? kCostInANewProcess : 0);
  // Code with no instrumentation may have put its pointers anywhere.
  for (const Leftover& leftover : leftovers_) {
    if (!IsInstrumentedCaller(leftover.block->allocation.code))
      Scan({reinterpret_cast<const char*>(&leftover.block->memory),
            sizeof(void*)});
  }
  for (int thread = 0; thread < kFirstSpawned; ++thread) {
    const Execution::ThreadMemory& memory = execution_.memory_of(thread);
    Scan(ThreadVariables(memory.handle, memory.stack));
  }
  ScanBlocks(sizeof(void*));
  bool complete = ScanLiveThreads();
  complete &= ScanOutsideWrites(sizeof(void*));
  if (unreached_ == 0) return true;
  for (const Memory segment : WritableSegments()) Scan(segment);
  // A pointer may be packed at any offset.
  complete &= ScanOutsideWrites(1);
  ScanBlocks(1);
  return complete;
}

// Returns false if some thread's stack pointer is not known.
bool LeakFinder::ScanLiveThreads() {
  const Scheduler& scheduler = execution_.scheduler();
  // A whole program may exit from any thread, in the middle of any function.
  const bool exited = execution_.sources().process;
  if (unreached_ == 0 || (scheduler.live().size() <= 1 && !exited)) return true;
  const std::vector<Scheduler::Blocked> blocked = scheduler.BlockedThreads();
  for (const int thread : scheduler.live()) {
    if (thread < kFirstSpawned && !exited) continue;
    const auto waiting = std::find_if(blocked.begin(), blocked.end(),
                                      [&](const Scheduler::Blocked& one) {
                                        return one.event->thread == thread;
                                      });
    const Execution::ThreadMemory& memory = execution_.memory_of(thread);
    const void* const innermost =
        waiting != blocked.end() ? waiting->event : memory.exit_frame;
    if (innermost == nullptr) return false;
    const size_t at = reinterpret_cast<uintptr_t>(innermost) -
                      reinterpret_cast<uintptr_t>(memory.stack.data());
    if (at >= memory.stack.size()) return false;
    // A fiber runs on one half of its thread's stack or on the other.
    const size_t half = memory.stack.size() / 2;
    Scan(memory.stack.first(at < half ? half : 2 * half)
             .subspan(at - std::min(at, innermost == memory.exit_frame
                                            ? 0
                                            : kBytesBelowAnEvent)));
    Scan(ThreadVariables(memory.handle, memory.stack));
    Scan({reinterpret_cast<const char*>(&memory.argument), sizeof(void*)});
  }
  return true;
}

// Returns false if they could not all be read.
bool LeakFinder::ScanOutsideWrites(size_t stride) {
  if (unreached_ == 0) return true;
  // Statics are sure to be mapped still, so they take no system call.
  const std::vector<Memory>& segments = WritableSegments();
  const auto is_static = [&](const OutsideWrites::Range& range) {
    const char* const first = static_cast<const char*>(range.address);
    return std::any_of(segments.begin(), segments.end(), [&](Memory statics) {
      return first >= statics.data() &&
             first + range.size <= statics.data() + statics.size();
    });
  };
  const OutsideWrites& writes = heap_.outside_writes();
  for (const bool statics_only : {true, false}) {
    for (const OutsideWrites::Range& range : writes.ranges()) {
      if (unreached_ == 0) return true;
      if (is_static(range) != statics_only) continue;
      std::optional memory =
          Memory(static_cast<const char*>(range.address), range.size);
      if (!statics_only) {
        credit_ -= kCostOfASystemCall;
        memory = CopyIfMapped(*memory, buffer_);
      }
      if (!memory) return false;
      Scan(*memory, stride);
    }
  }
  return writes.complete();
}

// Scans the blocks of earlier executions, and the leftovers that are reached.
void LeakFinder::ScanBlocks(size_t stride) {
  if (unreached_ == 0) return;
  heap_.ForEachBlock(/*with_older=*/true, [&](Heap::Block& block, bool is_new) {
    --credit_;
    if (!is_new && !block.lost) Scan(ContentsOf(block), stride);
  });
  if (stride == sizeof(void*)) return;
  for (const Leftover& leftover : leftovers_) {
    if (leftover.reached) Scan(ContentsOf(*leftover.block), stride);
  }
}

void LeakFinder::Scan(Memory memory, size_t stride) {
  MarkPointees(memory, stride);
  while (!to_scan_.empty()) {
    const Heap::Block* const block = to_scan_.back();
    to_scan_.pop_back();
    MarkPointees(ContentsOf(*block), stride);
  }
}

void LeakFinder::MarkPointees(Memory memory, size_t stride) {
  if (unreached_ == 0) return;
  credit_ -= static_cast<int64_t>(memory.size() / stride);
  for (size_t at = -reinterpret_cast<uintptr_t>(memory.data()) & (stride - 1);
       at + sizeof(uintptr_t) <= memory.size(); at += stride) {
    uintptr_t word = 0;
    std::memcpy(&word, memory.data() + at, sizeof(word));
    // A tag may be below the address too.
    for (const uintptr_t shifted : {word, word >> 16}) {
      Leftover* const pointee = PointeeOf(shifted);
      if (pointee == nullptr || std::exchange(pointee->reached, true)) continue;
      --unreached_;
      to_scan_.push_back(pointee->block);
    }
  }
}

[[gnu::always_inline]] inline LeakFinder::Leftover* LeakFinder::PointeeOf(
    uintptr_t word) {
  const auto* const address =
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      reinterpret_cast<const char*>(word & kAddressBits);
  if (!Heap::Owns(address)) return nullptr;
  const auto after = std::partition_point(
      leftovers_.begin(), leftovers_.end(),
      [&](const Leftover& one) { return one.block->memory <= address; });
  if (after == leftovers_.begin()) return nullptr;
  const Heap::Block& block = *after[-1].block;
  return address <= block.memory + block.size ? &after[-1] : nullptr;
}

// A block that no other lost block points to is the one that was dropped.
const Heap::Block& LeakFinder::ChooseExample() {
  for (const Leftover& leftover : leftovers_) {
    unreached_ = leftovers_.size();
    MarkPointees(ContentsOf(*leftover.block), sizeof(void*));
  }
  to_scan_.clear();
  const auto dropped =
      std::find_if(leftovers_.begin(), leftovers_.end(),
                   [](const Leftover& one) { return !one.reached; });
  return *(dropped != leftovers_.end() ? *dropped : leftovers_.front()).block;
}

}  // namespace linstress
