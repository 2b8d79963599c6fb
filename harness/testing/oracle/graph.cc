#include "harness/testing/oracle/graph.h"

#include "absl/strings/str_cat.h"

namespace linstress::oracle {
namespace {

bool Acquires(const Action& action) {
  return action.statement.order != std::memory_order_relaxed &&
         action.statement.order != std::memory_order_release;
}

bool Releases(const Action& action) {
  return action.statement.order == std::memory_order_release ||
         action.statement.order == std::memory_order_acq_rel ||
         action.statement.order == std::memory_order_seq_cst;
}

// [intro.races]: two actions conflict if one modifies a memory location that
// the other reads or modifies.
bool Conflict(const Action& first, const Action& second) {
  const Statement& a = first.statement;
  const Statement& b = second.statement;
  return a.is_access() && b.is_access() && a.object < b.object + b.size &&
         b.object < a.object + a.size && (first.writes() || second.writes());
}

}  // namespace

void Graph::Add(const Action& action) {
  before_.push_back(HappenBefore(action));
  actions_.push_back(action);
}

// [intro.races]: conflicting actions race if one is not atomic, and neither
// happens before the other.
std::vector<int> Graph::RacesOf(const Action& action) const {
  const Set before = HappenBefore(action);
  std::vector<int> races;
  for (int i = 0; i < std::ssize(actions_); ++i) {
    if (Conflict(actions_[i], action) && !before.test(i) &&
        (actions_[i].statement.is_plain() || action.statement.is_plain()))
      races.push_back(i);
  }
  return races;
}

// [intro.races]: without `consume`, happens-before is the transitive closure of
// sequenced-before and synchronizes-with.
Graph::Set Graph::HappenBefore(const Action& action) const {
  Set before;
  for (int i = 0; i < std::ssize(actions_); ++i) {
    if (actions_[i].thread == action.thread || SynchronizesWith(i, action)) {
      before.set(i);
      before |= before_[i];
    }
  }
  return before;
}

// No rule has a notification, a detach or a failed try in it.
bool Graph::SynchronizesWith(int first, const Action& second) const {
  const Statement& a = actions_[first].statement;
  const Statement& b = second.statement;

  // [thread.thread.constr] and [thread.thread.member].
  if (a.op == Op::kStart) return a.object == second.thread;
  if (a.op == Op::kEnd)
    return b.op == Op::kJoin && b.object == actions_[first].thread;

  // [thread.mutex.requirements.mutex] and [thread.sharedmutex.requirements].
  if (a.op == Op::kUnlock)
    return (b.op == Op::kLock || b.op == Op::kLockShared) &&
           a.object == b.object;
  if (a.op == Op::kUnlockShared)
    return b.op == Op::kLock && a.object == b.object;

  // [atomics.order]: an acquire reads from a release sequence.
  if (second.reads_atomically())
    return Acquires(second) && ReleasesTo(first, second);
  // [atomics.fences]: an acquire fence follows any such read.
  if (b.op == Op::kFence && Acquires(second)) {
    for (const Action& read : actions_) {
      if (read.thread == second.thread && read.reads_atomically() &&
          ReleasesTo(first, read))
        return true;
    }
  }
  return false;
}

// [intro.races]: a release sequence is its head and then read-modify-writes
// alone. Each of those reads the write just before it, so the possible heads
// are found by following the sources back. [atomics.fences]: a release fence
// stands in for a head that is sequenced after it.
bool Graph::ReleasesTo(int release, const Action& read) const {
  const Action& candidate = actions_[release];
  if (!Releases(candidate)) return false;
  for (int head = read.source;
       head != kInitialValue && actions_[head].statement.is_atomic();
       head = actions_[head].source) {
    if (head == release) return true;
    if (candidate.statement.op == Op::kFence && release < head &&
        candidate.thread == actions_[head].thread)
      return true;
  }
  return false;
}

std::string Graph::ToString() const {
  std::string text;
  for (int i = 0; i < std::ssize(actions_); ++i) {
    const Action& action = actions_[i];
    absl::StrAppend(&text, "  ", i, ": T", action.thread, " ",
                    oracle::ToString(action.statement));
    if (action.source != kInitialValue)
      absl::StrAppend(&text, ", from ", action.source);
    text += "\n";
  }
  return text;
}

}  // namespace linstress::oracle
