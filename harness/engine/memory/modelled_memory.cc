#include "harness/engine/memory/modelled_memory.h"

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

using internal::AtomicOperation;
using internal::AtomicRequest;
using internal::Bits;

// After so many plain accesses in a row, a thread may be waiting on a plain
// flag.
constexpr uint64_t kPlainRun = 1 << 16;
constexpr uint64_t kMostPlainRuns = 2000;

internal::AccessValue Show(const AtomicRequest& request, Bits left,
                           bool wrote) {
  if (request.show != nullptr) return request.show(left);
  return {internal::AccessValue::Type::kBits,
          request.size == 4 ? left.As<int32_t>() : left.As<int64_t>(), nullptr,
          request.operation == AtomicOperation::kCompareExchange && !wrote};
}

// Where an annotation's releases are safe from a relaxed store to the word
// itself.
const void* TwinOf(const void* address) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(address) |
                                       uintptr_t{1} << 62);
}

}  // namespace

ModelledMemory::ModelledMemory(Dispatcher& dispatcher, BlindSpots& blind_spots,
                               const MemoryOptions& options)
    : dispatcher_(dispatcher),
      policy_only_(options.policy_only),
      instrumented_(!options.policy_only && HasInstrumentedCode()),
      exclusive_(!Fiber::AreRealThreads()),
      heap_(Heap::Get()),
      races_(dispatcher, views_, blind_spots, options.races && instrumented_,
             Suppressions(options.suppressions, options.memo)),
      weak_loads_(dispatcher, stores_, races_, blind_spots),
      editor_(dispatcher.stacks(), options.edits, options.points) {}

void ModelledMemory::StartExecution(const Setting& setting) {
  heap_.StartExecution(setting.reuses_memory);
  sharing_.StartExecution();
  weak_ = setting.weak_memory;
  races_.StartExecution(weak_ && instrumented_);
  if (races_.judging() || weak_) views_.StartExecution(weak_);
  stores_.Clear();
  weak_loads_.StartExecution();
  allocations_.clear();
  went_beyond_policy_ = false;
  ExpectCompany();
  plain_run_from_ = plain_.count;
}

void ModelledMemory::AddThread(int thread, std::span<const char> stack) {
  views_.AddThread(thread);
  races_.AddThread(thread, stack);
  stores_.Overwrite(stack.data(), stack.size());
}

void ModelledMemory::Annotate(Annotation annotation, const void* address,
                              size_t size) {
  switch (annotation) {
    case Annotation::kAcquire:
      return Acquire(TwinOf(address));
    case Annotation::kRelease:
      // The compiler tests the guard of a static by an acquire load.
      Release(address);
      return Release(TwinOf(address));
    case Annotation::kBarrier:
      return views_.OrderAll();
    case Annotation::kNewMemory:
      if (weak_) stores_.Overwrite(address, size);
      [[fallthrough]];
    default:
      if (instrumented_) races_.Annotate(annotation, address, size);
  }
}

void ModelledMemory::Enter(Code function, Code caller) {
  went_beyond_policy_ |= instrumented_;
  dispatcher_.stacks().Enter(dispatcher_.thread(), function, caller,
                             races_.watching());
}

void ModelledMemory::Touch(const void* address, size_t size, bool writes,
                           Code code) {
  if (plain_.count - plain_run_from_ > kPlainRun || Heap::IsFreed(address))
      [[unlikely]]
    return TouchWithCare(address, size, writes, code);
  if (races_.watching()) return NotePlain(address, size, writes, code);
  plain_.quiet_until = plain_run_from_ + kPlainRun;
}

[[gnu::noinline]] void ModelledMemory::TouchWithCare(const void* address,
                                                     size_t size, bool writes,
                                                     Code code) {
  if (!instrumented_ || size == 0) return;
  if (plain_.count - plain_run_from_ > kPlainRun) BreakPlainLoop(code);
  CheckAlive(
      {"", writes ? internal::AccessKind::kStore : internal::AccessKind::kLoad,
       address, code, dispatcher_.stacks().Of(dispatcher_.thread())});
  if (races_.watching()) NotePlain(address, size, writes, code);
}

void ModelledMemory::BreakPlainLoop(Code code) {
  plain_run_from_ = plain_.count;
  if (std::exchange(returns_then_, dispatcher_.returns()) !=
      dispatcher_.returns())
    plain_runs_ = 0;
  const uint32_t stack = dispatcher_.stacks().Of(dispatcher_.thread());
  if (++plain_runs_ > kMostPlainRuns) {
    dispatcher_.Abort(
        {.kind = FailureKind::kHang,
         .summary = absl::StrCat(
             "no call returned in ", WithCommas(kPlainRun * kMostPlainRuns),
             " plain accesses, the last at ",
             Locate(dispatcher_.stacks().Unwind(code, stack)).site),
         .refusal = true});
  }
  // Its site is the same each time, so that it is seen to go round.
  const internal::Access access{"plain accesses", internal::AccessKind::kYield,
                                nullptr};
  dispatcher_.Step(access, {});
  dispatcher_.Made(access, {});
}

Dispatcher::Reach ModelledMemory::Approach(const internal::Access& access) {
  went_beyond_policy_ = true;
  plain_run_from_ = plain_.count;
  if (dispatcher_.alone() || access.address == nullptr) return {};
  const Sharing::Use use =
      sharing_.Note(heap_.StableAddress(access.address), dispatcher_.thread(),
                    access.kind != internal::AccessKind::kLoad);
  if (use.newly_shared) dispatcher_.strategy().OnNewlyShared();
  return {use.shared, use.first};
}

Bits ModelledMemory::Atomic(AtomicRequest& request) {
  if (!instrumented_) return BitsOf(Apply(request, exclusive_).read);
  NoteSeen();
  if (unwatched() && !Heap::IsFreed(request.access.address)) {
    plain_run_from_ = plain_.count;
    return MakeUnwatched(request);
  }
  request.access.stack = dispatcher_.stacks().Of(dispatcher_.thread());
  return StepAndMake(request, request.access.code,
                     [this](const internal::Access& access) {
                       dispatcher_.Step(access, Approach(access));
                       CheckAlive(access);
                     });
}

void ModelledMemory::Fence(const internal::Access& access,
                           std::memory_order order) {
  if (editing() && (instrumented_ || access.code == nullptr))
    order = editor_.OrderOfFence(access, order);
  if (ordering()) views_.Fence(dispatcher_.thread(), order);
}

Bits ModelledMemory::MakeEdited(
    AtomicRequest request, Code code,
    absl::FunctionRef<void(const internal::Access&)> step) {
  const auto make = [&](const AtomicRequest& part) {
    step(part.access);
    return Make(part, code);
  };
  if (!editor_.Revise(request)) return make(request);
  const AtomicOperation operation = request.operation;
  const auto make_half = [&](AtomicOperation half) {
    request.operation = half;
    request.access.kind = KindOf(half);
    return make(request);
  };
  const Bits read = make_half(AtomicOperation::kLoad);
  if (operation == AtomicOperation::kCompareExchange &&
      read != request.expected)
    return read;
  request.operand =
      BitsOf(Combined(operation, NumberOf(read), NumberOf(request.operand)));
  make_half(AtomicOperation::kStore);
  return read;
}

Bits ModelledMemory::MakeWatched(const AtomicRequest& request, Code code) {
  const std::optional<Stores::OlderRead> older =
      weak_ && !dispatcher_.alone() ? weak_loads_.TryOlder(request, code)
                                    : std::nullopt;
  const AtomicEffect effect =
      older ? AtomicEffect{older->value, older->value, false}
            : Apply(request, exclusive_);
  if (dispatcher_.observing()) {
    if (older) dispatcher_.observer()->OnStaleRead(older->missed_step);
    dispatcher_.Made(request.access,
                     Show(request, BitsOf(effect.left), effect.wrote));
  }
  if (!older && ordering()) OrderAndNote(request, effect, code);
  if (older && races_.watching())
    races_.NoteAtomic(request.access.address, request.size, /*writes=*/false,
                      code);
  return BitsOf(effect.read);
}

// The access comes after what it acquires, and before what it releases.
void ModelledMemory::OrderAndNote(const AtomicRequest& request,
                                  const AtomicEffect& effect, Code code) {
  const int thread = dispatcher_.thread();
  const Stores::Object object{request.access.address, request.size};
  const bool stores = request.operation == AtomicOperation::kStore;
  const bool failed =
      request.operation == AtomicOperation::kCompareExchange && !effect.wrote;
  if (!stores)
    stores_.Load(thread, object,
                 failed ? request.failure_order : request.order);
  if (races_.judging())
    races_.NoteAtomic(object.address, object.size, effect.wrote, code);
  if (effect.wrote) {
    stores_.Store(thread, object, request.order, /*continues=*/!stores,
                  {effect.read, effect.left,
                   static_cast<uint32_t>(dispatcher_.schedule().steps.size())});
  }
}

void* ModelledMemory::AllocateBlock(size_t size, size_t alignment) {
  void* memory = heap_.Allocate(dispatcher_.thread(), size, alignment);
  if (memory == nullptr) {
    dispatcher_.Abort(
        {.kind = FailureKind::kCrash,
         .summary = absl::StrCat("the scheduler's heap has no room for ",
                                 Count(size, "more byte")),
         .refusal = true});
  }
  if (heap_.could_reuse())
    dispatcher_.schedule().setting.reuses_memory =
        dispatcher_.strategy().setting.reuses_memory;
  if (dispatcher_.explaining()) allocations_.push_back({memory, size});
  return memory;
}

void ModelledMemory::Free(void* memory, Code code) {
  const int thread = dispatcher_.thread();
  const uint32_t stack = dispatcher_.stacks().Of(thread);
  const internal::Access access{"", internal::AccessKind::kStore, memory, code,
                                stack};
  Heap::Block* block = heap_.Find(memory);
  if (block == nullptr || block->memory != memory)
    ReportFreed("free of what was not allocated", "frees", access);
  if (block->freed) ReportFreed("double free", "frees again", access);
  if (races_.watching()) races_.NoteFree(memory, block->size, code);
  if (weak_) stores_.Overwrite(memory, block->size);
  races_.DropBenign(block->memory, block->size);
  dispatcher_.locks().Forget(block->memory, block->size);
  block->freeing = {heap_.execution(), thread,
                    dispatcher_.schedule().steps.size(), code, stack};
  heap_.Free(*block, /*reusable=*/true);
}

void ModelledMemory::ReportUseAfterFree(const internal::Access& access) {
  ReportFreed("use after free", "then uses", access);
}

void ModelledMemory::ReportFreed(const char* what, const char* verb,
                                 const internal::Access& access) {
  const int thread = dispatcher_.thread();
  Finding finding{FailureKind::kCrash,
                  absl::StrCat(what, " at ", dispatcher_.NameOf(access),
                               ", in ", ThreadName(thread))};
  const Heap::Block* block =
      Heap::Owns(access.address) ? heap_.Find(access.address) : nullptr;
  if (block != nullptr && block->freed && block->freeing.code != nullptr) {
    const Heap::Freeing& freeing = block->freeing;
    const bool this_time = freeing.execution == heap_.execution();
    absl::StrAppend(&finding.summary, "; ", ThreadName(freeing.thread),
                    " freed it");
    // Only there is the line the same in every build.
    if (!CallStacks::IsRoot(freeing.stack) && instrumented_) {
      absl::StrAppend(
          &finding.summary, " at ",
          dispatcher_.NameOf({"", {}, nullptr, freeing.code, freeing.stack}));
      dispatcher_.AddScene(finding,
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
  if (instrumented_)
    dispatcher_.AddScene(
        finding,
        {thread, dispatcher_.schedule().steps.size(), verb, {}, access.address},
        access.code, access.stack);
  dispatcher_.Abort(std::move(finding));
}

}  // namespace linstress
