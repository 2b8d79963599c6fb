#include "harness/testing/oracle/program.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_cat.h"
#include "harness/util/random.h"

namespace linstress::oracle {
namespace {

using Order = std::memory_order;
using Statements = std::vector<Statement>;

bool NamesAThread(const Statement& statement) {
  return statement.op == Op::kStart || statement.op == Op::kJoin ||
         statement.op == Op::kDetach;
}

Statement On(Op op, int object) {
  return {.op = op, .object = static_cast<uint8_t>(object)};
}

class Generator {
 public:
  Generator(uint64_t seed, bool small) : random_(seed), small_(small) {}

  Program Generate() {
    program_.on_heap = random_.Chance(0.5);
    program_.threads.resize(
        random_.Between(2, small_ || random_.Chance(0.5) ? 3 : kMostThreads));
    while (features_.empty()) {
      for (const Feature feature :
           {&Generator::LoadOrStore, &Generator::Update, &Generator::Fence,
            &Generator::Locked, &Generator::SharedLocked, &Generator::Wait,
            &Generator::Notify}) {
        if (random_.Chance(0.35)) features_.push_back(feature);
      }
      // Fences and updates say little without loads and stores.
      if (random_.Chance(0.4)) features_.push_back(&Generator::LoadOrStore);
    }
    for (Statements& thread : program_.threads) {
      const size_t length = random_.Between(1, small_ ? 2 : 12);
      while (thread.size() < length) AddPhrase(thread, 0);
    }
    for (const int condition : awaited_) {
      if (random_.Chance(0.85)) Insert(AnyThread(), 0, Notification(condition));
    }
    for (int count = small_ ? 2 : random_.Between(0, 2); count > 0; --count) {
      // A late access has more paths that might wrongly seem to order it.
      const int thread = AnyThread();
      Insert(thread, program_.threads[thread].size() / 2,
             Plain(/*guarded=*/false));
    }
    for (int thread = 1; thread < std::ssize(program_.threads); ++thread)
      StartAndFinish(thread);
    return program_;
  }

 private:
  using Feature = void (Generator::*)(Statements&, int depth);

  int AnyThread() {
    return static_cast<int>(random_.Below(program_.threads.size()));
  }

  // Inserts the statement at a random index from `least` on, and returns that.
  size_t Insert(int thread, size_t least, const Statement& statement) {
    Statements& statements = program_.threads[thread];
    const size_t at = least + random_.Below(statements.size() - least + 1);
    statements.insert(statements.begin() + static_cast<int>(at), statement);
    return at;
  }

  void StartAndFinish(int thread) {
    const int parent = random_.Chance(0.7) ? 0 : random_.Between(0, thread - 1);
    Statements& statements = program_.threads[parent];
    size_t at = 0;
    if (random_.Chance(0.5))
      statements.insert(statements.begin(), On(Op::kStart, thread));
    else
      at = Insert(parent, 0, On(Op::kStart, thread));
    const Statement finish =
        On(random_.Chance(0.3) ? Op::kDetach : Op::kJoin, thread);
    // A thread that the parent starts later may take over the handle.
    for (size_t i = at + 1; i < statements.size(); ++i) {
      if (statements[i].op == Op::kStart && random_.Chance(0.3)) {
        Insert(statements[i].object, 0, finish);
        return;
      }
    }
    Insert(parent, random_.Chance(0.4) ? statements.size() : at + 1, finish);
  }

  void AddPhrase(Statements& out, int depth) {
    if (random_.Chance(0.4) || depth > (small_ ? 0 : 1))
      out.push_back(Plain(!small_));
    else
      (this->*random_.Pick(features_))(out, depth);
  }

  Statement Plain(bool guarded) {
    Statement access{.op = random_.Chance(0.55) ? Op::kWrite : Op::kRead,
                     .guarded = guarded};
    if (mixes_plain_and_atomic_ && random_.Chance(0.5)) {
      access.object = AtomicWord();
      return access;
    }
    access.object = 8 * (kAtomicWords + random_.Below(plain_words_));
    if (mixes_sizes_) {
      access.size = 1 << random_.Below(4);
      access.object += access.size * random_.Below(8 / access.size);
    }
    return access;
  }

  uint8_t AtomicWord() { return 8 * random_.Below(atomic_words_); }

  Order AnyOrder(bool may_acquire, bool may_release) {
    if (random_.Chance(relaxed_share_)) return Order::relaxed;
    std::vector<Order> orders = {Order::seq_cst};
    if (may_acquire)
      orders.insert(orders.end(), {Order::consume, Order::acquire});
    if (may_release) orders.insert(orders.end(), 2, Order::release);
    if (may_acquire && may_release) orders.push_back(Order::acq_rel);
    return random_.Pick(orders);
  }

  void LoadOrStore(Statements& out, int /*depth*/) {
    const bool loads = random_.Chance(0.5);
    out.push_back({.op = loads ? Op::kLoad : Op::kStore,
                   .object = AtomicWord(),
                   .order = AnyOrder(loads, !loads)});
  }

  void Update(Statements& out, int /*depth*/) {
    out.push_back({.op = random_.Pick(std::array{Op::kExchange, Op::kFetchAdd,
                                                 Op::kCompareExchange,
                                                 Op::kCompareExchange}),
                   .object = AtomicWord(),
                   .order = AnyOrder(true, true),
                   .failure_order = AnyOrder(true, false)});
  }

  void Fence(Statements& out, int depth) {
    if (!small_) LoadOrStore(out, depth);
    out.push_back(
        {.op = Op::kFence,
         .order = random_.Pick(std::array{
             Order::relaxed, Order::consume, Order::acquire, Order::release,
             Order::release, Order::acq_rel, Order::seq_cst})});
  }

  void Section(Statements& out, int depth, Op lock, Op unlock, int object) {
    out.push_back(On(lock, object));
    for (int count = random_.Between(1, small_ ? 1 : 3); count > 0; --count)
      AddPhrase(out, depth + 1);
    if (!small_) out.push_back(On(unlock, object));
  }

  void Locked(Statements& out, int depth) {
    Section(out, depth, random_.Chance(0.2) ? Op::kTryLock : Op::kLock,
            Op::kUnlock, random_.Between(0, kMutexes - 1));
  }

  void SharedLocked(Statements& out, int depth) {
    const bool tries = random_.Chance(0.2);
    if (random_.Chance(0.6)) {
      Section(out, depth, tries ? Op::kTryLockShared : Op::kLockShared,
              Op::kUnlockShared, kSharedMutex);
    } else {
      Section(out, depth, tries ? Op::kTryLock : Op::kLock, Op::kUnlock,
              kSharedMutex);
    }
  }

  void Wait(Statements& out, int /*depth*/) {
    const int condition = random_.Between(0, kMutexes - 1);
    Statement wait = On(Op::kWait, condition);
    wait.guarded = random_.Chance(0.8);
    out.insert(out.end(), {On(Op::kLock, condition), wait});
    if (!small_) out.push_back(On(Op::kUnlock, condition));
    awaited_.push_back(condition);
  }

  Statement Notification(int condition) {
    return On(random_.Chance(0.5) ? Op::kNotifyOne : Op::kNotifyAll, condition);
  }

  void Notify(Statements& out, int /*depth*/) {
    const int condition = random_.Between(0, kMutexes - 1);
    const bool locks = !small_ && random_.Chance(0.5);
    if (locks) out.push_back(On(Op::kLock, condition));
    out.push_back(Notification(condition));
    if (locks) out.push_back(On(Op::kUnlock, condition));
  }

  Random random_;
  const bool small_;
  const bool mixes_plain_and_atomic_ = random_.Chance(0.2);
  const bool mixes_sizes_ = random_.Chance(0.25);
  const int atomic_words_ = random_.Between(1, kAtomicWords);
  const int plain_words_ = random_.Between(1, kWords - kAtomicWords);
  const double relaxed_share_ = random_.Pick(std::array{0.1, 0.4, 0.8});
  std::vector<Feature> features_;
  std::vector<int> awaited_;
  Program program_;
};

const char* NameOf(Order order) {
  constexpr std::array kNames = {"relaxed", "consume", "acquire",
                                 "release", "acq_rel", "seq_cst"};
  return kNames[static_cast<int>(order)];
}

const char* NameOf(Op op) {
  constexpr std::array kNames = {"read",
                                 "write",
                                 "load",
                                 "store",
                                 "exchange",
                                 "fetch_add",
                                 "compare_exchange",
                                 "fence",
                                 "lock",
                                 "try_lock",
                                 "unlock",
                                 "lock_shared",
                                 "try_lock_shared",
                                 "unlock_shared",
                                 "wait",
                                 "notify_one",
                                 "notify_all",
                                 "start",
                                 "join",
                                 "detach",
                                 "await_detached",
                                 "end"};
  static_assert(kNames.size() == static_cast<size_t>(Op::kEnd) + 1);
  return kNames[static_cast<int>(op)];
}

Program WithoutThread(Program program, int thread) {
  program.threads.erase(program.threads.begin() + thread);
  for (Statements& statements : program.threads) {
    std::erase_if(statements, [&](const Statement& statement) {
      return NamesAThread(statement) && statement.object == thread;
    });
    for (Statement& statement : statements) {
      if (NamesAThread(statement) && statement.object > thread)
        --statement.object;
    }
  }
  return program;
}

}  // namespace

bool Program::Detaches(int thread) const {
  for (const Statements& statements : threads) {
    for (const Statement& statement : statements) {
      if (statement.op == Op::kDetach && statement.object == thread)
        return true;
    }
  }
  return false;
}

Program RandomProgram(uint64_t seed) {
  return Generator(seed, /*small=*/false).Generate();
}

Program SmallRandomProgram(uint64_t seed) {
  return Generator(seed, /*small=*/true).Generate();
}

std::vector<Program> SmallerPrograms(const Program& program) {
  std::vector<Program> smaller;
  for (int thread = 0; thread < std::ssize(program.threads); ++thread) {
    const Statements& statements = program.threads[thread];
    if (thread != 0 && std::ranges::none_of(statements, NamesAThread))
      smaller.push_back(WithoutThread(program, thread));
    for (int i = 0; i < std::ssize(statements); ++i) {
      if (NamesAThread(statements[i])) continue;
      Statements& shorter = smaller.emplace_back(program).threads[thread];
      shorter.erase(shorter.begin() + i);
    }
  }
  return smaller;
}

std::string ToString(const Statement& statement) {
  std::string text =
      absl::StrCat(statement.guarded ? "guarded " : "", NameOf(statement.op));
  const int object = statement.object;
  if (statement.is_access())
    absl::StrAppend(&text, " [", object, ", ", object + statement.size, ")");
  else if (statement.op != Op::kFence && statement.op < Op::kAwaitDetached)
    absl::StrAppend(&text, " ", object);
  if (statement.is_atomic() || statement.op == Op::kFence)
    absl::StrAppend(&text, " ", NameOf(statement.order));
  if (statement.op == Op::kCompareExchange)
    absl::StrAppend(&text, " or ", NameOf(statement.failure_order));
  return text;
}

std::string ToString(const Program& program) {
  std::string text =
      program.on_heap ? "memory: the heap\n" : "memory: the stack\n";
  for (int thread = 0; thread < std::ssize(program.threads); ++thread) {
    absl::StrAppend(&text, "T", thread, ":");
    for (const Statement& statement : program.threads[thread])
      absl::StrAppend(&text, " ", ToString(statement), ";");
    text += "\n";
  }
  return text;
}

}  // namespace linstress::oracle
