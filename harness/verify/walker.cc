#include "harness/verify/walker.h"

#include <unistd.h>

#include <utility>

#include "harness/util/random.h"

namespace linstress {
namespace {

// A process is replaced when its executions have left this much behind.
constexpr size_t kMostBytesKept = size_t{64} << 20;
constexpr useconds_t kWaitForWork = 50;

// The piece's last level is that of the node's parent.
SearchPosition PositionOfLastVisit(const Piece& piece) {
  SearchPosition position = {piece.body};
  for (const Piece::Level& level : piece.levels)
    position.push_back(level.next - 1);
  return position;
}

}  // namespace

bool Shard::Owns(const Piece& piece) const {
  if (count == 1 || piece.levels.size() > depth) return true;
  uint64_t digest = 0;
  for (const uint64_t number : PositionOfLastVisit(piece))
    digest = SubSeed(digest, number);
  return digest % count == static_cast<uint64_t>(index);
}

std::optional<Recorded> Walker::Run() {
  counts_.has_more = false;
  if (std::optional<Recorded> failed = trials_.WarmUpFailure()) {
    queue_.EndAt({}, process_);
    return failed;
  }
  // More warm-ups would change the state that each execution starts from.
  counts_.met.warm_statics |=
      task_.isolates ? !trials_.runner().is_free_form() : trials_.HasFirstUse();
  while (!queue_.paused() && !trials_.refused()) {
    bool may_come = false;
    if (std::optional<Piece> piece = queue_.Take(may_come)) {
      if (Walk(*std::move(piece)) == Next::kEndProcess)
        return std::move(failure_);
    } else if (may_come) {
      trials_.Beat();
      usleep(kWaitForWork);
    } else {
      break;
    }
  }
  return std::nullopt;
}

Walker::Next Walker::End(const Piece& piece, Visit::Kind kind,
                         const std::string& obstacle) {
  if (queue_.EndAt(PositionOfLastVisit(piece), process_)) {
    counts_.end = kind;
    counts_.obstacle.Set(obstacle);
  } else {
    failure_.reset();
  }
  queue_.Finish(std::nullopt);
  return Next::kEndProcess;
}

Walker::Next Walker::Fail(const Piece& piece, Recorded failure) {
  failure_ = std::move(failure);
  return End(piece, Visit::Kind::kFailed, "");
}

void Walker::Count(Visit visit) {
  if (visit.kind == Visit::Kind::kComplete) {
    ++counts_.executions;
    counts_.operations += visit.operations;
  }
  counts_.blocked += visit.kind == Visit::Kind::kBlocked ? 1 : 0;
  if (visit.needs_fence)
    counts_.excused.Set(Name(FailureKind::kNonLinearizable));
  if (!walk_.waiting_site().empty())
    counts_.waiting_site.Set(walk_.waiting_site());
  const Director::Report& report = walk_.last_report();
  const ExecutionSummary& summary = trials_.execution().summary();
  counts_.met |= {.could_reuse_memory = summary.could_reuse_memory,
                  .freed_among_threads = summary.freed_among_threads,
                  .spurious_chance = report.met_spurious_chance,
                  .timeout = report.met_timeout,
                  .long_timeout = summary.held_back_long_timeout,
                  .idle_timeout = summary.held_back_short_timeout,
                  .endless_timeout = summary.ignored_a_timeout,
                  .end_of_window = report.met_end_of_window,
                  .clock = report.read_clock,
                  .entropy = summary.drew_entropy,
                  .assumed_fence = summary.assumed_fence,
                  .foiled_retries = report.cut_retries,
                  .weak_orders = summary.has_weak_orders};
}

// Returns whether the piece has anything left.
bool Walker::Rise(Piece& piece) {
  while (!piece.levels.empty() &&
         piece.levels.back().next == piece.levels.back().end) {
    piece.levels.pop_back();
    walk_.Ascend();
  }
  return !piece.levels.empty();
}

// The walk has just come to a new node.
Walker::Next Walker::Enter(Piece& piece, Visit visit) {
  if (visit.kind == Visit::Kind::kFailed)
    return Fail(piece, std::move(walk_.failure()));
  if (visit.kind >= Visit::Kind::kObstructed)
    return End(piece, visit.kind, walk_.reason());
  static_assert(WorkQueue::kMostLevels == 2000);
  if (piece.levels.size() == WorkQueue::kMostLevels)
    return End(piece, Visit::Kind::kObstructed,
               "the search has over 2,000 levels of choices, as when threads "
               "keep each other going round their loops");
  if (!walk_.passed_over().empty()) {
    counts_.passed_over.Set(walk_.passed_over());
    counts_.met.failure_past_a_bound = true;
  }
  if (task_.shard.Owns(piece)) {
    Count(visit);
    counts_.programs += piece.levels.empty() ? 1 : 0;
  }
  const bool is_excused = visit.kind == Visit::Kind::kExcused;
  const uint32_t children = walk_.children();
  piece.levels.push_back({children, 0, is_excused ? 0 : children});
  if (is_excused) counts_.excused.Set(walk_.reason());
  if (!is_excused && Heap::Get().kept_bytes() < kMostBytesKept)
    return Next::kGoOn;
  counts_.has_more = true;
  queue_.Finish(Rise(piece) ? std::optional(piece) : std::nullopt);
  return Next::kEndProcess;
}

// These nodes were counted by whoever first came to them.
Walker::Next Walker::Descend(const Piece& piece) {
  for (size_t i = 0; i < piece.levels.size(); ++i) {
    const Visit visit = i == 0 ? walk_.VisitRoot()
                               : walk_.VisitChild(piece.levels[i - 1].next - 1);
    if (visit.ends_walk() || walk_.children() != piece.levels[i].children) {
      return visit.kind == Visit::Kind::kObstructed
                 ? End({piece.body}, visit.kind, walk_.reason())
                 : End({piece.body}, Visit::Kind::kDiffered, kDoesNotRepeat);
    }
  }
  return Next::kGoOn;
}

// The branches nearest the root have the most below them.
void Walker::GiveAway(Piece& piece) {
  Piece gift{piece.body};
  for (Piece::Level& level : piece.levels) {
    const uint32_t kept = &level == &piece.levels.back() ? 1 : 0;
    if (level.next + kept >= level.end) {
      gift.levels.push_back({level.children, level.next, level.next});
      continue;
    }
    const uint32_t middle = level.next + (level.end - level.next + kept) / 2;
    gift.levels.push_back(
        {level.children, middle, std::exchange(level.end, middle)});
    return queue_.Give(gift);
  }
}

Walker::Next Walker::Walk(Piece piece) {
  const Shard& shard = task_.shard;
  const bool is_wanted = !queue_.IsPastEnd(piece.Start()) &&
                         (shard.depth > 0 || shard.Owns(piece));
  const Body body = is_wanted ? task_.bodies->Get(piece.body) : nullptr;
  if (body == nullptr) {
    trials_.Beat();
    queue_.Finish(std::nullopt);
    return Next::kGoOn;
  }
  walk_.SetBody(body, task_.setting);
  if (std::optional<Recorded> failed = trials_.WarmUpFailure())
    return Fail(piece, *std::move(failed));
  if ((piece.levels.empty() ? Enter(piece, walk_.VisitRoot())
                            : Descend(piece)) == Next::kEndProcess)
    return Next::kEndProcess;
  // A slice could otherwise be spent on coming down to where the last one
  // ended.
  for (auto visits_owed = std::ssize(piece.levels); Rise(piece);
       --visits_owed) {
    if (queue_.wants_attention()) [[unlikely]] {
      if (queue_.paused() && visits_owed <= 0) {
        queue_.Finish(piece);
        return Next::kGoOn;
      }
      if (queue_.has_end() && queue_.IsPastEnd(piece.Start())) break;
      if (queue_.wants_work()) GiveAway(piece);
    }
    const uint32_t child = piece.levels.back().next++;
    if (piece.levels.size() == shard.depth && !shard.Owns(piece)) continue;
    if (Enter(piece, walk_.VisitChild(child)) == Next::kEndProcess)
      return Next::kEndProcess;
  }
  queue_.Finish(std::nullopt);
  return Next::kGoOn;
}

}  // namespace linstress
