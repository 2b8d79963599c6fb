// A part of the search of one body, which any process can take up.

#ifndef LINSTRESS_HARNESS_VERIFY_PIECE_H_
#define LINSTRESS_HARNESS_VERIFY_PIECE_H_

#include <cstdint>
#include <vector>

namespace linstress {

// This is a body's number, and then a path down its tree of graphs. A search by
// one process would come to positions in their order.
using SearchPosition = std::vector<uint64_t>;

struct Piece {
  // A node has `children`, and those from `next` up to `end` are still to do.
  struct Level {
    uint32_t children;
    uint32_t next;
    uint32_t end;
  };

  // Returns the position of the first node that is still to do.
  SearchPosition Start() const {
    SearchPosition position = {body};
    for (const Level& level : levels) position.push_back(level.next - 1);
    if (!levels.empty()) position.back() = levels.back().next;
    return position;
  }

  uint64_t body = 0;
  // The first is of the root, and each later one is of the child before its
  // parent's `next`. With none, the piece is the whole tree.
  std::vector<Level> levels = {};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_PIECE_H_
