// Changes that look like faults and leave the CF tree linearizable. Reporting
// one of them is a false alarm.

#ifndef LINSTRESS_LIB_FAULTS_HARMLESS_H_
#define LINSTRESS_LIB_FAULTS_HARMLESS_H_

#include "lib/faults/test_tree.h"

namespace linstress::faults {

struct RestartFromRoot : Change<RestartFromRoot> {
  static Outcome Backtrack(Node& /*nd*/, Node& root, NodeLock& /*lock*/,
                           Site site) {
    TestSync::Yield(site);
    return Outcome::GoOn(&root);
  }
};

struct BacktrackLeft : Change<BacktrackLeft> {
  static Outcome Backtrack(Node& nd, Node& /*root*/, NodeLock& /*lock*/,
                           Site site) {
    return Outcome::GoOn(nd.child[kLeft].load(site));
  }
};

struct ParentUnlocked : Change<ParentUnlocked> {
  static NodeLock LockParent(Node& /*prt*/) { return {}; }
};

struct RemFirst : Change<RemFirst> {
  static Node* RotateLocked(const Rotation& m) {
    for (const auto step : {F9, F6, F7, F8}) step(m);
    return &m.n;
  }
  static void RemoveLocked(const Removal& m) {
    for (const auto step : {V9, V6, V7, V8}) step(m);
  }
};

struct RotateF8BeforeF7 : Change<RotateF8BeforeF7> {
  static Node* RotateLocked(const Rotation& m) {
    for (const auto step : {F6, F8, F7, F9}) step(m);
    return &m.n;
  }
};

struct RemoveBacklinksFirst : Change<RemoveBacklinksFirst> {
  static void RemoveLocked(const Removal& m) {
    for (const auto step : {V7, V8, V6, V9}) step(m);
  }
};

}  // namespace linstress::faults

#endif  // LINSTRESS_LIB_FAULTS_HARMLESS_H_
