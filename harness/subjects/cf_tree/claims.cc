#include "harness/subjects/cf_tree/claims.h"

#include <array>

namespace linstress {
namespace {

using WorkerAt = CfState::Worker::At;
using State = const CfState&;
using Worker = const CfState::Worker&;
using Sys = const CfState::Sys&;

// Ways to quantify a predicate, to make it one about a step.

template <bool (*kHolds)(State)>
bool After(const CfStep& step) {
  return kHolds(step.n);
}

template <bool (*kHolds)(State, NodeId)>
bool EachNode(const CfStep& step) {
  return All(step.n.Ordinary(), [&](NodeId x) { return kHolds(step.n, x); });
}

template <bool (*kHolds)(State m, State n, NodeId)>
bool EachOldNode(const CfStep& step) {
  return All(step.m.Addresses() & ~Bit(kBottom),
             [&](NodeId x) { return kHolds(step.m, step.n, x); });
}

// Only its own steps change a worker's variables.
template <bool (*kHolds)(State, Worker, int p)>
bool EachWorker(const CfStep& step) {
  return All(step.n.active & (step.shared ? ~Bits{0} : Bit(step.thread)),
             [&](int p) { return kHolds(step.n, step.n.workers[p], p); });
}

template <int kFirst, int kLast, bool (*kHolds)(State, Sys)>
bool InRotation(const CfStep& step) {
  Sys sys = step.n.sys;
  return !sys.rotating() || sys.step < kFirst || sys.step > kLast ||
         kHolds(step.n, sys);
}

template <int kFirst, int kLast, bool (*kHolds)(State, Sys)>
bool InRemoval(const CfStep& step) {
  Sys sys = step.n.sys;
  return !sys.removing() || sys.step < kFirst || sys.step > kLast ||
         kHolds(step.n, sys);
}

template <SetOperation kOperation, bool (*kHolds)(Worker)>
bool OnReturn(const CfStep& step) {
  Worker w = step.n.workers[step.thread];
  return w.at != WorkerAt::kReturning || w.operation != kOperation || kHolds(w);
}

// Inductive invariants.

bool EndsAreFixed(State s) {
  return s.Right(kRoot) == kRoot && s.Left(kRoot) != kRoot &&
         s.Left(kBottom) == kBottom && s.Right(kBottom) == kBottom;
}
bool NoSelfLoop(State s, NodeId x) { return !s.PointsTo(x, x); }
bool OnlyRemovedPointToRoot(State s, NodeId x) {
  return !s.PointsTo(x, kRoot) || s.Rem(x) ||
         (s.Locked(kRoot, kBackgroundThread) && x == s.sys.n &&
          s.sys.removing() && s.sys.step >= 8);
}
bool RemovedIsFocused(State s, NodeId x) { return !s.Rem(x) || s.Focused(x); }
bool RemovedIsDisconnected(State s, NodeId x) {
  return !s.Rem(x) || !s.PathConnected(x);
}
bool OnlyNIsPreRemoved(State s, NodeId x) {
  return !s.PreRemoved(x) ||
         (x == s.sys.n && s.sys.step >= (s.sys.removing() ? 7 : 9));
}
bool NoCycle(State s, NodeId x) {
  return !s.PathConnected(x) ||
         !Has(s.reachable[s.Left(x)] | s.reachable[s.Right(x)], x);
}
bool MidRotation(State s) {
  return s.sys.rotating() && (s.sys.step == 7 || s.sys.step == 8);
}
bool ConfluentOnlyMidRotation(State s, NodeId x) {
  return MidRotation(s) || !s.Confluent(x);
}

// Regularity.

bool R0(State s) {
  Sys sys = s.sys;
  return sys.n == sys.prt ||
         (s.KConnected(sys.prt, s.Key(sys.n)) &&
          (sys.lft == faults::kLeft ? s.Key(sys.n) < s.Key(sys.prt)
                                    : s.Key(sys.n) > s.Key(sys.prt)));
}
bool R1(State s, Worker w, int /*p*/) {
  return s.PotentiallyConnected(w.nd, w.k) &&
         (w.nxt == kBottom || s.PotentiallyConnected(w.nxt, w.k));
}
bool R2(State s, NodeId x) {
  return !s.PathConnected(x) || s.TreeLike(x) ||
         (x == s.sys.n && MidRotation(s));
}

// Control-dependent invariants of the workers.

bool StandsOnANode(State /*s*/, Worker w, int /*p*/) { return w.nd != kBottom; }
bool DescendsPastOtherKeys(State s, Worker w, int /*p*/) {
  return w.at != WorkerAt::kDescending || s.Key(w.nd) != w.k ||
         (w.operation != kSetContains && s.Rem(w.nd));
}
bool FoundItsKey(State s, Worker w, int /*p*/) {
  return w.at != WorkerAt::kFound || s.Key(w.nd) == w.k;
}
bool HoldsItsLock(State s, Worker w, int p) {
  return (w.at != WorkerAt::kFound && w.at != WorkerAt::kAttaching) ||
         w.operation == kSetContains || s.Locked(w.nd, p);
}
bool FellOffTheTree(State s, Worker w, int /*p*/) {
  return w.at != WorkerAt::kAttaching ||
         (s.Key(w.nd) != w.k && w.nxt == kBottom);
}

// Control-dependent invariants of Sys.

bool Held(State s, NodeId x) {
  return x != kBottom && !s.Rem(x) && s.Locked(x, kBackgroundThread);
}

bool RotationHoldsThree(State s, Sys sys) {
  return Held(s, sys.prt) && Held(s, sys.n) && Held(s, sys.r) &&
         s.Child(sys.n, sys.up()) == sys.r && s.Key(sys.n) != s.Key(sys.prt);
}
bool NUnderParent(State s, Sys sys) {
  return s.Child(sys.prt, sys.lft) == sys.n;
}
bool RUnderParent(State s, Sys sys) {
  return s.Child(sys.prt, sys.lft) == sys.r;
}
bool InnerAsRead(State s, Sys sys) {
  return s.Child(sys.r, sys.down()) == sys.rl;
}
bool OuterAsRead(State s, Sys sys) {
  return s.Child(sys.n, sys.down()) == sys.l0;
}
bool NLeadsToR(State s, Sys sys) { return s.Child(sys.n, sys.down()) == sys.r; }
bool CloneInPlace(State s, Sys sys) {
  return s.Key(sys.clone) == s.Key(sys.n) && sys.clone != sys.n &&
         !s.Rem(sys.clone) && s.Child(sys.r, sys.down()) == sys.clone;
}
bool CloneHasInner(State s, Sys sys) {
  return s.Child(sys.clone, sys.up()) == sys.rl;
}
bool CloneKeepsInner(State s, Sys sys) {
  return sys.rl == kBottom || CloneHasInner(s, sys);
}
bool CloneHasOuter(State s, Sys sys) {
  return s.Child(sys.clone, sys.down()) == sys.l0;
}
bool CloneKeepsOuter(State s, Sys sys) {
  return sys.l0 == kBottom || CloneHasOuter(s, sys);
}
bool CloneHasDel(State s, Sys sys) { return s.Del(sys.clone) == s.Del(sys.n); }

bool RemovalHoldsTwo(State s, Sys sys) {
  return Held(s, sys.prt) && Held(s, sys.n) && s.Del(sys.n) && sys.n != sys.prt;
}
bool NIsRemovable(State s, Sys sys) {
  return NUnderParent(s, sys) && s.PointsTo(sys.n, sys.child) &&
         s.PointsTo(sys.n, kBottom);
}
bool ChildAsRead(State s, Sys sys) {
  return sys.child ==
         (s.Left(sys.n) == kBottom ? s.Right(sys.n) : s.Left(sys.n));
}
bool NIsBypassed(State s, Sys sys) {
  return s.PointsTo(sys.n, sys.child) && s.PointsTo(sys.prt, sys.child) &&
         !s.PointsTo(sys.prt, sys.n);
}
bool NLeadsToParent(State s, Sys sys) { return s.PointsTo(sys.n, sys.prt); }

// Step-properties.

bool SameChildren(State m, State n, NodeId x) {
  return m.nodes[x].child == n.nodes[x].child;
}

bool KeyIsImmutable(State m, State n, NodeId x) { return m.Key(x) == n.Key(x); }
bool RemIsForever(const CfStep& s) {
  return All(s.n.Addresses(), [&](NodeId x) {
    return x < s.m.size ? !s.m.Rem(x) || s.n.Rem(x) : !s.n.Rem(x);
  });
}
bool WorkersOnlyAddLeaves(const CfStep& s) {
  if (s.thread == kBackgroundThread) return true;
  Worker w = s.n.workers[s.thread];
  return All(s.m.Addresses(), [&](NodeId x) {
    const faults::Side side =
        s.m.Left(x) != s.n.Left(x) ? faults::kLeft : faults::kRight;
    const NodeId z = s.n.Child(x, side);
    return SameChildren(s.m, s.n, x) ||
           (w.at == WorkerAt::kAttaching && x == w.nd && !s.m.Rem(x) &&
            s.m.Child(x, side) == kBottom && z >= s.m.size &&
            s.n.Left(z) == kBottom && s.n.Right(z) == kBottom);
  });
}
bool OnlyNDisconnects(State m, State n, NodeId x) {
  return !m.PathConnected(x) || n.PathConnected(x) ||
         (x == m.sys.n && m.sys.step == (m.sys.removing() ? 6 : 8) &&
          n.sys.step == m.sys.step + 1);
}
bool StaysKConnected(State m, State n, NodeId x) {
  return !n.PathConnected(x) || All(m.Keys(), [&](int k) {
    return !m.KConnected(x, k) || n.KConnected(x, k);
  });
}
bool StaysDisconnected(State m, State n, NodeId x) {
  return m.PathConnected(x) || !n.PathConnected(x);
}
bool RemovedKeepsChildren(State m, State n, NodeId x) {
  return !m.Rem(x) || SameChildren(m, n, x);
}
bool DisconnectedBeforeRemoved(State m, State n, NodeId x) {
  return m.Rem(x) || !n.Rem(x) || !m.PathConnected(x);
}
bool DisconnectedKeepsDel(State m, State n, NodeId x) {
  return n.PathConnected(x) || m.Del(x) == n.Del(x);
}
bool LeavesPotentiallyConnected(State m, State n, NodeId x) {
  return All(m.Keys(), [&](int k) {
    return !m.KConnected(x, k) || n.KConnected(x, k) ||
           (n.PotentiallyConnected(x, k) &&
            (k != n.Key(x) ||
             (n.KConnected(n.Left(x), k) && n.KConnected(n.Right(x), k))));
  });
}
// PT2 can hold through an empty child of n for a key that belongs on the other
// side of prt, until that key is attached there.
bool AttachedBesideN(State m, State n, int k) {
  return m.sys.removing() && m.KConnected(kBottom, k) &&
         !n.KConnected(kBottom, k) &&
         (k < m.Key(m.sys.prt)) != (m.sys.lft == faults::kLeft);
}
template <bool kEvenBesideN>
bool StaysPotentiallyConnected(State m, State n, NodeId x) {
  return m.PathConnected(x) || All(m.Keys(), [&](int k) {
           return !m.PotentiallyConnected(x, k) ||
                  n.PotentiallyConnected(x, k) ||
                  (!kEvenBesideN && AttachedBesideN(m, n, k));
         });
}
template <bool kEvenIfEmpty>
bool NewChildLeadsBack(State m, State n, NodeId x) {
  if (m.PathConnected(x) || SameChildren(m, n, x)) return true;
  const faults::Side changed =
      m.Left(x) != n.Left(x) ? faults::kLeft : faults::kRight;
  const NodeId y = n.Child(x, changed);
  const NodeId z = n.Child(x, faults::Other(changed));
  return (z == kBottom && !kEvenIfEmpty) || All(n.Keys(), [&](int k) {
           return !n.KConnected(z, k) || n.KConnected(y, k);
         });
}

// Histories.

bool ScanningTheorem(const CfStep& s) {
  Worker w = s.n.workers[s.thread];
  return w.at == WorkerAt::kIdle ||
         Has(w.scanned[s.n.Del(w.nxt) ? 1 : 0], w.nxt);
}
bool Observed(Worker w, bool present) {
  return w.changes == 0 && w.saw[present ? 1 : 0];
}
bool Ret1(Worker w) { return Observed(w, w.result); }
bool Ret2(Worker w) {
  return w.result ? w.changes == 1 && w.removed == Bit(w.k) && w.added == 0
                  : Observed(w, false);
}
bool Ret3(Worker w) {
  return w.result ? w.changes == 1 && w.added == Bit(w.k) && w.removed == 0
                  : Observed(w, true);
}
bool Ret4(const CfStep& s) {
  return s.thread != kBackgroundThread || s.m.set == s.n.set;
}

constexpr Claim::Scope kShared = Claim::Scope::kShared;
constexpr Claim::Scope kEveryStep = Claim::Scope::kEveryStep;

constexpr auto kClaims = std::to_array<Claim>({
    {"ends-are-fixed",
     "Right(root) = root, Left(root) is not root, and bottom points to itself",
     kShared, After<EndsAreFixed>},
    {"no-self-loop", "no other node points to itself", kShared,
     EachNode<NoSelfLoop>},
    {"only-removed-point-to-root",
     "a node that points to the root is removed, or is n at v8 or v9", kShared,
     EachNode<OnlyRemovedPointToRoot>},
    {"removed-is-focused", "a removed node's children are equal and not empty",
     kShared, EachNode<RemovedIsFocused>},
    {"removed-is-disconnected", "a removed node is not path-connected", kShared,
     EachNode<RemovedIsDisconnected>},
    {"only-n-is-pre-removed",
     "only n is pre-removed, and only at f9, r9 and v7 to v9", kShared,
     EachNode<OnlyNIsPreRemoved>},
    {"no-cycle", "no path-connected node is on a cycle", kShared,
     EachNode<NoCycle>},
    {"confluent-only-mid-rotation",
     "a node is confluent only at f7, f8, r7 and r8", kShared,
     EachNode<ConfluentOnlyMidRotation>},
    {"R0", "prt is Key(n)-connected, and lft is the side of n", kShared,
     After<R0>},
    {"R1", "each worker's nd and nxt are potentially k-connected", kEveryStep,
     EachWorker<R1>},
    {"R2",
     "each path-connected node is tree-like, but for n at f7, f8, r7 and r8",
     kShared, EachNode<R2>},
    {"stands-on-a-node", "nd is not bottom", kEveryStep,
     EachWorker<StandsOnANode>},
    {"descends-past-other-keys",
     "at c1 Key(nd) is not k, and at d1 and i1 only if nd is removed",
     kEveryStep, EachWorker<DescendsPastOtherKeys>},
    {"found-its-key", "at c2, d2 and i2, Key(nd) = k", kEveryStep,
     EachWorker<FoundItsKey>},
    {"holds-its-lock", "at d2, i2 and i3 the worker has locked nd", kEveryStep,
     EachWorker<HoldsItsLock>},
    {"fell-off-the-tree", "at i3, Key(nd) is not k and nxt is bottom",
     kEveryStep, EachWorker<FellOffTheTree>},
    {"rotation-holds-three",
     "at f6 to f9, prt, n and r = Right(n) are locked and not removed", kShared,
     InRotation<6, 9, RotationHoldsThree>},
    {"n-under-parent", "at f6 to f8, n = LR(prt, lft)", kShared,
     InRotation<6, 8, NUnderParent>},
    {"inner-as-read", "at f6, Left(r) = rl0", kShared,
     InRotation<6, 6, InnerAsRead>},
    {"outer-as-read", "at f6 and f7, Left(n) = l0", kShared,
     InRotation<6, 7, OuterAsRead>},
    {"clone-in-place",
     "at f7 to f9, Left(r) is another node with the key of n, not removed",
     kShared, InRotation<7, 9, CloneInPlace>},
    {"clone-inner-child", "at f7 to f9, Right(new) = rl0 unless rl0 is empty",
     kShared, InRotation<7, 9, CloneKeepsInner>,
     "at f7 to f9, Right(new) = rl0", InRotation<7, 9, CloneHasInner>},
    {"clone-outer-child", "at f7 to f9, Left(new) = l0 unless l0 is empty",
     kShared, InRotation<7, 9, CloneKeepsOuter>, "at f7 to f9, Left(new) = l0",
     InRotation<7, 9, CloneHasOuter>},
    {"clone-del", "at f7 and f8, Del(new) = Del(n)", kShared,
     InRotation<7, 8, CloneHasDel>, "at f7 to f9, Del(new) = Del(n)",
     InRotation<7, 9, CloneHasDel>},
    {"n-leads-to-r", "at f8 and f9, Left(n) = r", kShared,
     InRotation<8, 9, NLeadsToR>},
    {"r-under-parent", "at f9, r = LR(prt, lft)", kShared,
     InRotation<9, 9, RUnderParent>},
    {"removal-holds-two",
     "at v6 to v9, prt and n are locked and not removed, and n is deleted",
     kShared, InRemoval<6, 9, RemovalHoldsTwo>},
    {"n-is-removable",
     "at v6, n = LR(prt, lft), and n points to child and to bottom", kShared,
     InRemoval<6, 6, NIsRemovable>},
    {"child-as-read",
     "at v6 and v7, child is Left(n), or Right(n) if that is empty", kShared,
     InRemoval<6, 7, ChildAsRead>},
    {"n-is-bypassed",
     "at v7 and v8, n and prt point to child, and prt not to n", kShared,
     InRemoval<7, 8, NIsBypassed>},
    {"n-leads-to-parent", "at v8 and v9, n points to prt", kShared,
     InRemoval<8, 9, NLeadsToParent>},
    {"key-is-immutable", "no step changes a key", kShared,
     EachOldNode<KeyIsImmutable>},
    {"rem-is-forever", "a removed node stays so, and a new node is not removed",
     kShared, RemIsForever},
    {"workers-only-add-leaves",
     "a worker changes a link only at i3, from empty to a new leaf", kShared,
     WorkersOnlyAddLeaves},
    {"only-n-disconnects",
     "only n ceases to be path-connected, and only by f8, r8 or v6", kShared,
     EachOldNode<OnlyNDisconnects>},
    {"stays-k-connected",
     "a k-connected node stays so while it is path-connected", kShared,
     EachOldNode<StaysKConnected>},
    {"stays-disconnected", "a node that is not path-connected stays so",
     kShared, EachOldNode<StaysDisconnected>},
    {"removed-keeps-children", "a removed node's children do not change",
     kShared, EachOldNode<RemovedKeepsChildren>},
    {"disconnected-before-removed",
     "a node is marked removed only after it is disconnected", kShared,
     EachOldNode<DisconnectedBeforeRemoved>},
    {"disconnected-keeps-del", "a disconnected node's del does not change",
     kShared, EachOldNode<DisconnectedKeepsDel>},
    {"leaves-potentially-connected",
     "a node that ceases to be k-connected is potentially so, and for its own "
     "key both children are k-connected",
     kShared, EachOldNode<LeavesPotentiallyConnected>},
    {"stays-potentially-connected",
     "a disconnected node that is potentially k-connected stays so, unless k "
     "is attached on the other side of prt during a removal",
     kShared, EachOldNode<StaysPotentiallyConnected<false>>,
     "a disconnected node that is potentially k-connected stays so",
     EachOldNode<StaysPotentiallyConnected<true>>},
    {"new-child-leads-back",
     "a disconnected node's new child is k-connected wherever its other child "
     "is, unless that one is empty",
     kShared, EachOldNode<NewChildLeadsBack<false>>,
     "a disconnected node's new child is k-connected wherever its other child "
     "is",
     EachOldNode<NewChildLeadsBack<true>>},
    {"scanning-theorem",
     "at some moment since the call, nxt was k-connected with the del that it "
     "has now",
     kEveryStep, ScanningTheorem},
    {"Ret1",
     "contains changes nothing, and returns what Set(M) said at some moment",
     kEveryStep, OnReturn<kSetContains, Ret1>},
    {"Ret2",
     "delete takes k out of Set(M) in one step, or changes nothing and saw it "
     "absent",
     kEveryStep, OnReturn<kSetDelete, Ret2>},
    {"Ret3",
     "insert puts k in Set(M) in one step, or changes nothing and saw it "
     "present",
     kEveryStep, OnReturn<kSetInsert, Ret3>},
    {"Ret4", "no step of Sys changes Set(M)", kShared, Ret4},
});

}  // namespace

std::span<const Claim> Claims() { return kClaims; }

}  // namespace linstress
