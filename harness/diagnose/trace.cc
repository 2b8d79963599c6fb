#include "harness/diagnose/trace.h"

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "harness/diagnose/actions.h"
#include "harness/diagnose/needs.h"
#include "harness/diagnose/transcript.h"

namespace linstress {
namespace {

// A hang has far more. Its first rows lead into the loop, and the rest repeat.
constexpr size_t kMaxRows = 300;
constexpr size_t kMaxInstrumentedRows = 2500;
// Before a deadlock, the background task may go round in vain many times.
constexpr ptrdiff_t kMostRowsInVain = 12;

class Tracer final : public Spectator {
 public:
  Tracer(Trials& trials, Breakpoint breakpoint)
      : trials_(trials),
        execution_(trials.execution()),
        breakpoint_(std::move(breakpoint)) {
    transcript_.free_form = trials.runner().is_free_form();
  }

  bool explains() const override { return true; }

  void OnStart() override {
    transcript_.start = narrator().Start();
    transcript_.start_picture = narrator().Picture();
  }

  void OnRemark(int thread, const std::string& text) override {
    Transcript::Row row{0, thread, text, ""};
    // A final read is listed with the main thread's, whichever thread made it.
    if (thread == kMainThread) row.who = execution_.NameOf(execution_.thread());
    Add(std::move(row));
  }

  void BeforeStep(const Event& event) override {
    narrator().NoteStack(event);
    sites_.resize(step());
    sites_.back() = LocationOf(event).site;
    const size_t preemptions = execution_.summary().preemptions;
    if (std::exchange(preemptions_, preemptions) != preemptions) {
      const auto last = std::find_if(
          transcript_.rows.rbegin(), transcript_.rows.rend(),
          [](const Transcript::Row& row) { return row.step != 0; });
      if (last != transcript_.rows.rend()) last->preempted = true;
    }
    unfinished_ =
        RowFor(event.thread, ShownLocationOf(event), "(does not complete)");
    if (breakpoint_) breakpoint_(step(), sites_.back());
  }

  void OnEvent(const Event& event) override {
    using enum EventKind;
    // The new thread may use its starter's variables before that takes a step.
    if (event.kind == kStart && !event.is_step) narrator().NoteStack(event);
    if (!std::exchange(unfinished_, std::nullopt)) return NoteUnstepped(event);
    last_locks_.clear();
    Transcript::Row row = RowOf(event);
    row.missed_step = event.stale ? event.missed_step : 0;
    row.is_reordered = event.stale && event.kind == EventKind::kStore;
    row.needed = needs_.Note(event, LocationOf(event).site);
    row.address = event.kind == kCall ? nullptr : event.object;
    row.of_a_lock =
        event.kind == kLock || event.kind == kTryLock || event.kind == kUnlock;
    row.starts_up = event.kind == kStart || event.site.name == kStartOfAThread;
    row.writes = row.of_a_lock || (event.MayChange() && !event.failed);
    Add(std::move(row));
  }

  void OnChoice(uint32_t count, uint32_t chosen) override {
    const std::string action = absl::StrCat("gives ", chosen);
    Transcript::Row row =
        RowFor(execution_.thread(),
               {absl::StrCat("Choose(", count, ")"), "", ""}, action);
    row.step = 0;
    Add(std::move(row));
  }

  void OnEnd(const std::optional<Finding>& finding) override {
    finding_ = finding;
  }

  void Finish(Recording& recording) {
    if (unfinished_ && finding_ &&
        finding_->kind != FailureKind::kNonLinearizable)
      Add(*unfinished_);
    if (transcript_.start.empty()) transcript_.start = narrator().Start();
    if (finding_ && finding_->kind == FailureKind::kDeadlock)
      TrimBackgroundRows();
    if (finding_ && finding_->kind == FailureKind::kCrash) {
      TrimReportingRows();
      if (!finding_->snapshots.empty() && finding_->snapshots[0].at_a_lock)
        AddLastLocks();
    }
    for (const ThreadSnapshot& snapshot :
         finding_.value_or(Finding{}).snapshots) {
      if (snapshot.address != nullptr)
        Insert(snapshot);
      else if (snapshot.what == "crashes" || snapshot.what == "waits" ||
               snapshot.what == "goes round")
        AddEnding(snapshot);
      absl::StrAppend(&recording.stacks, "  ",
                      execution_.NameOf(snapshot.thread), " ", snapshot.what,
                      ":\n", FormatStack(snapshot.stack));
      AddSourceLine(ShownLocationOf(snapshot),
                    execution_.NameOf(snapshot.thread) + " " + snapshot.what,
                    recording.lines);
    }
    // A summary begins with where it went wrong, as at a use and not its free.
    const auto rank = [&](const SourceLine& line) {
      return finding_->summary.find(
          absl::StrCat(BaseName(line.file), ":", line.line));
    };
    std::stable_sort(recording.lines.begin(), recording.lines.end(),
                     [&](const SourceLine& a, const SourceLine& b) {
                       return rank(a) < rank(b);
                     });
    recording.sites = Sites();
    bool has_spawned = false;
    for (Transcript::Row& row : transcript_.rows) {
      if (row.who.empty()) row.who = execution_.NameOf(row.thread);
      if (row.late_action) SetAction(row, row.late_action());
      has_spawned |= row.thread >= kFirstSpawned;
    }
    recording.table =
        trials_.instrumented() || has_spawned || transcript_.free_form
            ? transcript_.FoldedTable()
            : transcript_.Table();
    recording.frames = transcript_.Frames();
    AddLinesOfRows(recording.lines);
  }

  Needs& needs() { return needs_; }

 private:
  size_t step() const { return execution_.steps(); }
  Narrator& narrator() { return trials_.runner().narrator(); }

  // With no stop or stale read to tell of, the last step has to serve.
  void AddLinesOfRows(std::vector<SourceLine>& lines) const {
    const auto add = [&](const Transcript::Row& row) {
      AddSourceLine(row.location, row.who + ": " + row.action, lines);
    };
    for (const Transcript::Episode& episode : transcript_.Lead()) {
      for (const Transcript::Episode::Line& line : episode.lines)
        add(*line.row);
    }
    const std::vector<Transcript::Row>& rows = transcript_.rows;
    for (auto row = rows.rbegin(); row != rows.rend() && lines.empty(); ++row) {
      if (row->step != 0) add(*row);
    }
  }

  // A test's threads are the subject of its trace, so its rows name them.
  std::string Describe(const Event& event) {
    const bool starts = event.kind == EventKind::kStart;
    if (!transcript_.free_form || event.failed ||
        (!starts && event.kind != EventKind::kJoin))
      return DescribeAction(event, OperandsOf(event, narrator()));
    const Target& target = trials_.target();
    return (starts ? "start " : "join ") +
           BodyKindOf(target).NameOf(target, event.other_thread);
  }

  Transcript::Row RowOf(const Event& event) {
    Transcript::Row row =
        RowFor(event.thread, ShownLocationOf(event), Describe(event));
    if (LateOperands operands =
            HasOperands(event) ? narrator().NameLater(event) : nullptr) {
      row.late_action = [event, late = std::move(operands)] {
        return DescribeAction(event, late());
      };
    }
    return row;
  }

  // A thread that is alone takes no steps, but may still misuse a lock.
  void NoteUnstepped(const Event& event) {
    constexpr size_t kMostKept = 6;
    if (!transcript_.free_form || event.kind < EventKind::kLock ||
        event.kind > EventKind::kUnlock)
      return;
    if (last_locks_.size() == kMostKept) last_locks_.erase(last_locks_.begin());
    last_locks_.push_back(event);
  }

  void AddLastLocks() {
    for (const Event& event : last_locks_) {
      Transcript::Row row = RowOf(event);
      Blame(row);
      row.address = event.object;
      Add(std::move(row));
    }
  }

  const Location& LocationOf(const Event& event) {
    const auto [entry, added] = locations_.try_emplace(
        {event.site.name, event.site.line, event.code, event.stack});
    if (added) entry->second = execution_.stacks().LocationOf(event);
    return entry->second;
  }

  // A schedule keeps the innermost line, since stored ones are compared by it.
  const Location& ShownLocationOf(const Event& event) {
    if (!event.IsOfALock() || event.named()) return LocationOf(event);
    const auto [entry, added] =
        lock_users_.try_emplace({event.code, event.stack});
    if (added) entry->second = execution_.stacks().UsersLocationOf(event);
    return entry->second;
  }

  static Location ShownLocationOf(const ThreadSnapshot& snapshot) {
    return snapshot.at_a_lock ? LocateLockUser(snapshot.stack)
                              : Locate(snapshot.stack);
  }

  // Marks a row that the finding points at, and that is not a step.
  static void Blame(Transcript::Row& row) {
    row.step = 0;
    row.picture = "null";
    row.blamed = true;
  }

  static void SetAction(Transcript::Row& row, const std::string& action) {
    row.action = action;
    row.text = absl::StrCat("  ", row.location.site, "  ", action);
  }

  Transcript::Row RowFor(int thread, const Location& location,
                         const std::string& action) const {
    Transcript::Row row{.step = step(),
                        .thread = thread,
                        .text = "",
                        .picture = "",
                        .location = location};
    SetAction(row, action);
    return row;
  }

  void Add(Transcript::Row row) {
    std::vector<Transcript::Row>& rows = transcript_.rows;
    // A thread's number may later be another's.
    if (transcript_.free_form) row.who = execution_.NameOf(row.thread);
    // A long test is told by its end.
    if (transcript_.free_form && rows.size() == kMaxInstrumentedRows - 1) {
      transcript_.skipped_rows += rows.size() / 4;
      rows.erase(rows.begin(), rows.begin() + std::ssize(rows) / 4);
    }
    // A loop's rounds would fill the table, and push out what follows them.
    if (Transcript::Row* last = rows.empty() ? nullptr : &rows.back();
        last != nullptr && row.step != 0 &&
        last->step + last->times == row.step && last->thread == row.thread &&
        last->text == row.text) {
      ++last->times;
    } else if (rows.size() < (trials_.instrumented() || transcript_.free_form
                                  ? kMaxInstrumentedRows
                                  : kMaxRows)) {
      row.picture = narrator().Picture();
      rows.push_back(std::move(row));
    } else {
      ++transcript_.dropped_rows;
    }
  }

  void TrimBackgroundRows() {
    std::vector<Transcript::Row>& rows = transcript_.rows;
    const ptrdiff_t trailing =
        std::find_if(rows.rbegin(), rows.rend(),
                     [](const Transcript::Row& row) {
                       return row.thread != kBackgroundThread;
                     }) -
        rows.rbegin();
    if (trailing < 8 * kMostRowsInVain) return;
    transcript_.dropped_rows += trailing - kMostRowsInVain;
    rows.erase(rows.end() - (trailing - kMostRowsInVain), rows.end());
  }

  // GoogleTest takes a few steps to report an assertion that has failed.
  void TrimReportingRows() {
    std::vector<Transcript::Row>& rows = transcript_.rows;
    size_t kept = rows.size();
    for (size_t i = rows.size();
         i-- > 0 && rows[i].thread == rows.back().thread &&
         rows[i].location.site == rows.back().location.site;) {
      if (rows[i].action.starts_with("call testing::")) kept = i;
    }
    rows.erase(rows.begin() + static_cast<ptrdiff_t>(kept), rows.end());
  }

  void AddEnding(const ThreadSnapshot& snapshot) {
    Transcript::Row row =
        RowFor(snapshot.thread, ShownLocationOf(snapshot), snapshot.what);
    Blame(row);
    row.who = execution_.NameOf(snapshot.thread);
    transcript_.endings.push_back(std::move(row));
  }

  // A plain access or a free is no step. It goes after the step that it was in,
  // and that step's call.
  void Insert(const ThreadSnapshot& snapshot) {
    Transcript::Row row =
        RowFor(snapshot.thread, ShownLocationOf(snapshot),
               absl::StrCat(snapshot.what, " ",
                            narrator().WordName(snapshot.address)));
    const Event access(
        snapshot.what == "frees" ? EventKind::kFree : EventKind::kRead,
        snapshot.address, 0, nullptr);
    if (LateOperands operands = narrator().NameLater(access)) {
      row.late_action = [what = snapshot.what, late = std::move(operands)] {
        return absl::StrCat(what, " ", late().word);
      };
    }
    Blame(row);
    row.address = snapshot.address;
    row.writes = !snapshot.what.ends_with("reads");
    std::vector<Transcript::Row>& rows = transcript_.rows;
    auto at = std::find_if(rows.begin(), rows.end(),
                           [&](const Transcript::Row& other) {
                             return other.step > snapshot.step;
                           });
    // An access that has raced before is a step, and has its row.
    if (at != rows.begin() && at[-1].thread == row.thread &&
        at[-1].text == row.text) {
      at[-1].needed = at[-1].blamed = true;
      return;
    }
    if (snapshot.step < step() || snapshot.thread != execution_.thread()) {
      while (
          at != rows.begin() && at[-1].step == 0 && at[-1].action.empty() &&
          (at[-1].thread != snapshot.thread || at[-1].text.starts_with("->")))
        --at;
    }
    rows.insert(at, std::move(row));
  }

  std::vector<std::string> Sites() {
    sites_.resize(step());
    auto site = sites_.begin();
    for (const Choice& choice : execution_.log().choices) {
      if (choice.is_step() && choice.empty) *site = "a call or a return";
      if (choice.is_step()) ++site;
    }
    return sites_;
  }

  Trials& trials_;
  const Execution& execution_;
  const Breakpoint breakpoint_;
  Transcript transcript_;
  Needs needs_;
  size_t preemptions_ = 0;
  std::vector<std::string> sites_;
  std::map<std::tuple<const char*, int, Code, uint32_t>, Location> locations_;
  std::map<std::pair<Code, uint32_t>, Location> lock_users_;
  // These uses of locks came after the last step.
  std::vector<Event> last_locks_;
  // This event has begun and not ended, which is where a crash would be.
  std::optional<Transcript::Row> unfinished_;
  std::optional<Finding> finding_;
};

}  // namespace

Recorded Trace(Trials& trials, const Recording& recording,
               Breakpoint breakpoint) {
  Tracer tracer(trials, std::move(breakpoint));
  Recorded recorded = trials.Follow(recording, &tracer);
  if (trials.refused()) return recorded;
  Failure& failure = recorded.failure;
  tracer.Finish(*failure.recording);
  trials.runner().Explain(failure, recorded.failed);
  if (recorded.failed) {
    if (recording.conditions.whole_life &&
        !absl::StrContains(failure.summary, kAsThreadsEnd))
      tracer.needs().Add("the first use in a process");
    if (recording.FillsMemory())
      tracer.needs().Add(
          "new memory not to be zero, so something reads memory that was never "
          "written");
    // The checker's summary is a whole sentence.
    const std::string clause = tracer.needs().Clause();
    if (!clause.empty() && failure.summary.ends_with('.'))
      failure.summary.pop_back();
    failure.summary += clause;
  }
  failure.recording->summary = failure.summary;
  return recorded;
}

}  // namespace linstress
