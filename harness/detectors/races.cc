#include "harness/detectors/races.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

std::string VerbOf(const Shadow::Visit& visit) {
  return absl::StrCat(visit.atomic ? "atomically " : "", visit.frees ? "frees"
                                                         : visit.writes
                                                             ? "writes"
                                                             : "reads");
}

bool Covers(const MemoryRange& range, const void* address) {
  return reinterpret_cast<uintptr_t>(address) -
             reinterpret_cast<uintptr_t>(range.address) <
         range.size;
}

}  // namespace

Races::Races(Dispatcher& dispatcher, Views& views, BlindSpots& blind_spots,
             bool wanted, Suppressions suppressions)
    : dispatcher_(dispatcher),
      views_(views),
      blind_spots_(blind_spots),
      wanted_(wanted),
      suppressions_(std::move(suppressions)),
      unseen_(dispatcher.stacks()),
      benign_(EarlyBenignRaces()) {}

void Races::StartExecution(bool weak) {
  judging_ = wanted_ || weak;
  if (!judging_) return;
  shadow_.StartExecution();
  cleared_ = 0;
  std::fill_n(ignoring_.begin(), kThreadSlots, 0);
}

[[gnu::always_inline]] inline void Races::Note(const void* address, size_t size,
                                               bool writes, bool atomic,
                                               Code code) {
  if (ignoring_[dispatcher_.thread()] > 0) return;
  shadow_.Note(address, size, VisitNow(writes, atomic, code),
               [=, this](const Shadow::Visit& then, const void* at) {
                 Judge(then, VisitNow(writes, atomic, code), at);
               });
}

void Races::NotePlain(const void* address, size_t size, bool writes,
                      Code code) {
  Note(address, size, writes, /*atomic=*/false, code);
}

void Races::NoteAtomic(const void* address, size_t size, bool writes,
                       Code code) {
  Note(address, size, writes, /*atomic=*/true, code);
}

void Races::NoteFree(const void* address, size_t size, Code code) {
  if (ignoring_[dispatcher_.thread()] > 0) return shadow_.Forget(address, size);
  Shadow::Visit now = VisitNow(/*writes=*/true, /*atomic=*/false, code);
  now.frees = true;
  shadow_.Free(
      address, size, now,
      [&](const Shadow::Visit& then, const void* at) { Judge(then, now, at); });
}

void Races::Annotate(Annotation annotation, const void* address, size_t size) {
  const int thread = dispatcher_.thread();
  switch (annotation) {
    case Annotation::kNewMemory:
      return shadow_.Forget(address, size);
    case Annotation::kBeginIgnoring:
      ++ignoring_[thread];
      return;
    case Annotation::kEndIgnoring:
      ignoring_[thread] = std::max(0, ignoring_[thread] - 1);
      return;
    case Annotation::kBenignRace:
      std::erase_if(benign_, [&](const MemoryRange& old) {
        return old.address == address;
      });
      benign_.push_back({address, size});
      return;
    default:
      return;
  }
}

void Races::DropBenign(const char* memory, size_t size) {
  std::erase_if(benign_, [&](const MemoryRange& range) {
    return Covers({memory, size}, range.address);
  });
}

void Races::Judge(const Shadow::Visit& then, const Shadow::Visit& now,
                  const void* address) {
  if (!judging_) return;
  if (!wanted_ || IsMeant(then, now, address)) {
    // A race that is ignored must not cause a second: such a write publishes.
    if (then.writes) views_.Order(then.thread, now.thread);
  } else if (const std::optional<UnseenCode::Suspect> suspect =
                 FindUnseen(then.stack)) {
    blind_spots_.NoteDoubt({then.code, now.code, *suspect});
    judging_ = false;
  } else {
    Report(then, now, address);
  }
}

bool Races::IsMeant(const Shadow::Visit& then, const Shadow::Visit& now,
                    const void* address) const {
  const CallStacks& stacks = dispatcher_.stacks();
  return std::any_of(benign_.begin(), benign_.end(),
                     [&](const MemoryRange& range) {
                       return Covers(range, address);
                     }) ||
         suppressions_.Cover(stacks.Unwind(now.code, now.stack)) ||
         suppressions_.Cover(stacks.Unwind(then.code, then.stack)) ||
         suppressions_.CoverVariable(address);
}

// In what was called since there were two threads, or had been called before.
std::optional<UnseenCode::Suspect> Races::FindUnseen(uint32_t first_stack) {
  const CallStacks& stacks = dispatcher_.stacks();
  for (; cleared_ < stacks.listed().size(); ++cleared_) {
    if (const auto suspect = unseen_.In(stacks.listed()[cleared_]))
      return suspect;
  }
  for (uint32_t stack : {first_stack, stacks.Of(dispatcher_.thread())}) {
    for (; !CallStacks::IsRoot(stack); stack = stacks[stack].parent) {
      if (const auto suspect = unseen_.In(stack)) return suspect;
    }
  }
  return std::nullopt;
}

void Races::Report(const Shadow::Visit& then, const Shadow::Visit& now,
                   const void* address) {
  Finding finding{FailureKind::kDataRace, ""};
  std::vector<std::string> clauses;
  for (const Shadow::Visit& visit : {then, now}) {
    clauses.push_back(absl::StrCat(
        ThreadName(visit.thread), " ", VerbOf(visit), " at ",
        dispatcher_.NameOf({"", {}, address, visit.code, visit.stack})));
    dispatcher_.AddScene(finding,
                         {visit.thread, visit.step, VerbOf(visit), {}, address},
                         visit.code, visit.stack);
  }
  finding.summary = absl::StrCat(clauses[0], " and ", clauses[1],
                                 ", and no release and acquire order the two");
  dispatcher_.Abort(std::move(finding));
}

}  // namespace linstress
