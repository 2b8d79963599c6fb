// Changes that break the CF tree, each by replacing one step.

#ifndef LINSTRESS_LIB_FAULTS_FAULTS_H_
#define LINSTRESS_LIB_FAULTS_FAULTS_H_

#include <cstdint>

#include "lib/faults/test_tree.h"

namespace linstress::faults {

struct DeleteIgnoresRem : Change<DeleteIgnoresRem> {
  static Outcome D2(Node& nd, Node& /*root*/) {
    const NodeLock lock(nd.mutex, "d2.lock", "d2.unlock");
    if (nd.del.load("d2.del")) return Outcome::Return(false);
    nd.del.store(true, "d2.mark");
    return Outcome::Return(true);
  }
};

struct InsertIgnoresRem : Change<InsertIgnoresRem> {
  static Outcome I2(Node& nd, Node& /*root*/) {
    const NodeLock lock(nd.mutex, "i2.lock", "i2.unlock");
    if (!nd.del.load("i2.del")) return Outcome::Return(false);
    nd.del.store(false, "i2.unmark");
    return Outcome::Return(true);
  }
};

struct InsertSkipsRecheck : Change<InsertSkipsRecheck> {
  static Outcome I3(Node& nd, Side side, const int64_t& k) {
    const NodeLock lock(nd.mutex, "i3.lock", "i3.unlock");
    return Attach(nd, side, k);
  }
};

struct ContainsChecksRem : Change<ContainsChecksRem> {
  static bool C2(Node& nd) {
    return !nd.del.load("c2") && !nd.rem.load("c2.rem");
  }
};

struct CloneDropsDel : Change<CloneDropsDel> {
  static bool CloneDel(Node& /*n*/) { return false; }
};

struct RotateSkipsF7 : Change<RotateSkipsF7> {
  static void F7(const Rotation& /*m*/) {}
};

struct RotateF7First : Change<RotateF7First> {
  static Node* RotateLocked(const Rotation& m) {
    for (const auto step : {F7, F6, F8, F9}) step(m);
    return &m.n;
  }
};

struct RotateF8First : Change<RotateF8First> {
  static Node* RotateLocked(const Rotation& m) {
    for (const auto step : {F8, F6, F7, F9}) step(m);
    return &m.n;
  }
};

struct RotateChildUnlocked : Change<RotateChildUnlocked> {
  static NodeLock LockChild(Node& /*r*/) { return {}; }
};

struct RotateUnlocksBeforeRem : Change<RotateUnlocksBeforeRem> {
  static void F9(const Rotation& m) {
    m.n_lock.unlock();
    CfSteps::F9(m);
  }
};

struct RotateInPlace : Change<RotateInPlace> {
  static Node* RotateLocked(const Rotation& m) {
    m.n.child[m.up].store(m.rl, m.Step("f6", "r6"));
    m.r.child[Other(m.up)].store(&m.n, m.Step("f7", "r7"));
    F8(m);
    return nullptr;
  }
};

struct RemoveSkipsBacklinks : Change<RemoveSkipsBacklinks> {
  static void RemoveLocked(const Removal& m) {
    V6(m);
    V9(m);
  }
};

// What is left is the policy's look at the node, which holds no lock.
struct RemoveChecksBeforeLock : Change<RemoveChecksBeforeLock> {
  static bool CanRemove(const Removal& /*m*/) { return true; }
};

struct BacktrackKeepsLock : Change<BacktrackKeepsLock> {
  static Outcome Backtrack(Node& nd, Node& root, NodeLock& lock, Site site) {
    lock.release();
    return CfSteps::Backtrack(nd, root, lock, site);
  }
};

struct FreeWithoutGrace : Change<FreeWithoutGrace> {
  static void Retire(Node* n, Epoch& /*epoch*/) { KeyedNode::Destroy(n); }
};

}  // namespace linstress::faults

#endif  // LINSTRESS_LIB_FAULTS_FAULTS_H_
