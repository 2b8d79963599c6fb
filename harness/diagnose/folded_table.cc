// Chooses the few steps of a long trace that explain it.

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "harness/diagnose/transcript.h"
#include "harness/engine/thread_ids.h"

namespace linstress {
namespace {

using Episode = Transcript::Episode;
using Row = Transcript::Row;

// A trace this short is shown whole.
constexpr size_t kStepsShownWhole = 16;
constexpr size_t kMostStopsTold = 3;
constexpr size_t kMostConflictsTold = 4;
constexpr size_t kMostLines = 80;
constexpr size_t kMostLinesOfATest = 40;
constexpr size_t kMostReadsTold = 12;

std::string Whereabouts(const Location& location) {
  return absl::StrCat(location.site, location.function.empty() ? "" : " in ",
                      location.function);
}

std::vector<std::string> Told(const char* label, const Row& row) {
  if (row.action.empty() && row.step == 0)
    return {label, "", row.who, row.text, ""};
  return {label, row.step == 0 ? "" : std::to_string(row.step), row.who,
          Whereabouts(row.location), row.action};
}

class Folder {
 public:
  explicit Folder(const Transcript& transcript)
      : free_form_(transcript.free_form) {
    for (const Row& row : transcript.rows) {
      // The final reads are told in a line of their own.
      if (row.thread == kMainThread && row.step == 0 && row.action.empty())
        reads_.push_back(row.text);
      else
        rows_.push_back(&row);
    }
    const size_t steps =
        std::count_if(rows_.begin(), rows_.end(),
                      [](const Row* row) { return row->step != 0; });
    for (const Row* row : rows_)
      kept_.push_back(row->step == 0 || row->needed ||
                      steps <= kStepsShownWhole);
    if (!kept_.empty()) kept_.back() = true;
    KeepWhatIsPassedOn();
    for (size_t i = 0; i < rows_.size(); ++i) {
      if (rows_[i]->missed_step != 0) NoteStaleRead(i);
    }
    for (size_t i = 0; i + 1 < rows_.size(); ++i) {
      if (rows_[i]->step != 0 && rows_[i + 1]->thread != rows_[i]->thread)
        NoteStop(i);
    }
    KeepLastReads();
    // A test may run for long before the stops that make it fail.
    if (free_form_ && lead_.size() > kMostStopsTold)
      lead_.erase(lead_.begin(), lead_.end() - kMostStopsTold);
  }

  const std::vector<Episode>& lead() const { return lead_; }

  std::string Text() const {
    std::string text;
    for (const Episode& episode : lead_) {
      std::vector<std::vector<std::string>> lines;
      lines.reserve(episode.lines.size());
      for (const auto& [label, row] : episode.lines)
        lines.push_back(Told(label, *row));
      absl::StrAppend(&text, "\n", episode.title, ":\n", FormatTable(lines));
    }
    if (!rows_.empty()) absl::StrAppend(&text, "\n", Table());
    if (reads_.empty()) return text;
    const size_t told = std::min(reads_.size(), kMostReadsTold);
    absl::StrAppend(&text, "\nThen: ",
                    absl::StrJoin(reads_.begin(), reads_.begin() + told, ", "),
                    told < reads_.size()
                        ? absl::StrCat(", and ", reads_.size() - told, " more")
                        : "",
                    "\n");
    return text;
  }

 private:
  static bool IsCall(const Row& row) {
    return row.step == 0 && row.action.empty() && !row.text.starts_with("->");
  }

  // Keeps each write that another thread comes to, and the step at which it
  // first does.
  void KeepWhatIsPassedOn() {
    std::map<const void*, size_t> last_write;
    std::set<std::pair<size_t, int>> seen;
    for (size_t i = 0; i < rows_.size(); ++i) {
      const Row& row = *rows_[i];
      if (row.address == nullptr) continue;
      const auto write = last_write.find(row.address);
      if (write != last_write.end() &&
          rows_[write->second]->thread != row.thread &&
          seen.emplace(write->second, row.thread).second)
        kept_[i] = kept_[write->second] = true;
      if (row.writes) last_write[row.address] = i;
    }
  }

  // An operation that shows no other step shows the read that decided it.
  void KeepLastReads() {
    std::map<int, size_t> last_read;
    std::set<int> shown;
    for (size_t i = 0; i < rows_.size(); ++i) {
      const Row& row = *rows_[i];
      if (row.step != 0) {
        if (kept_[i]) shown.insert(row.thread);
        if (row.address != nullptr && !row.writes) last_read[row.thread] = i;
      } else if (row.action.empty()) {
        if (shown.erase(row.thread) == 0 && last_read.contains(row.thread))
          kept_[last_read[row.thread]] = true;
        last_read.erase(row.thread);
      }
    }
  }

  // Returns the rows in a range that change what is in `uses`, or that read
  // what was written there. Each thread's first will do.
  std::vector<size_t> Conflicts(const std::map<const void*, bool>& uses,
                                size_t from, size_t to, bool locks) const {
    std::vector<size_t> found;
    std::set<std::tuple<int, const void*, bool>> seen;
    for (size_t i = from; i < to; ++i) {
      const Row& row = *rows_[i];
      const auto use = uses.find(row.address);
      if (use != uses.end() && row.of_a_lock == locks &&
          (row.writes || use->second) &&
          seen.emplace(row.thread, row.address, row.writes).second)
        found.push_back(i);
    }
    return found;
  }

  void NoteStaleRead(size_t at) {
    const Row& read = *rows_[at];
    kept_[at] = true;
    for (size_t i = 0; i < at; ++i) {
      const Row& store = *rows_[i];
      if (store.step == 0 || read.missed_step - store.step >= store.times)
        continue;
      kept_[i] = true;
      lead_.push_back(
          {read.who + (read.is_reordered ? "'s store counts as the earlier one"
                                         : " read an old value"),
           {{"after", &store}, {"still", &read}}});
    }
  }

  // The thread of row `last` is left there, in the middle of its work.
  void NoteStop(size_t last) {
    // A test's thread has no operation to be in the middle of.
    if (free_form_ && (!rows_[last]->preempted || rows_[last]->starts_up))
      return;
    const int thread = rows_[last]->thread;
    size_t resumed = last + 1;
    while (resumed < rows_.size() && rows_[resumed]->thread != thread)
      ++resumed;
    const Row* call = nullptr;
    // This has the words that its operation uses, before the stop or after, and
    // whether it had written there.
    std::map<const void*, bool> uses;
    for (size_t i = 0; i < rows_.size(); ++i) {
      const Row& row = *rows_[i];
      if (row.thread != thread) continue;
      if (IsCall(row) && i > last) break;
      if (IsCall(row)) {
        call = &row;
        uses.clear();
      }
      if (row.address != nullptr) uses[row.address] |= row.writes && i <= last;
    }
    // The background thread and the structure's own threads have no calls, and
    // may simply be through.
    if (call == nullptr && resumed == rows_.size() && !free_form_) return;
    kept_[last] = true;
    if (resumed < rows_.size()) kept_[resumed] = true;

    std::vector<Episode::Line> lines;
    const auto tell = [&](const char* label, const Row& row) {
      lines.push_back({label, &row});
    };
    tell("after", *rows_[last]);
    std::vector<size_t> told =
        Conflicts(uses, last + 1, resumed, /*locks=*/false);
    if (told.empty()) told = Conflicts(uses, last + 1, resumed, /*locks=*/true);
    for (const size_t i : told) {
      kept_[i] = true;
      if (lines.size() <= kMostConflictsTold)
        tell(i == told[0] ? "meanwhile" : "", *rows_[i]);
    }
    if (resumed < rows_.size()) tell("then", *rows_[resumed]);
    if (told.empty() || (++stops_ > kMostStopsTold && !free_form_)) return;
    lead_.push_back({absl::StrCat(rows_[last]->who, " was stopped",
                                  call != nullptr ? " in " + call->text : ""),
                     std::move(lines)});
  }

  std::string Table() const {
    std::vector<std::vector<std::string>> cells = {
        {"step", "thread", "at", "access", "called from"}};
    size_t i = 0;
    for (; i < rows_.size() && (cells.size() <= kMostLines || free_form_);
         ++i) {
      const Row& row = *rows_[i];
      size_t end = i;
      size_t steps = 0;
      for (; end < rows_.size() && !kept_[end] &&
             rows_[end]->thread == row.thread;
           ++end)
        steps += rows_[end]->times;
      const std::string thread = row.who;
      // One row takes no more room than its fold.
      if (end > i + 1) {
        cells.push_back({"", thread,
                         absl::StrCat("  (", Count(steps, "step"), ")"), "",
                         ""});
        i = end - 1;
      } else if (row.step == 0 && row.action.empty()) {
        cells.push_back({"", thread, row.text, "", ""});
      } else {
        cells.push_back({row.step == 0 ? "" : std::to_string(row.step), thread,
                         "  " + Whereabouts(row.location),
                         row.times == 1
                             ? row.action
                             : absl::StrCat(row.action, "  (",
                                            Count(row.times, "time"), ")"),
                         row.location.caller});
      }
    }
    if (free_form_ && cells.size() > kMostLinesOfATest + 1) {
      cells.erase(cells.begin() + 2, cells.end() - kMostLinesOfATest);
      cells[1] = {"", "", "  (the report has earlier steps)", "", ""};
    }
    if (std::all_of(cells.begin() + 1, cells.end(),
                    [](const auto& line) { return line.back().empty(); }))
      cells[0].back().clear();
    return FormatTable(cells) +
           (i < rows_.size() ? "  (the report has more)\n" : "");
  }

  const bool free_form_;
  std::vector<const Row*> rows_;
  std::vector<bool> kept_;
  std::vector<std::string> reads_;
  std::vector<Episode> lead_;
  size_t stops_ = 0;
};

}  // namespace

std::vector<Episode> Transcript::Lead() const { return Folder(*this).lead(); }

std::string Transcript::FoldedTable() const {
  return absl::StrCat(Opening(), "\n", Folder(*this).Text(),
                      dropped_rows > 0
                          ? "  (and " + Count(dropped_rows, "more row") + ")\n"
                          : "");
}

}  // namespace linstress
