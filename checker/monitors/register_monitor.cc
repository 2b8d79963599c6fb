#include "checker/monitors/register_monitor.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "checker/search/witness.h"

namespace linstress {

void RegisterMonitor::Group::Add(Span span) {
  if (span.last < first_to_return.last) first_to_return = span;
  if (span.first >= last_called.first) last_called = span;
}

RegisterMonitor::RegisterMonitor(
    std::span<const Interval> intervals, State start,
    const std::function<Access(const Operation&)>& access)
    : intervals_(intervals), start_(start) {
  Gather(access);
  FindViolation();
}

void RegisterMonitor::Gather(
    const std::function<Access(const Operation&)>& access) {
  struct Uses {
    bool read = false;
    Moment write = kNone;
    Moment second_write = kNone;
    uint32_t group = kNone;
  };
  std::vector<Access> accesses;
  accesses.reserve(intervals_.size());
  absl::flat_hash_map<State, Uses> values = {{start_, {.write = kStart}}};
  values.reserve(intervals_.size() / 2);
  for (const Interval& interval : intervals_) {
    Access& done = accesses.emplace_back(access(*interval.operation));
    if (done.kind == Access::Kind::kRead && interval.optional) done = {};
    if (done.kind == Access::Kind::kNone) continue;
    Uses& uses = values[done.value];
    if (done.kind == Access::Kind::kRead) {
      uses.read = true;
    } else {
      (uses.write == kNone ? uses.write : uses.second_write) = accesses.size();
    }
  }
  const Moment never = intervals_.size() + 1;
  const auto add = [&](const Access& done, Span span) {
    Uses& uses = values.find(done.value)->second;
    const bool ambiguous = uses.read && uses.second_write != kNone;
    if (ambiguous && !twins_) twins_ = {uses.write, uses.second_write};
    const bool alone = ambiguous || !uses.read;
    const bool reads = done.kind == Access::Kind::kRead;
    if (alone && (reads || span.last == never)) return;
    if (alone || uses.group == kNone) {
      uses.group = groups_.size();
      groups_.push_back({done.value});
    }
    groups_[uses.group].Add(span);
    if (reads) {
      reads_.emplace_back(uses.write, span.first - 1);
    } else {
      groups_[uses.group].write = span;
    }
  };
  add({Access::Kind::kWrite, start_}, {kStart, kStart});
  for (Moment i = 0; i < intervals_.size(); ++i) {
    if (accesses[i].kind == Access::Kind::kNone) continue;
    add(accesses[i], {i + 1, intervals_[i].optional
                                 ? never
                                 : static_cast<Moment>(
                                       LastCalledDuring(intervals_, i) + 1)});
  }
}

void RegisterMonitor::FindViolation() {
  for (const Group& group : groups_) {
    if (!group.first_to_return.Precedes(group.write)) continue;
    unwritten_ = &group;
    return;
  }
  const auto middle = [](const Group& group) {
    return uint64_t{group.first_to_return.last} + group.last_called.first;
  };
  std::stable_sort(
      groups_.begin(), groups_.end(),
      [&](const Group& a, const Group& b) { return middle(a) < middle(b); });
  const Group* latest = groups_.data();
  for (const Group& group : groups_) {
    const bool later = group.last_called.first > latest->last_called.first;
    if (&group != latest && group.Precedes(*latest)) {
      // The initial value replaced nothing.
      const bool own = group.write.first == kStart ||
                       (later && latest->write.first != kStart);
      stale_ = own ? &group : latest;
      return;
    }
    if (later) latest = &group;
  }
}

std::optional<bool> RegisterMonitor::Decide(
    std::vector<uint32_t>* order) const {
  if (unwritten_ != nullptr || stale_ != nullptr) return false;
  if (twins_) return std::nullopt;
  if (order == nullptr) return true;
  std::vector<std::pair<Moment, uint32_t>> reads = reads_;
  std::sort(reads.begin(), reads.end());
  for (const Group& group : groups_) {
    if (group.write.first != kStart) order->push_back(group.write.first - 1);
    for (auto read = std::lower_bound(reads.begin(), reads.end(),
                                      std::pair(group.write.first, 0U));
         read != reads.end() && read->first == group.write.first; ++read) {
      order->push_back(read->second);
    }
  }
  return true;
}

std::string RegisterMonitor::WhyUndecided(const History& history) const {
  if (!twins_) return "";
  const std::string second =
      Mention(history, intervals_[twins_->second - 1].index);
  return twins_->first == kStart
             ? second + " writes the initial value again"
             : absl::StrCat(
                   Mention(history, intervals_[twins_->first - 1].index),
                   " and ", second, " write the same value");
}

// The first group between the stale one's write and its last read. One whose
// write alone shows that is easier to follow.
const RegisterMonitor::Group& RegisterMonitor::Replacement() const {
  const auto cost = [&](const Group& group) {
    return std::tuple(&group == stale_ || group.write.first == kStart ||
                          !stale_->Precedes(group) || !group.Precedes(*stale_),
                      !stale_->write.Precedes(group.write) ||
                          !group.write.Precedes(stale_->last_called),
                      group.first_to_return.last);
  };
  return *std::min_element(
      groups_.begin(), groups_.end(),
      [&](const Group& a, const Group& b) { return cost(a) < cost(b); });
}

Witness RegisterMonitor::Explain(const Partition& partition,
                                 const StateMachine& machine) const {
  const History& history = partition.history;
  std::vector<Moment> calls;
  const auto show = [&](Span span) {
    calls.push_back(span.first);
    return Mention(history, IntervalOf(span).index);
  };
  const Span read =
      unwritten_ != nullptr ? unwritten_->first_to_return : stale_->last_called;
  calls.push_back(read.first);
  std::string why;
  if (unwritten_ != nullptr) {
    why = unwritten_->write.first == kNone
              ? "no operation writes that value."
              : absl::StrCat("the only write of that value, ",
                             show(unwritten_->write),
                             ", was called after it had returned.");
  } else {
    const Group& next = Replacement();
    why = absl::StrCat("it is stale. Before it began, ", show(next.write),
                       " had replaced the value ",
                       stale_->write.first == kStart
                           ? "from the start"
                           : "of " + show(stale_->write),
                       ".");
    if (!stale_->write.Precedes(next.write)) {
      const Span later = stale_->first_to_return.Precedes(next.write)
                             ? next.write
                             : next.last_called;
      const Span earlier = stale_->write.Precedes(later)
                               ? stale_->write
                               : stale_->first_to_return;
      absl::StrAppend(&why, " The writes were in that order, since ",
                      show(earlier), " returned before ", show(later),
                      " began.");
    }
    if (!next.write.Precedes(read)) {
      absl::StrAppend(&why, " The later write had taken effect, since ",
                      show(next.first_to_return), " had returned.");
    }
  }
  std::sort(calls.begin(), calls.end());
  calls.erase(std::unique(calls.begin(), calls.end()), calls.end());
  std::vector<Interval> shown;
  shown.reserve(calls.size());
  for (const Moment call : calls) shown.push_back(intervals_[call - 1]);
  Witness witness = WitnessOf(history, shown, IntervalOf(read), why);
  witness.start =
      absl::StrCat("At the start, ", DescribePartition(history, partition.key),
                   " is ", machine.Describe(start_), ".");
  return witness;
}

}  // namespace linstress
