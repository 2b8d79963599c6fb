#include "checker/monitors/register_monitor.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_cat.h"
#include "checker/monitors/value_numbers.h"
#include "checker/report/describe.h"
#include "checker/search/witness.h"
#include "checker/util/sort_runs.h"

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
    State value;
    Moment write = kNone;
    Moment second_write = kNone;
    uint32_t group = kNone;
    bool read = false;
  };
  const Moment never = intervals_.size() + 1;
  ValueNumbers numbers(never);
  LargeArray<Uses> values;
  values.reserve(never);
  // For each moment, twice the number of its value, and one more for a read.
  LargeArray<uint32_t> accesses(never, kNone);
  std::array<std::pair<Access, uint64_t>, 32> batch;
  for (Moment start = 0; start < never; start += batch.size()) {
    const Moment end = std::min<Moment>(start + batch.size(), never);
    for (Moment call = start; call < end; ++call) {
      const Access done = call == kStart
                              ? Access{Access::Kind::kWrite, start_}
                              : access(*intervals_[call - 1].operation);
      batch[call - start] = {done, numbers.Hash(done.value)};
    }
    for (Moment call = start; call < end; ++call) {
      const Access done = batch[call - start].first;
      const bool reads = done.kind == Access::Kind::kRead;
      if (done.kind == Access::Kind::kNone ||
          (reads && intervals_[call - 1].optional))
        continue;
      const uint32_t number = numbers.Of(
          batch[call - start].second,
          [&](uint32_t known) { return values[known].value == done.value; });
      Uses& uses = number == values.size()
                       ? values.emplace_back(Uses{done.value})
                       : values[number];
      uses.read = uses.read || reads;
      if (!reads) (uses.write == kNone ? uses.write : uses.second_write) = call;
      accesses[call] = 2 * number + (reads ? 1 : 0);
    }
  }
  LastCalls last_calls{IntervalView(intervals_)};
  groups_.reserve(never);
  reads_.reserve(never);
  for (Moment call = 0; call < never; ++call) {
    if (accesses[call] == kNone) continue;
    Uses& uses = values[accesses[call] / 2];
    const bool reads = accesses[call] % 2 == 1;
    const Span span{call,
                    call == kStart ? kStart
                    : intervals_[call - 1].optional
                        ? never
                        : static_cast<Moment>(last_calls.During(call - 1) + 1)};
    const bool ambiguous = uses.read && uses.second_write != kNone;
    if (ambiguous && !twins_) twins_ = {uses.write, uses.second_write};
    const bool alone = ambiguous || !uses.read;
    if (alone && (reads || span.last == never)) continue;
    if (alone || uses.group == kNone) {
      uses.group = groups_.size();
      groups_.emplace_back();
    }
    groups_[uses.group].Add(span);
    if (reads) {
      reads_.emplace_back(uses.write, call - 1);
    } else {
      groups_[uses.group].write = span;
    }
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
  SortRuns(groups_, [&](const Group& a, const Group& b) {
    return middle(a) < middle(b);
  });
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
  LargeArray<std::pair<Moment, uint32_t>> reads = reads_;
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
    return Mention(history, Called(span).index);
  };
  const Span read =
      unwritten_ != nullptr ? unwritten_->first_to_return : stale_->last_called;
  calls.push_back(read.first);
  std::string why;
  if (unwritten_ != nullptr) {
    why = unwritten_->write.first == kNone
              ? absl::StrCat("no operation writes that value to ",
                             DescribePartition(history, partition.key), ".")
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
  Witness witness = WitnessOf(history, shown, Called(read), why);
  witness.start =
      absl::StrCat("At the start, ", DescribePartition(history, partition.key),
                   " is ", machine.Describe(start_), ".");
  return witness;
}

}  // namespace linstress
