// The state of one execution of a program, as the oracle sees it. It hands each
// thread its next statement, is told how that turned out, and knows from this
// alone whether there has been a race and whether there is a deadlock.
//
// It makes no choice. The engine makes those for the interpreter, and
// AllVerdicts tries every one.

#ifndef LINSTRESS_HARNESS_TESTING_ORACLE_MACHINE_H_
#define LINSTRESS_HARNESS_TESTING_ORACLE_MACHINE_H_

#include <array>
#include <bitset>
#include <compare>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "harness/testing/oracle/graph.h"
#include "harness/testing/oracle/program.h"

namespace linstress::oracle {

struct Verdict {
  enum class Kind : uint8_t { kPass, kRace, kDeadlock };

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the implicit 0.
  auto operator<=>(const Verdict& other) const = default;

  Kind kind = Kind::kPass;
  // For kRace, these name the later access of the execution's first race.
  int thread = 0;
  int statement = 0;
};

std::string ToString(const Verdict& verdict);

// A statement with its operands. Every value that is written is different, so a
// value that is read tells which write it came from.
struct Command {
  Statement statement;
  uint64_t operand = 0;
  uint64_t expected = 0;
};

class Machine {
 public:
  // The program must outlive the machine.
  explicit Machine(const Program& program);

  // Returns what the thread is to do now. Other threads may run before it has.
  Command Begin(int thread);
  // The thread has done it. `result` is the value that an atomic access read,
  // or whether a try took its lock.
  void Finish(int thread, uint64_t result);

  // Returns the first race among the finished statements.
  const std::optional<Verdict>& race() const { return race_; }
  // Returns the first thing that finished although it could not have.
  const std::string& impossible() const { return impossible_; }
  // Returns the race of the access that `thread` has begun with one of `other`.
  // What a load was about to read is not known, so with `stale_reads` any write
  // counts, and otherwise the last.
  std::optional<Verdict> PendingRace(int thread, int other,
                                     bool stale_reads) const;
  // Returns whether some thread is left, and all that are left may be blocked.
  bool MayBeDeadlocked() const;
  bool AllEnded() const;
  const Graph& graph() const { return graph_; }

  // Returns the verdicts of all interleavings, in which loads read the last
  // write and threads may switch at every statement.
  static std::set<Verdict> AllVerdicts(const Program& program);

 private:
  using ThreadSet = std::bitset<kMostThreads>;

  struct Thread {
    bool running = false;
    bool ended = false;
    bool awaited_detached = false;
    int next = 0;
    std::optional<Command> pending;
    // Another thread has taken the mutex since this one began its wait, so this
    // one has certainly blocked.
    bool surely_waits = false;
    // A compare-and-exchange expects the value that its thread saw last.
    std::array<uint64_t, kAtomicWords> seen = {};
  };
  struct Lock {
    ThreadSet exclusive;
    ThreadSet shared;
  };

  Statement NextStatement(int thread);
  bool Skips(int thread, const Statement& statement) const;

  bool IsFree(const Statement& statement) const;
  bool IsBlocked(int thread, ThreadSet woken) const;
  bool MayFinish(int thread) const;
  void Take(int thread, int lock, bool shared);
  void Release(int thread, int lock);
  ThreadSet WaitersOn(int condition) const;
  void Notify(const Statement& statement);
  void Wake(int thread);

  std::vector<int> WritesTo(int object) const;
  uint64_t ValueOf(int source) const;
  Action AccessOf(int thread, int source) const;
  void Access(int thread, uint64_t result);

  uint64_t ResultInOrder(int thread) const;
  void Enumerate(std::set<Verdict>& verdicts) const;

  const Program* program_;
  Graph graph_;
  std::array<Thread, kMostThreads> threads_;
  std::array<Lock, kSharedMutex + 1> locks_;
  std::bitset<kMutexes> notified_;
  // Nothing shows which waiter a notification woke until that waiter returns.
  // So this has every set of waiters that may have been woken, as its bits.
  std::set<uint64_t> woken_ = {0};
  uint64_t commands_ = 0;
  std::optional<Verdict> race_;
  std::string impossible_;
};

}  // namespace linstress::oracle

#endif  // LINSTRESS_HARNESS_TESTING_ORACLE_MACHINE_H_
