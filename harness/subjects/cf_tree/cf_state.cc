#include "harness/subjects/cf_tree/cf_state.h"

namespace linstress {

void CfState::Derive() {
  for (int x = 0; x < size; ++x) reachable[x] = Bit(x);
  for (bool grew = true; grew;) {
    grew = false;
    for (int x = size - 1; x >= 0; --x) {
      const Bits wider =
          reachable[x] | reachable[Left(x)] | reachable[Right(x)];
      grew |= wider != reachable[x];
      reachable[x] = wider;
    }
  }
  set = 0;
  for (int k = 0; k < keys; ++k) {
    search_path[k] = 0;
    for (NodeId x = kRoot; !Has(search_path[k], x);) {
      search_path[k] |= Bit(x);
      if (Key(x) != k)
        x = k < Key(x) ? Left(x) : Right(x);
      else if (!Del(x))
        set |= Bit(k);
    }
  }
}

bool CfState::TreeLike(NodeId x) const {
  if (x == kRoot || x == kBottom) return true;
  return All(reachable[Left(x)] & ~Bit(kBottom),
             [&](NodeId y) { return Key(y) < Key(x); }) &&
         All(reachable[Right(x)] & ~Bit(kBottom),
             [&](NodeId y) { return Key(y) > Key(x); });
}

bool CfState::Confluent(NodeId x) const {
  int parents = 0;
  for (int y = 0; y < size; ++y)
    parents += PathConnected(y) && PointsTo(y, x) ? 1 : 0;
  return x != kBottom && parents > 1;
}

bool CfState::Pt3(NodeId x, int k) const {
  if (!Rem(x)) return false;
  // A removed node's children are equal, so the sequence has no forks.
  for (int hops = 0; hops < size && Rem(x); ++hops) x = Right(x);
  return !Rem(x) && (Pt1(x, k) || Pt2(x, k));
}

}  // namespace linstress
