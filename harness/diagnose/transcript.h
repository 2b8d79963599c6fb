// Puts an execution into words: a table, and the frames that
// the report steps through.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_TRANSCRIPT_H_
#define LINSTRESS_HARNESS_DIAGNOSE_TRANSCRIPT_H_

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "harness/platform/symbols.h"

namespace linstress {

struct Transcript {
  struct Row {
    std::string Text() const;
    // It is 0 for a row that is not a step.
    size_t step;
    int thread;
    std::string text;
    // This is the state after the row, as JSON.
    std::string picture;
    // It also stands for the steps after it that read the same.
    size_t times = 1;
    // For an access, these say where it was and what it did.
    Location location = {};
    std::string action = {};
    const void* address = nullptr;
    bool writes = false;
    bool of_a_lock = false;
    // For a stale read, this is the step of the first store that it missed.
    size_t missed_step = 0;
    // It is instead a store, which goes before the one of that step.
    bool is_reordered = false;
    // The summary says that the failure needs this step.
    bool needed = false;
    // The finding points at this row, as at either access of a race.
    bool blamed = false;
    // Another thread ran next, although this one could have gone on.
    bool preempted = false;
    // It starts a thread, or is a thread's first.
    bool starts_up = false;
    // This is the thread's name.
    std::string who = {};
    // If it is set, it gives a better `action` once the execution has ended.
    std::function<std::string()> late_action = nullptr;
  };

  // An episode is a stop or a stale read that explains the failure.
  struct Episode {
    struct Line {
      // It is "after", "meanwhile", "then", "still", or empty for one more.
      const char* label;
      const Row* row;
    };
    std::string title;
    std::vector<Line> lines;
  };

  // Returns the episodes that FoldedTable leads with. They point into `rows`.
  std::vector<Episode> Lead() const;
  // Returns `start`, and says how many rows were skipped.
  std::string Opening() const;
  std::string Table() const;
  // This is for instrumented code, whose steps are many and their names long.
  // It leads with where each thread was stopped, and lists only the steps that
  // matter.
  std::string FoldedTable() const;
  std::string Frames() const;

  std::string start;
  std::string start_picture = "null";
  std::vector<Row> rows;
  // These count the rows that are left out before the first, and after the
  // last.
  size_t skipped_rows = 0;
  size_t dropped_rows = 0;
  // The body is a function or a whole program, so no row is a call.
  bool free_form = false;
  // These say where threads crashed or were left waiting. Only the frames have
  // them, since a table is followed by the stacks.
  std::vector<Row> endings;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_TRANSCRIPT_H_
