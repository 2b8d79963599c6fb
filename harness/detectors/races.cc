#include "harness/detectors/races.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "harness/detectors/race_notes.h"
#include "harness/platform/modules.h"
#include "harness/util/cache_misses.h"

namespace linstress {
namespace {

std::string VerbOf(const Shadow::Access& access) {
  if (access.role != Shadow::Role::kAccess)
    return access.frees() ? "frees" : "locks";
  return absl::StrCat(access.atomic ? "atomically " : "",
                      access.writes ? "writes" : "reads");
}

bool Covers(const MemoryRange& range, const void* address) {
  return reinterpret_cast<uintptr_t>(address) -
             reinterpret_cast<uintptr_t>(range.address) <
         range.size;
}

// The compiler adds these for --coverage, and the source does not have them.
bool IsCoverageCounter(const void* address) {
  static auto* const known = new absl::flat_hash_map<const void*, bool>;
  if (!OutsideWrites::Concerns(address)) return false;
  const auto [entry, added] = known->try_emplace(address);
  if (added) {
    NoteCacheMiss([](const void* at) { IsCoverageCounter(at); }, address);
    const std::string name = LookUpSymbol(address);
    entry->second =
        name.starts_with("__gcov") || name.starts_with("__llvm_gcov");
  }
  return entry->second;
}

bool IsExcused(const Execution& execution, const SpeculativeReads::Race& race) {
  const Shadow::Access& read = race.read();
  return execution.sources().extended && !read.writes && !read.atomic &&
         !race.write().frees() &&
         execution.ExcusesRace(
             {read.code, read.stack, race.write().code, race.address});
}

}  // namespace

Races::Races(Execution& execution, const OpaqueCalls& opaque,
             BlindSpots& blind_spots, bool reports, Suppressions suppressions)
    : execution_(execution),
      views_(execution.views()),
      opaque_(opaque),
      blind_spots_(blind_spots),
      reports_(reports),
      suppressions_(std::move(suppressions)),
      benign_(EarlyBenignRaces()) {}

Detector::Interests Races::OnStart() {
  if (!execution_.sources().compiler) return {};
  looks_closer_ = execution_.sources().volatiles || HasClangCode();
  shadow_.StartExecution();
  accepted_.StartExecution();
  speculative_.StartExecution();
  std::fill_n(ignoring_.begin(), kFirstSpawned, 0);
  return {.plain_accesses = true,
          .synchronization = true,
          .notices = true,
          .happens_before = true};
}

[[gnu::always_inline]] inline void Races::Note(const Event& event,
                                               Timestamp time, bool writes,
                                               bool atomic) {
  if (ignoring_[event.thread] > 0) return;
  shadow_.Note(event.object, event.size, AccessOf(event, time, writes, atomic),
               views_.HappensBefore(event.thread),
               [&](const Shadow::Access& then, const void* at) {
                 Judge(then, AccessOf(event, time, writes, atomic), at);
               });
  // An accepted write releases only what came before it.
  if (writes && (!benign_.empty() || !suppressions_.empty()))
    views_.Tick(event.thread);
}

[[gnu::noinline]] void Races::LookCloser(const Event& event) {
  if (execution_.sources().volatiles && event.kind == EventKind::kRead)
    speculative_.NoteRead(event);
  // Clang takes a member of a local for private, unless its own address is
  // taken.
  const std::span<const char> own = execution_.memory_of(event.thread).stack;
  if (HasClangCode() &&
      IsOnFixedStack(reinterpret_cast<uintptr_t>(event.object)) &&
      !Covers({own.data(), own.size()}, event.object))
    blind_spots_.NoteSharedLocal(event.code);
}

void Races::OnPlainAccess(const Event& event) {
  if (looks_closer_) [[unlikely]]
    LookCloser(event);
  Note(event, views_.Now(event.thread), event.kind == EventKind::kWrite,
       /*atomic=*/false);
}

void Races::OnEvent(const Event& event) {
  if (execution_.sources().volatiles && event.kind != EventKind::kFence)
      [[unlikely]]
    SettleReads(event);
  if (event.kind > EventKind::kUpdate) return;
  Note(event, execution_.access_time(),
       event.kind != EventKind::kLoad && !event.failed, /*atomic=*/true);
}

void Races::NoteFree(const Event& event) {
  if (execution_.concurrent() && ignoring_[event.thread] == 0) {
    Shadow::Access now = AccessOf(event, views_.Now(event.thread),
                                  /*writes=*/true, /*atomic=*/false);
    now.role = Shadow::Role::kFree;
    shadow_.Free(event.object, event.size, now,
                 views_.HappensBefore(event.thread),
                 [&](const Shadow::Access& then, const void* at) {
                   Judge(then, now, at);
                 });
  } else if (execution_.concurrent()) {
    shadow_.Forget(event.object, event.size);
  }
  std::erase_if(benign_, [&](const MemoryRange& range) {
    return Covers({event.object, event.size}, range.address);
  });
}

// The lock itself must not be what orders its making before its use.
void Races::NoteLock(const Event& event) {
  if (ignoring_[event.thread] > 0) return;
  Shadow::Access now = AccessOf(event, views_.Now(event.thread),
                                /*writes=*/false, /*atomic=*/true);
  now.role = Shadow::Role::kLock;
  shadow_.Check(event.object, now, views_.HappensBefore(event.thread),
                [&](const Shadow::Access& then, const void* at) {
                  Judge(then, now, at);
                });
}

void Races::OnNotice(const Event& event) {
  switch (event.kind) {
    case EventKind::kLock:
    case EventKind::kTryLock:
      return NoteLock(event);
    case EventKind::kUnmap:
      NoteFree(event);
      return shadow_.Forget(event.object, event.size);
    case EventKind::kFree:
      return NoteFree(event);
    case EventKind::kNewMemory:
      return shadow_.Forget(event.object, event.size);
    case EventKind::kStart:
      ignoring_[event.other_thread] = 0;
      return;
    case EventKind::kBeginIgnoring:
      ++ignoring_[event.thread];
      return;
    case EventKind::kEndIgnoring:
      if (ignoring_[event.thread] > 0) --ignoring_[event.thread];
      return;
    case EventKind::kBenignRace:
      std::erase_if(benign_, [&](const MemoryRange& old) {
        return old.address == event.object;
      });
      benign_.push_back({event.object, event.size});
      return;
    default:
      return;
  }
}

void Races::Judge(const Shadow::Access& then, const Shadow::Access& now,
                  const void* address) {
  if (IsCoverageCounter(address)) return;
  const SpeculativeReads::Race race{then, now, address};
  if (!reports_ || IsSuppressed(then, now, address)) {
    Accept(then, now, address);
  } else if (IsExcused(execution_, race)) {
    return;
  } else if (HasWordRead(race) && race.write().native) {
    // The read acquires, even if an earlier one seems to have ordered the two.
    Accept(then, now, address);
    blind_spots_.NoteToleratedRead(race.read().code);
  } else if (accepted_.Orders(then.time, views_.HappensBefore(now.thread))) {
    blind_spots_.NoteAcceptedOrder(then.code, now.code);
  } else if (opaque_.MayOrder(then.time)) {
    blind_spots_.NoteDoubt(then.code, now.code);
  } else if (!Tolerates(race)) {
    Report(then, now, address);
  }
  for (const Shadow::Access* access : {&then, &now}) {
    if (!access->atomic && !access->frees()) execution_.NoteRaced(access->code);
  }
}

// On x86-64 a read of one word is atomic, and code for it counts on that.
bool Races::HasWordRead(const SpeculativeReads::Race& race) const {
  const Shadow::Access& read = race.read();
  return execution_.sources().volatiles && !read.writes && !read.atomic &&
         read.narrow && !race.write().frees();
}

bool Races::Tolerates(const SpeculativeReads::Race& race) {
  if (!HasWordRead(race)) return false;
  if (!speculative_.IsDiscarded(race)) return speculative_.Postpone(race);
  blind_spots_.NoteToleratedRead(race.read().code);
  return true;
}

void Races::SettleReads(const Event& event) {
  const bool discards = event.native && event.failed;
  for (const SpeculativeReads::Race& race :
       speculative_.NoteStep(event.thread, discards)) {
    if (!discards) Report(race.then, race.now, race.address);
    blind_spots_.NoteToleratedRead(race.read().code);
  }
}

void Races::OnEnd() {
  if (const SpeculativeReads::Race* race = speculative_.unsettled())
    Report(race->then, race->now, race->address);
}

void Races::Accept(const Shadow::Access& then, const Shadow::Access& now,
                   const void* address) {
  if (now.writes && !now.atomic)
    return accepted_.NoteWrite(address, execution_.plain_accesses());
  if (!then.writes) return;
  // The code may count on the write to publish, so a stale read after it could
  // be a false alarm.
  views_.Publish(then.time.lane, now.thread);
  if (reports_)
    accepted_.NoteRead(then.time, views_.HappensBeforeOfLane(then.time.lane),
                       now.time, address, execution_.plain_accesses());
}

bool Races::IsSuppressed(const Shadow::Access& then, const Shadow::Access& now,
                         const void* address) const {
  const CallStacks& stacks = execution_.stacks();
  return std::any_of(benign_.begin(), benign_.end(),
                     [&](const MemoryRange& range) {
                       return Covers(range, address);
                     }) ||
         suppressions_.Cover(stacks.Unwind(now.code, now.stack)) ||
         suppressions_.Cover(stacks.Unwind(then.code, then.stack)) ||
         suppressions_.CoverVariable(address);
}

void Races::Report(const Shadow::Access& then, const Shadow::Access& now,
                   const void* address) {
  const Shadow::Access& read = then.writes ? now : then;
  const bool extended = execution_.sources().extended;
  const bool plain_read = extended && !read.writes && !read.atomic;
  Finding finding{FailureKind::kDataRace, ""};
  std::vector<std::string> clauses;
  bool of_the_library = true;
  for (const Shadow::Access& access : {then, now}) {
    const std::string function =
        extended && execution_.explaining() && !access.atomic
            ? LibraryFunctionOf(
                  execution_.stacks().Unwind(access.code, access.stack))
            : "";
    of_the_library &= MayOverlap(function) && !access.frees();
    clauses.push_back(
        absl::StrCat(execution_.NameOf(access.thread), " ", VerbOf(access),
                     " at ", execution_.SiteOf(access.code, access.stack),
                     function.empty() ? "" : " (in " + function + ")"));
    execution_.AddSnapshot(
        finding, {access.thread, access.step, VerbOf(access), {}, address},
        access.code, access.stack);
  }
  // A thread may have the number of a detached one that has ended.
  if (then.thread == now.thread) clauses[0].insert(0, "an earlier ");
  finding.summary = absl::StrCat(clauses[0], " and ", clauses[1],
                                 ", and no release and acquire order the two");
  if (of_the_library) {
    finding.summary +=
        "; the standard allows these calls to overlap, so the race is inside "
        "the standard library";
  } else if (plain_read && execution_.explaining()) {
    finding.summary += NoteOnRead(read.code);
  }
  if ((then.is_volatile || now.is_volatile) && !execution_.sources().volatiles)
    finding.hints = {
        "the word is volatile; if the code counts on x86-64 to order such "
        "accesses, use --volatile atomic"};
  // Padding at the end of a class begins inside a word.
  if (plain_read && !read.narrow && execution_.explaining() &&
      reinterpret_cast<uintptr_t>(address) % kWordBytes != 0 &&
      MayCopyObject(read.code))
    finding.hints.emplace_back(
        "if the read copies a base class, and the write is of a member that a "
        "derived class keeps in its padding, this is no race; suppress it");
  execution_.Abort(std::move(finding));
}

}  // namespace linstress
