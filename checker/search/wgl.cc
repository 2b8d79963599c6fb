#include "checker/search/wgl.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <utility>

#include "checker/search/partitions.h"
#include "checker/search/timeline.h"
#include "checker/search/visited.h"
#include "checker/util/machine.h"

namespace linstress {
namespace {

using Role = Timeline::Role;

// Invariant: between steps no unplaced read is legal, and the operation due at
// `position_` is unplaced.
class Wgl {
 public:
  Wgl(std::span<const Interval> intervals, StateMachine& machine,
      Budget& budget, const SearchOptions& options)
      : intervals_(intervals),
        machine_(machine),
        budget_(budget),
        options_(options),
        timeline_(intervals, machine),
        words_((timeline_.slots + 63) / 64),
        holder_(timeline_.slots),
        unplaced_(words_),
        reads_(words_),
        spent_(timeline_.guards.size()),
        visited_(words_, timeline_.guards) {
    ReserveLarge(path_, intervals.size());
    ReserveLarge(frames_, intervals.size() / 2);
  }

  SearchResult Run(std::span<const State> starts) {
    for (const State start : starts) {
      if (SearchFrom(start)) {
        if (options_.order != nullptr) *options_.order = path_;
        return {{true}};
      }
      if (stop_ != Stop::kNone) return {{}, stop_};
    }
    return {{false, timeline_.positions[furthest_].due}};
  }

 private:
  // A configuration with more than one way on. Its unplaced slots are in
  // `saved_`.
  struct Frame {
    State state;
    uint32_t position;
    uint32_t path_size;
    // 0 is the operation due, then come the slots, then the pools.
    uint32_t next_choice;
    uint32_t next_way = 0;
  };

  bool SearchFrom(State start) {
    GoBackTo({start, 0, 0, 0}, /*called=*/0);
    std::fill(unplaced_.begin(), unplaced_.end(), 0);
    Arrive();
    Advance();
    while (position_ < timeline_.positions.size()) {
      if (!WithinLimits()) return false;
      if (!HasAlternatives()) {
        if (Place(Due())) continue;
      } else if (!visited_.Covers(Here())) {
        // With pools a path can lead to a configuration that its own start
        // covers. Without them only a dead end is worth remembering.
        if (!timeline_.pools.empty()) Remember();
        frames_.push_back({state_, position_, Size(path_), 0});
        for (const uint64_t word : unplaced_) saved_.push_back(word);
        if (PlaceNextChoice()) continue;
      }
      if (!Backtrack()) return false;
    }
    return true;
  }

  bool Backtrack() {
    while (!frames_.empty()) {
      const Frame& frame = frames_.back();
      GoBackTo(frame, timeline_.positions[frame.position].called);
      std::copy_n(&saved_[saved_.size() - words_], words_, unplaced_.begin());
      if (PlaceNextChoice()) return true;
      if (timeline_.pools.empty()) Remember();
      frames_.pop_back();
      saved_.resize(saved_.size() - words_);
    }
    return false;
  }

  bool PlaceNextChoice() {
    const uint32_t& next = frames_.back().next_choice;
    if (next == 0 && PlaceNextWay(Due())) return true;
    while (next <= timeline_.slots) {
      const uint32_t slot = next - 1;
      if (!IsUnplacedUpdate(slot) || holder_[slot] == Due() ||
          HasMoreUrgentTwin(slot)) {
        ++frames_.back().next_choice;
      } else if (PlaceNextWay(holder_[slot])) {
        return true;
      }
    }
    while (next <= timeline_.slots + timeline_.pools.size()) {
      const Timeline::Pool& pool = timeline_.pools[next - 1 - timeline_.slots];
      // Pools are numbered by their first calls.
      if (pool.members[0] >= called_) break;
      const uint32_t spent = pool.Spent(spent_.data());
      if (spent == pool.members.size() || pool.members[spent] >= called_) {
        ++frames_.back().next_choice;
      } else if (PlaceNextWay(pool.members[spent])) {
        return true;
      }
    }
    return false;
  }

  // Moves on to the next choice when this one has no ways left.
  bool PlaceNextWay(uint32_t index) {
    Frame& frame = frames_.back();
    const uint32_t ways = machine_.Ways(Op(index), state_);
    while (frame.next_way + 1 < ways) {
      if (Place(index, frame.next_way++)) return true;
    }
    ++frame.next_choice;
    return Place(index, std::exchange(frame.next_way, 0));
  }

  // Places an update if it is legal, and goes as far as that allows.
  bool Place(uint32_t index, uint32_t way = 0) {
    const Timeline::Call& call = timeline_.calls[index];
    State next = state_;
    if (call.role == Role::kRead ||
        !(way == 0 ? machine_.Step(Op(index), next)
                   : machine_.StepOneWay(Op(index), way, next))) {
      return false;
    }
    if (call.role == Role::kOptional) {
      if (next == state_) return false;
      const Timeline::Pool& pool = timeline_.pools[call.place];
      spent_[pool.word] += uint64_t{1} << pool.shift;
      path_.push_back(index);
    } else {
      MarkPlaced(call.place);
    }
    state_ = next;
    if (options_.watch) options_.watch(position_, state_, false);
    for (size_t word = 0; word < words_; ++word) {
      for (uint64_t bits = unplaced_[word] & reads_[word]; bits != 0;
           bits &= bits - 1) {
        TryRead(word * 64 + std::countr_zero(bits));
      }
    }
    Advance();
    return true;
  }

  void TryRead(uint32_t slot) {
    State unchanged = state_;
    if (machine_.Step(Op(holder_[slot]), unchanged)) MarkPlaced(slot);
  }

  void MarkPlaced(uint32_t slot) {
    unplaced_[slot / 64] &= ~Bit(slot);
    path_.push_back(holder_[slot]);
  }

  // Passes the deadlines of placed operations.
  void Advance() {
    while (position_ < timeline_.positions.size() &&
           !Test(unplaced_, timeline_.calls[Due()].place)) {
      ++position_;
      ++steps_;
      Arrive();
    }
    furthest_ = std::max(furthest_, position_);
  }

  void Arrive() {
    if (position_ == timeline_.positions.size()) return;
    if (options_.watch) options_.watch(position_, state_, true);
    for (; called_ < timeline_.positions[position_].called; ++called_) {
      const Timeline::Call& call = timeline_.calls[called_];
      if (call.role > Role::kRead) continue;
      Seat(call.place, called_);
      unplaced_[call.place / 64] |= Bit(call.place);
      if (call.role == Role::kRead) TryRead(call.place);
    }
  }

  void GoBackTo(const Frame& frame, uint32_t called) {
    while (called_ > called) {
      const Timeline::Call& call = timeline_.calls[--called_];
      if (call.role <= Role::kRead) Seat(call.place, call.previous);
    }
    for (; path_.size() > frame.path_size; path_.pop_back()) {
      const Timeline::Call& call = timeline_.calls[path_.back()];
      if (call.role != Role::kOptional) continue;
      const Timeline::Pool& pool = timeline_.pools[call.place];
      spent_[pool.word] -= uint64_t{1} << pool.shift;
    }
    position_ = frame.position;
    state_ = frame.state;
  }

  void Seat(uint32_t slot, uint32_t index) {
    holder_[slot] = index;
    const bool read = timeline_.calls[index].role == Role::kRead;
    reads_[slot / 64] =
        (reads_[slot / 64] & ~Bit(slot)) | (read ? Bit(slot) : 0);
  }

  bool HasAlternatives() const {
    if (!timeline_.pools.empty() && timeline_.pools[0].members[0] < called_) {
      return true;
    }
    const uint32_t due = timeline_.calls[Due()].place;
    for (size_t word = 0; word < words_; ++word) {
      const uint64_t others = word == due / 64 ? ~Bit(due) : ~uint64_t{0};
      if ((unplaced_[word] & ~reads_[word] & others) != 0) return true;
    }
    return machine_.Ways(Op(Due()), state_) > 1;
  }

  // Of identical open updates, the one that returns first may as well go first.
  bool HasMoreUrgentTwin(uint32_t slot) const {
    const uint32_t index = holder_[slot];
    for (size_t word = 0; word < words_; ++word) {
      for (uint64_t bits = unplaced_[word] & ~reads_[word]; bits != 0;
           bits &= bits - 1) {
        const uint32_t other = holder_[word * 64 + std::countr_zero(bits)];
        if (std::pair(intervals_[other].deadline, other) <
                std::pair(intervals_[index].deadline, index) &&
            Signature(Op(other), timeline_.threads_differ) ==
                Signature(Op(index), timeline_.threads_differ)) {
          return true;
        }
      }
    }
    return false;
  }

  void Remember() {
    if (visited_.full()) {
      if (!claim_.Resize(Bytes() + visited_.bytes_to_grow())) {
        stop_ = Stop::kMemory;
        return;
      }
      visited_.MakeRoom(Floor());
    }
    visited_.Add(Here());
  }

  // The earliest position that a choice not yet tried starts from.
  uint32_t Floor() const {
    const size_t choices = timeline_.slots + timeline_.pools.size();
    const auto open = std::find_if(
        frames_.begin(), frames_.end(),
        [&](const Frame& frame) { return frame.next_choice <= choices; });
    return open == frames_.end() ? position_ : open->position;
  }

  bool WithinLimits() {
    constexpr uint64_t kStepsBetweenPolls = 1024;
    if (++steps_ >= next_poll_ && stop_ == Stop::kNone) {
      next_poll_ = steps_ + kStepsBetweenPolls;
      stop_ = budget_.Poll();
      if (!claim_.Resize(Bytes())) stop_ = Stop::kMemory;
      if (stop_ == Stop::kNone && steps_ > options_.max_steps)
        stop_ = Stop::kSteps;
    }
    return stop_ == Stop::kNone;
  }

  size_t Bytes() const {
    constexpr size_t kPerInterval =
        sizeof(Timeline::Call) + sizeof(Timeline::Position) + sizeof(uint32_t);
    return intervals_.size() * kPerInterval +
           2 * (frames_.size() * sizeof(Frame) +
                saved_.size() * sizeof(uint64_t)) +
           visited_.bytes() + machine_.MemoryBytes();
  }

  static uint64_t Bit(uint32_t slot) { return uint64_t{1} << slot % 64; }
  static bool Test(const std::vector<uint64_t>& bits, uint32_t slot) {
    return (bits[slot / 64] & Bit(slot)) != 0;
  }
  static uint32_t Size(const std::vector<uint32_t>& list) {
    return list.size();
  }

  bool IsUnplacedUpdate(uint32_t slot) const {
    return Test(unplaced_, slot) && !Test(reads_, slot);
  }
  uint32_t Due() const { return timeline_.positions[position_].due; }
  const Operation& Op(uint32_t index) const {
    return *intervals_[index].operation;
  }
  Visited::Configuration Here() const {
    return {position_, state_, unplaced_.data(), spent_.data()};
  }

  const std::span<const Interval> intervals_;
  StateMachine& machine_;
  Budget& budget_;
  const SearchOptions& options_;
  const Timeline timeline_;
  const size_t words_;

  uint32_t position_ = 0;
  uint32_t called_ = 0;
  State state_;
  std::vector<uint32_t> holder_;
  std::vector<uint64_t> unplaced_;
  std::vector<uint64_t> reads_;
  std::vector<uint64_t> spent_;
  std::vector<uint32_t> path_;

  std::vector<Frame> frames_;
  std::vector<uint64_t> saved_;
  Visited visited_;
  uint32_t furthest_ = 0;

  Budget::Claim claim_{budget_};
  uint64_t steps_ = 0;
  uint64_t next_poll_ = 0;
  Stop stop_ = Stop::kNone;
};

// Nothing if the machine does not look ahead.
std::optional<SearchResult> SearchAhead(std::span<const Interval> intervals,
                                        StateMachine& machine,
                                        std::span<const State> starts,
                                        Budget& budget,
                                        const SearchOptions& options) {
  if (!machine.LookAhead(intervals)) return std::nullopt;
  const SearchResult result =
      Search(intervals, machine, starts, budget, options);
  machine.LookAhead({});
  return result;
}

// By the machine's own procedure, if it has one for each start.
std::optional<Decision> Monitor(std::span<const Interval> intervals,
                                StateMachine& machine,
                                std::span<const State> starts,
                                std::vector<uint32_t>* order) {
  std::optional<Decision> best;
  for (const State start : starts) {
    if (order != nullptr) order->clear();
    const std::optional<Decision> decision =
        machine.Decide(intervals, start, order);
    if (!decision || decision->linearizable) return decision;
    if (!best || decision->blocked == Decision::kNotLocated ||
        (best->blocked != Decision::kNotLocated &&
         intervals[decision->blocked].deadline >
             intervals[best->blocked].deadline)) {
      best = decision;
    }
  }
  return best;
}

}  // namespace

SearchResult Search(std::span<const Interval> intervals, StateMachine& machine,
                    std::span<const State> starts, Budget& budget,
                    const SearchOptions& options) {
  return Wgl(intervals, machine, budget, options).Run(starts);
}

SearchResult Decide(Engine engine, std::span<const Interval> intervals,
                    StateMachine& machine, std::span<const State> starts,
                    Budget& budget, const SearchOptions& options) {
  if (engine == Engine::kAuto) {
    if (const std::optional<Decision> decision =
            Monitor(intervals, machine, starts, options.order))
      return {*decision};
  }
  std::optional<SearchResult> result =
      SearchAhead(intervals, machine, starts, budget, options);
  if (!result) return Search(intervals, machine, starts, budget, options);
  // Looking ahead fails early, at an operation that is legal so far.
  result->decision.blocked = Decision::kNotLocated;
  return *result;
}

size_t Locate(const Decision& decision, Engine engine,
              std::span<const Interval> intervals, StateMachine& machine,
              std::span<const State> starts, Budget& budget) {
  if (decision.blocked != Decision::kNotLocated) return decision.blocked;
  return FirstFailing(intervals, [&](std::span<const Interval> prefix) {
    return Decide(engine, prefix, machine, starts, budget,
                  {.max_steps = 1'000'000 + 100 * intervals.size()})
        .violation();
  });
}

}  // namespace linstress
