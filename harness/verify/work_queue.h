// The work that the processes of a search share. It is valid when all zero, so
// it can be in shared memory.
//
// Thread safety: any process may call any method.

#ifndef LINSTRESS_HARNESS_VERIFY_WORK_QUEUE_H_
#define LINSTRESS_HARNESS_VERIFY_WORK_QUEUE_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "harness/verify/piece.h"

namespace linstress {

class WorkQueue {
 public:
  static constexpr int kMostProcesses = 64;
  static constexpr size_t kMostLevels = 2000;
  // Each process puts back what it took, and gives away one more at a time.
  static constexpr size_t kMostPieces = 4 * kMostProcesses;

  // The bodies from `next_body` up to `bodies` have not been begun.
  void Fill(uint64_t next_body, uint64_t bodies,
            const std::vector<Piece>& pieces);

  // Returns the first work there is. If there is none, `may_come` says whether
  // another process still has some. A piece must be given to Finish.
  std::optional<Piece> Take(bool& may_come);
  // Whatever is left of it goes back.
  void Finish(const std::optional<Piece>& rest);
  void Give(const Piece& piece);

  // Nothing after this position is wanted. Returns whether it is the first
  // such.
  bool EndAt(const SearchPosition& position, int process);
  bool IsPastEnd(const SearchPosition& position);
  void Pause() { Raise(kPaused); }

  // It is cheap, and is false unless one of the next three is true.
  bool wants_attention() const {
    return signals_.load(std::memory_order_relaxed) != 0;
  }
  bool paused() const { return (signals_ & kPaused) != 0; }
  bool has_end() const { return (signals_ & kHasEnd) != 0; }
  bool wants_work() const { return (signals_ & kWantsWork) != 0; }

  // These are for when the processes have ended.
  uint64_t next_body() const { return next_body_; }
  std::vector<Piece> pieces() const;
  // This process came to the end.
  int ender() const { return ender_; }
  SearchPosition end() const {
    return {end_.begin(), end_.begin() + end_size_};
  }

 private:
  enum Signal : uint8_t { kPaused = 1, kHasEnd = 2, kWantsWork = 4 };

  struct Slot {
    uint64_t body;
    size_t depth;
    std::array<Piece::Level, kMostLevels> levels;
  };

  class Guard;

  void Raise(Signal signal) { signals_ |= signal; }
  void Put(const Piece& piece);
  static Piece PieceIn(const Slot& slot);

  alignas(64) std::atomic<uint8_t> signals_;
  alignas(64) std::atomic<bool> locked_;
  uint64_t next_body_;
  uint64_t bodies_;
  int busy_;
  size_t size_;
  std::array<Slot, kMostPieces> slots_;
  int ender_;
  ptrdiff_t end_size_;
  std::array<uint64_t, kMostLevels + 1> end_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_WORK_QUEUE_H_
