#include "harness/testing/oracle/machine.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "harness/util/random.h"

namespace linstress::oracle {

std::string ToString(const Verdict& verdict) {
  if (verdict.kind == Verdict::Kind::kPass) return "a pass";
  if (verdict.kind == Verdict::Kind::kDeadlock) return "a deadlock";
  return absl::StrCat("a race at statement ", verdict.statement, " of T",
                      verdict.thread);
}

Machine::Machine(const Program& program) : program_(&program) {
  threads_[0].running = true;
}

Command Machine::Begin(int thread) {
  Thread& self = threads_[thread];
  Command command{NextStatement(thread), Random(++commands_).Next()};
  const Statement& statement = command.statement;
  if (statement.is_atomic()) command.expected = self.seen[statement.object / 8];
  // Other threads can see the effects of these three before they return.
  if (statement.op == Op::kStart) {
    graph_.Add({thread, statement});
    threads_[statement.object].running = true;
  } else if (statement.op == Op::kWait) {
    Release(thread, statement.object);
    self.surely_waits = false;
  } else if (statement.op == Op::kEnd) {
    graph_.Add({thread, statement});
    self.running = false;
    self.ended = true;
    return command;
  }
  self.pending = command;
  return command;
}

Statement Machine::NextStatement(int thread) {
  Thread& self = threads_[thread];
  const std::vector<Statement>& statements = program_->threads[thread];
  while (self.next < std::ssize(statements)) {
    const Statement& statement = statements[self.next++];
    if (!Skips(thread, statement)) return statement;
  }
  for (uint8_t lock = 0; lock <= kSharedMutex; ++lock) {
    if (locks_[lock].exclusive[thread]) return {Op::kUnlock, lock};
    if (locks_[lock].shared[thread]) return {Op::kUnlockShared, lock};
  }
  if (thread == 0 && !std::exchange(self.awaited_detached, true))
    return {Op::kAwaitDetached};
  return {Op::kEnd};
}

bool Machine::Skips(int thread, const Statement& statement) const {
  switch (statement.op) {
    case Op::kRead:
    case Op::kWrite:
      return statement.guarded && !graph_.RacesOf({thread, statement}).empty();
    case Op::kLock:
    case Op::kTryLock:
    case Op::kLockShared:
    case Op::kTryLockShared:
      return locks_[statement.object].exclusive[thread] ||
             locks_[statement.object].shared[thread];
    case Op::kUnlock:
      return !locks_[statement.object].exclusive[thread];
    case Op::kUnlockShared:
      return !locks_[statement.object].shared[thread];
    case Op::kWait:
      return !locks_[statement.object].exclusive[thread] ||
             (statement.guarded && notified_[statement.object]);
    default:
      return false;
  }
}

void Machine::Finish(int thread, uint64_t result) {
  const Statement statement = threads_[thread].pending->statement;
  const bool tries =
      statement.op == Op::kTryLock || statement.op == Op::kTryLockShared;
  // The standard lets a try fail even if the lock is free.
  const bool failed = tries && result == 0;
  if (impossible_.empty() &&
      (tries ? !failed && !IsFree(statement) : !MayFinish(thread))) {
    impossible_ = absl::StrCat("T", thread, " got past `", ToString(statement),
                               "`, where it had to wait");
  }
  if (statement.is_access()) {
    Access(thread, result);
  } else if (statement.op == Op::kLock || statement.op == Op::kLockShared ||
             (tries && !failed)) {
    Take(thread, statement.object,
         statement.op == Op::kLockShared || statement.op == Op::kTryLockShared);
  } else if (statement.op == Op::kUnlock || statement.op == Op::kUnlockShared) {
    Release(thread, statement.object);
  } else if (statement.op == Op::kWait) {
    Wake(thread);
    Take(thread, statement.object, /*shared=*/false);
  } else if (statement.op != Op::kStart) {
    if (statement.op == Op::kNotifyOne || statement.op == Op::kNotifyAll)
      Notify(statement);
    graph_.Add({thread, statement});
  }
  threads_[thread].pending.reset();
}

// A reader does not wait for a writer that only waits, as docs/runtime.md says.
bool Machine::IsFree(const Statement& statement) const {
  const Lock& lock = locks_[statement.object];
  return lock.exclusive.none() &&
         (lock.shared.none() || statement.op == Op::kLockShared ||
          statement.op == Op::kTryLockShared);
}

bool Machine::IsBlocked(int thread, ThreadSet woken) const {
  if (!threads_[thread].pending) return false;
  const Statement& statement = threads_[thread].pending->statement;
  switch (statement.op) {
    case Op::kLock:
    case Op::kLockShared:
      return !IsFree(statement);
    case Op::kWait:
      return !woken[thread] || !IsFree(statement);
    case Op::kJoin:
      return !threads_[statement.object].ended;
    case Op::kAwaitDetached:
      for (int other = 1; other < kMostThreads; ++other) {
        if (program_->Detaches(other) && !threads_[other].ended) return true;
      }
      return false;
    default:
      return false;
  }
}

bool Machine::MayFinish(int thread) const {
  return std::ranges::any_of(
      woken_, [&](ThreadSet woken) { return !IsBlocked(thread, woken); });
}

bool Machine::MayBeDeadlocked() const {
  return !AllEnded() && std::ranges::any_of(woken_, [&](ThreadSet woken) {
    for (int thread = 0; thread < kMostThreads; ++thread) {
      if (threads_[thread].running && !IsBlocked(thread, woken)) return false;
    }
    return true;
  });
}

bool Machine::AllEnded() const {
  return std::ranges::none_of(threads_, &Thread::running);
}

void Machine::Take(int thread, int lock, bool shared) {
  (shared ? locks_[lock].shared : locks_[lock].exclusive).set(thread);
  graph_.Add(
      {thread,
       {shared ? Op::kLockShared : Op::kLock, static_cast<uint8_t>(lock)}});
  const ThreadSet waiters = WaitersOn(lock);
  for (int other = 0; other < kMostThreads; ++other)
    threads_[other].surely_waits |= waiters[other];
}

void Machine::Release(int thread, int lock) {
  graph_.Add({thread,
              {locks_[lock].shared[thread] ? Op::kUnlockShared : Op::kUnlock,
               static_cast<uint8_t>(lock)}});
  locks_[lock].exclusive.reset(thread);
  locks_[lock].shared.reset(thread);
}

Machine::ThreadSet Machine::WaitersOn(int condition) const {
  ThreadSet waiters;
  for (int thread = 0; thread < kMostThreads; ++thread) {
    const std::optional<Command>& pending = threads_[thread].pending;
    waiters[thread] = pending && pending->statement.op == Op::kWait &&
                      pending->statement.object == condition;
  }
  return waiters;
}

// [thread.condition.condvar]: notify_one unblocks one of the blocked threads,
// if there is any, and notify_all unblocks them all. A thread that has begun
// its wait may not have blocked yet, and then the notification misses it.
void Machine::Notify(const Statement& statement) {
  notified_.set(statement.object);
  const ThreadSet waiters = WaitersOn(statement.object);
  std::set<uint64_t> outcomes;
  for (const uint64_t woken : woken_) {
    const ThreadSet candidates = waiters & ~ThreadSet(woken);
    ThreadSet sure;
    for (int thread = 0; thread < kMostThreads; ++thread)
      sure[thread] = candidates[thread] && threads_[thread].surely_waits;
    for (uint64_t bits = 0; bits < 1 << kMostThreads; ++bits) {
      const ThreadSet wakes = bits;
      const bool allowed = statement.op == Op::kNotifyAll
                               ? (sure & ~wakes).none()
                               : wakes.count() == 1 || (wakes | sure).none();
      if (allowed && (wakes & ~candidates).none())
        outcomes.insert(woken | bits);
    }
  }
  woken_ = std::move(outcomes);
}

void Machine::Wake(int thread) {
  std::set<uint64_t> outcomes;
  for (const ThreadSet woken : woken_) {
    if (woken[thread])
      outcomes.insert(ThreadSet(woken).reset(thread).to_ullong());
  }
  if (!outcomes.empty()) woken_ = std::move(outcomes);
}

std::vector<int> Machine::WritesTo(int object) const {
  std::vector<int> writes = {kInitialValue};
  for (int i = 0; i < std::ssize(graph_.actions()); ++i) {
    const Action& action = graph_.actions()[i];
    if (action.writes() && action.statement.object == object)
      writes.push_back(i);
  }
  return writes;
}

uint64_t Machine::ValueOf(int source) const {
  return source == kInitialValue ? 0 : graph_.actions()[source].written;
}

// Returns what the pending access amounts to, if it reads from `source`.
Action Machine::AccessOf(int thread, int source) const {
  const Command& command = *threads_[thread].pending;
  Action action{thread, command.statement, kInitialValue, command.operand};
  if (!action.reads_atomically()) return action;
  action.source = source;
  Statement& statement = action.statement;
  if (statement.op == Op::kFetchAdd) action.written += ValueOf(source);
  if (statement.op == Op::kCompareExchange &&
      ValueOf(source) != command.expected) {
    statement.op = Op::kLoad;
    statement.order = statement.failure_order;
  }
  return action;
}

void Machine::Access(int thread, uint64_t result) {
  Thread& self = threads_[thread];
  const Statement& statement = self.pending->statement;
  const std::vector<int> writes = WritesTo(statement.object);
  const auto source = std::ranges::find_if(
      writes, [&](int write) { return ValueOf(write) == result; });
  const Action action =
      AccessOf(thread, source != writes.end() ? *source : writes.back());
  if (action.reads_atomically() && impossible_.empty() &&
      (source == writes.end() ||
       (action.writes() && action.source != writes.back()))) {
    impossible_ = absl::StrCat("T", thread, "'s `", ToString(statement),
                               "` read a value that it could not have");
  }
  if (!race_ && !graph_.RacesOf(action).empty())
    race_ = {Verdict::Kind::kRace, thread, self.next - 1};
  if (statement.is_atomic())
    self.seen[statement.object / 8] = action.writes() ? action.written : result;
  graph_.Add(action);
}

std::optional<Verdict> Machine::PendingRace(int thread, int other,
                                            bool stale_reads) const {
  const Thread& self = threads_[thread];
  if (!self.pending || !self.pending->statement.is_access())
    return std::nullopt;
  const std::vector<int> writes = WritesTo(self.pending->statement.object);
  for (const int source : writes) {
    const Action action = AccessOf(thread, source);
    if (source != writes.back() && (!stale_reads || action.writes())) continue;
    for (const int race : graph_.RacesOf(action)) {
      if (graph_.actions()[race].thread == other)
        return Verdict{Verdict::Kind::kRace, thread, self.next - 1};
    }
  }
  return std::nullopt;
}

uint64_t Machine::ResultInOrder(int thread) const {
  const Statement& statement = threads_[thread].pending->statement;
  if (statement.op == Op::kTryLock || statement.op == Op::kTryLockShared)
    return IsFree(statement) ? 1 : 0;
  return statement.is_atomic() ? ValueOf(WritesTo(statement.object).back()) : 0;
}

void Machine::Enumerate(std::set<Verdict>& verdicts) const {
  if (race_ || AllEnded()) {
    verdicts.insert(race_.value_or(Verdict{}));
    return;
  }
  if (MayBeDeadlocked()) verdicts.insert({Verdict::Kind::kDeadlock});
  for (int thread = 0; thread < kMostThreads; ++thread) {
    if (!threads_[thread].running || !MayFinish(thread)) continue;
    Machine next = *this;
    if (!next.threads_[thread].pending) next.Begin(thread);
    if (next.threads_[thread].pending && next.MayFinish(thread))
      next.Finish(thread, next.ResultInOrder(thread));
    next.Enumerate(verdicts);
  }
}

std::set<Verdict> Machine::AllVerdicts(const Program& program) {
  std::set<Verdict> verdicts;
  Machine(program).Enumerate(verdicts);
  return verdicts;
}

}  // namespace linstress::oracle
