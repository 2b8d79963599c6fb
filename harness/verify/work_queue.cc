#include "harness/verify/work_queue.h"

#include <sched.h>

#include <algorithm>

namespace linstress {

class WorkQueue::Guard {
 public:
  explicit Guard(WorkQueue& queue) : locked_(queue.locked_) {
    while (locked_.exchange(true, std::memory_order_acquire)) sched_yield();
  }
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;
  ~Guard() { locked_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool>& locked_;
};

void WorkQueue::Fill(uint64_t next_body, uint64_t bodies,
                     const std::vector<Piece>& pieces) {
  next_body_ = next_body;
  bodies_ = bodies;
  for (const Piece& piece : pieces) Put(piece);
}

void WorkQueue::Put(const Piece& piece) {
  Slot& slot = slots_.at(size_++);
  slot.body = piece.body;
  slot.depth = piece.levels.size();
  std::copy(piece.levels.begin(), piece.levels.end(), slot.levels.begin());
  signals_ &= ~kWantsWork;
}

Piece WorkQueue::PieceIn(const Slot& slot) {
  return {slot.body,
          {slot.levels.begin(),
           slot.levels.begin() + static_cast<ptrdiff_t>(slot.depth)}};
}

std::vector<Piece> WorkQueue::pieces() const {
  std::vector<Piece> pieces;
  pieces.reserve(size_);
  for (size_t i = 0; i < size_; ++i) pieces.push_back(PieceIn(slots_[i]));
  return pieces;
}

std::optional<Piece> WorkQueue::Take(bool& may_come) {
  const Guard guard(*this);
  may_come = busy_ > 0;
  if (size_ > 0) {
    ++busy_;
    return PieceIn(slots_[--size_]);
  }
  if (next_body_ < bodies_ && !has_end()) {
    ++busy_;
    return Piece{next_body_++};
  }
  if (may_come) Raise(kWantsWork);
  return std::nullopt;
}

void WorkQueue::Finish(const std::optional<Piece>& rest) {
  const Guard guard(*this);
  if (rest) Put(*rest);
  --busy_;
}

void WorkQueue::Give(const Piece& piece) {
  const Guard guard(*this);
  Put(piece);
}

bool WorkQueue::EndAt(const SearchPosition& position, int process) {
  const Guard guard(*this);
  if (has_end() && end() < position) return false;
  std::copy(position.begin(), position.end(), end_.begin());
  end_size_ = std::ssize(position);
  ender_ = process;
  Raise(kHasEnd);
  return true;
}

bool WorkQueue::IsPastEnd(const SearchPosition& position) {
  const Guard guard(*this);
  return has_end() && end() < position;
}

}  // namespace linstress
