// Lowe's memoization: the configurations that the search need not try again.
//
// A configuration is a position, a state, the open slots not yet placed, and
// how many of each pool were spent. Entries are compared whole, so a hash
// collision costs only time. An entry also covers configurations that spent
// more from the pools, since those have fewer ways to go on.

#ifndef LINSTRESS_CHECKER_SEARCH_VISITED_H_
#define LINSTRESS_CHECKER_SEARCH_VISITED_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "linstress/model.h"

namespace linstress {

class Visited {
 public:
  struct Configuration {
    uint64_t Head() const {
      return uint64_t{position} << 8 | static_cast<uint8_t>(state.type);
    }

    uint32_t position;
    State state;
    const uint64_t* unplaced;
    const uint64_t* spent;
  };

  Visited(size_t slot_words, std::span<const uint64_t> guards)
      : slot_words_(slot_words),
        guards_(guards),
        stride_(kHeader + slot_words + guards.size()) {}

  bool Covers(const Configuration& c) const {
    if (size_ == 0) return false;
    for (uint32_t at = buckets_[Bucket(c.Head(), c.state.bits, c.unplaced)];
         at != kEnd;) {
      const uint64_t* entry = &entries_[at * stride_];
      if (Matches(entry, c)) return true;
      at = entry[0];
    }
    return false;
  }

  bool full() const { return size_ == buckets_.size(); }

  // Requires !full().
  void Add(const Configuration& c) {
    entries_.insert(entries_.end(),
                    {0, c.Head(), static_cast<uint64_t>(c.state.bits)});
    entries_.insert(entries_.end(), c.unplaced, c.unplaced + slot_words_);
    entries_.insert(entries_.end(), c.spent, c.spent + guards_.size());
    Link(size_++);
  }

  // Forgets what lies before `floor`, which no path will come back to, and
  // grows if that leaves too little room.
  void MakeRoom(uint32_t floor) {
    size_t kept = 0;
    for (size_t at = 0; at < size_; ++at) {
      const uint64_t* entry = &entries_[at * stride_];
      if (entry[1] >> 8 < floor) continue;
      if (kept != at) std::copy_n(entry, stride_, &entries_[kept * stride_]);
      ++kept;
    }
    size_ = kept;
    entries_.resize(size_ * stride_);
    const size_t room =
        2 * size_ >= buckets_.size() ? Doubled() : buckets_.size();
    entries_.reserve(room * stride_);
    buckets_.assign(room, kEnd);
    for (size_t at = 0; at < size_; ++at) Link(at);
  }

  size_t bytes() const { return BytesFor(buckets_.size()); }
  // The most that MakeRoom holds at once.
  size_t bytes_to_grow() const {
    return Doubled() >= kEnd ? SIZE_MAX / 4 : BytesFor(Doubled());
  }

 private:
  // The next entry in the bucket, Head(), and the state's bits.
  static constexpr size_t kHeader = 3;
  static constexpr uint32_t kEnd = UINT32_MAX;

  size_t Doubled() const { return std::max<size_t>(64, 2 * buckets_.size()); }
  size_t BytesFor(size_t entries) const {
    return entries * (stride_ * sizeof(uint64_t) + sizeof(uint32_t));
  }

  // Neighbouring positions get neighbouring buckets, for the cache's sake.
  size_t Bucket(uint64_t head, uint64_t state, const uint64_t* unplaced) const {
    constexpr uint64_t kOdd = 0x9E3779B97F4A7C15;
    uint64_t hash = state * kOdd;
    for (size_t i = 0; i < slot_words_; ++i) {
      hash = (hash ^ hash >> 29 ^ unplaced[i]) * kOdd;
    }
    return ((hash >> 32) + (head >> 8)) & (buckets_.size() - 1);
  }

  void Link(size_t at) {
    uint64_t* entry = &entries_[at * stride_];
    uint32_t& bucket = buckets_[Bucket(entry[1], entry[2], entry + kHeader)];
    entry[0] = bucket;
    bucket = at;
  }

  bool Matches(const uint64_t* entry, const Configuration& c) const {
    if (entry[1] != c.Head() ||
        entry[2] != static_cast<uint64_t>(c.state.bits)) {
      return false;
    }
    for (size_t i = 0; i < slot_words_; ++i) {
      if (entry[kHeader + i] != c.unplaced[i]) return false;
    }
    const uint64_t* spent = entry + kHeader + slot_words_;
    for (size_t i = 0; i < guards_.size(); ++i) {
      // A counter that is smaller than the entry's borrows its guard bit.
      if ((((c.spent[i] | guards_[i]) - spent[i]) & guards_[i]) != guards_[i]) {
        return false;
      }
    }
    return true;
  }

  const size_t slot_words_;
  const std::span<const uint64_t> guards_;
  const size_t stride_;
  size_t size_ = 0;
  std::vector<uint32_t> buckets_;
  std::vector<uint64_t> entries_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_VISITED_H_
