// Holds the branching of `verify` to a brute-force search, on abstract
// programs. No code runs, so these can be far larger than those of
// reduction_test.cc.

#include "harness/verify/branching.h"

#include <gtest/gtest.h>

#include <deque>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "harness/util/random.h"
#include "harness/verify/waiting_loops.h"

namespace linstress {
namespace {

using internal::AtomicOperation;

struct AbstractStep {
  // Returns whether a loop that has read this value goes round again.
  bool WaitsAt(const GraphNode& read) const {
    return loops && !read.exclusive &&
           (request.operation != AtomicOperation::kLoad ||
            read.value != request.operand);
  }

  int location;
  Request request;
  bool loops = false;
  // It is left out if the step before it failed.
  bool if_taken = false;
};
using AbstractProgram = std::vector<std::vector<AbstractStep>>;

AbstractStep Ghost(int location, __uint128_t change, uint64_t obstacles,
                   bool waits) {
  return {location,
          {.operand = change,
           .expected = obstacles,
           .rule = waits ? Request::Rule::kAwait : Request::Rule::kTry,
           .order = std::memory_order_acq_rel}};
}

AbstractStep Atomic(int location, AtomicOperation operation, int operand,
                    bool loops = false) {
  return {location,
          {.operand = static_cast<__uint128_t>(operand),
           .operation = operation,
           .size = 4,
           .order = std::memory_order_acq_rel},
          loops};
}

// Locations 0 and 1 are locks, 2 is a spin lock, and 3 and 4 are any words.
void AddSection(Random& random, int kind, bool nests,
                std::vector<AbstractStep>& steps) {
  using enum AtomicOperation;
  constexpr uint64_t kAnyHolder = Request::kGate - 1;
  const int lock = nests ? random.Between(0, 1) : 1;
  const int word = random.Between(3, 4);
  const uint64_t hold = kind == 1 ? Request::kReader : Request::kWriter;
  if (kind <= 2) {
    steps.push_back(Ghost(
        lock, hold, kind == 1 ? Request::kGate - Request::kWriter : kAnyHolder,
        kind != 2));
    if (kind != 2 && nests && random.Chance(0.3))
      AddSection(random,
                 lock == 0 ? random.Between(0, 8) : random.Between(4, 8), false,
                 steps);
    steps.push_back(Ghost(lock, -__uint128_t{hold}, 0, false));
    steps.back().if_taken = kind == 2;
  } else if (kind == 3) {
    if (random.Chance(0.5)) steps.push_back(Atomic(2, kLoad, 0, true));
    steps.push_back(Atomic(2, kCompareExchange, 1, true));
    steps.push_back(Atomic(2, kStore, 0));
  } else {
    const std::array operations = {kLoad, kAdd, kCompareExchange, kStore,
                                   kLoad};
    steps.push_back(Atomic(word, operations[kind - 4],
                           kind == 5 ? 1 : random.Between(1, 2), kind == 8));
  }
}

AbstractProgram DrawAbstractProgram(Random& random) {
  AbstractProgram program(random.Between(2, 4));
  const std::array kinds = {random.Between(0, 3), random.Between(0, 8),
                            random.Between(0, 8), random.Between(0, 8)};
  for (int i = 0; i < 5; ++i)
    AddSection(random, random.Pick(kinds), true, program[i % program.size()]);
  return program;
}

class AbstractSearch {
 public:
  AbstractSearch(const AbstractProgram& program, uint64_t seed)
      : program_(program), random_(seed) {}

  // Adds each thread's next step in every way, and remembers every graph.
  std::multiset<std::string> BruteForce() {
    ExecutionGraph graph;
    TryAll(graph);
    return std::move(complete_);
  }

  // The threads take their steps in a random order.
  std::multiset<std::string> Reduced(bool& woke_loops) {
    for (const bool wakes : {true, false}) {
      woke_loops = wakes_ = wakes;
      branching_ = {};
      complete_.clear();
      graphs_[0].Clear();
      branching_.Start(graphs_[0], {});
      GoDown(0, 0);
      if (!branching_.woke_unsoundly()) break;
    }
    return std::move(complete_);
  }

 private:
  // A node's site is the number of its step, plus 1.
  const AbstractStep* NextStep(const ExecutionGraph& graph, int lane) const {
    NodeIndex at = graph.last(lane);
    while (at != kNoNode && graph[at].site == 0) at = graph[at].previous;
    size_t next = at == kNoNode ? 0 : graph[at].site;
    if (next < program_[lane].size() && program_[lane][next].if_taken &&
        (graph[at].value & graph[at].request.expected) != 0)
      ++next;
    return next < program_[lane].size() ? &program_[lane][next] : nullptr;
  }

  // A graph's locations come and go, so they are found by their accesses.
  NodeIndex Append(ExecutionGraph& graph, int lane,
                   const AbstractStep& step) const {
    int location = -1;
    for (NodeIndex id = 0; id < graph.size(); ++id) {
      if (graph[id].site != 0 && StepOf(graph[id]).location == step.location)
        location = graph[id].location;
    }
    if (location < 0) location = graph.AddLocation(0);
    const NodeIndex id = step.request.operation == AtomicOperation::kStore
                             ? graph.AppendWrite(lane, location, step.request)
                             : graph.AppendRead(lane, location, step.request);
    graph[id].role = GraphNode::Role::kStep;
    graph[id].site = &step - program_[lane].data() + 1;
    return id;
  }

  const AbstractStep& StepOf(const GraphNode& node) const {
    return program_[node.lane][node.site - 1];
  }

  std::string Signature(const ExecutionGraph& graph) const {
    std::string text;
    for (int lane = 0; lane < std::ssize(program_); ++lane) {
      for (NodeIndex at = graph.first(lane); at != kNoNode; at = graph[at].next)
        text += static_cast<char>('a' + graph[at].rank +
                                  graph.RankOf(graph[at].source));
      text += '|';
    }
    return text;
  }

  void TryAll(ExecutionGraph& graph) {
    if (!visited_.insert(Signature(graph)).second) return;
    bool is_complete = true;
    for (int lane = 0; lane < std::ssize(program_); ++lane) {
      const AbstractStep* const step = NextStep(graph, lane);
      if (step == nullptr) continue;
      is_complete = false;
      const NodeIndex id = Append(graph, lane, *step);
      const int location = graph[id].location;
      NodeIndex store = graph.Floor(id);
      do {
        TryAt(graph, id, store);
        store = graph.StoreAfter(location, store);
      } while (store != kNoNode);
      graph.Truncate(id);
    }
    if (is_complete) complete_.insert(Signature(graph));
  }

  void TryAt(ExecutionGraph& graph, NodeIndex id, NodeIndex store) {
    const bool is_taken = graph.IsTaken(graph[id].location, store);
    if (graph[id].kind == GraphNode::Kind::kWrite) {
      if (is_taken) return;
      graph.Place(id, store);
      TryAll(graph);
      return graph.Unplace(id);
    }
    graph.SetSource(id, graph[id].first_source = store);
    if (graph[id].blocked || StepOf(graph[id]).WaitsAt(graph[id]) ||
        (graph[id].exclusive && is_taken))
      return;
    if (graph[id].exclusive)
      graph.Place(graph.AppendPendingWrite(graph[id].lane), store);
    TryAll(graph);
    graph.Truncate(id + 1);
  }

  // Returns false if nothing can come of the graph.
  bool NoteWaits(ExecutionGraph& graph) {
    for (int lane = 0; lane < graph.lanes() && !branching_.conflicts();
         ++lane) {
      const NodeIndex last = graph.last(lane);
      if (last == kNoNode || graph[last].kind != GraphNode::Kind::kRead ||
          graph[last].blocked || !StepOf(graph[last]).WaitsAt(graph[last]))
        continue;
      if (!(wakes_ ? branching_.Block(last)
                   : WaitingLoops::Stop(graph, lane, last)))
        return false;
    }
    return !branching_.conflicts() &&
           (!branching_.Settle() || NoteWaits(graph));
  }

  void Extend(ExecutionGraph& graph) {
    while (NoteWaits(graph)) {
      std::vector<int> free;
      bool waits = false;
      for (int lane = 0; lane < std::ssize(program_); ++lane) {
        const NodeIndex last = graph.last(lane);
        if (last != kNoNode && (graph[last].blocked ||
                                graph[last].kind == GraphNode::Kind::kStop)) {
          waits = true;
        } else if (NextStep(graph, lane) != nullptr) {
          free.push_back(lane);
        }
      }
      if (free.empty() && !waits) complete_.insert(Signature(graph));
      if (free.empty()) return;
      const int lane = random_.Pick(free);
      const NodeIndex id = Append(graph, lane, *NextStep(graph, lane));
      graph[id].kind == GraphNode::Kind::kWrite ? branching_.DecideWrite(id)
                                                : branching_.DecideRead(id);
    }
  }

  void GoDown(size_t level, size_t first) {
    Extend(graphs_[level]);
    std::vector<Branch>& branches = branching_.branches();
    for (size_t end = branches.size();
         end > first && !branching_.woke_unsoundly(); --end) {
      const Branch branch = branches[end - 1];
      branches.resize(end - 1);
      branching_.Take(branch, graphs_[level], graphs_[level + 1]);
      GoDown(level + (branch.kind == Branch::Kind::kRevisit ? 1 : 0), end - 1);
    }
  }

  const AbstractProgram& program_;
  Random random_;
  bool wakes_ = true;
  Branching branching_;
  std::deque<ExecutionGraph> graphs_{64};
  std::set<std::string> visited_;
  std::multiset<std::string> complete_;
};

void ExpectEachGraphOnce(int programs) {
  int woke = 0;
  for (int seed = 0; seed < programs; ++seed) {
    Random random(seed);
    const AbstractProgram program = DrawAbstractProgram(random);
    const std::multiset<std::string> wanted =
        AbstractSearch(program, seed).BruteForce();
    bool woke_loops = false;
    const std::multiset<std::string> found =
        AbstractSearch(program, seed).Reduced(woke_loops);
    const std::set<std::string> distinct(found.begin(), found.end());
    EXPECT_TRUE(found == wanted)
        << "seed " << seed << " has " << wanted.size() << " graphs, and "
        << found.size() << " were found, " << distinct.size()
        << " of them different";
    woke += woke_loops ? 1 : 0;
  }
  EXPECT_GT(woke, programs / 2);
  EXPECT_LT(woke, programs);
}

TEST(BranchingTest, ComesToEachGraphOnce) { ExpectEachGraphOnce(1500); }

TEST(SlowBranchingTest, ComesToEachGraphOnce) { ExpectEachGraphOnce(50'000); }

}  // namespace
}  // namespace linstress
