// An execution in words: a table with one column a thread, and the frames that
// the report steps through.

#ifndef LINSTRESS_HARNESS_EXPLORE_TRANSCRIPT_H_
#define LINSTRESS_HARNESS_EXPLORE_TRANSCRIPT_H_

#include <cstddef>
#include <string>
#include <vector>

namespace linstress {

struct Transcript {
  struct Row {
    std::string Text() const;
    // 0 for a row that is not a step.
    size_t step;
    int thread;
    std::string text;
    // The state after it, as JSON.
    std::string picture;
    // It also stands for the steps after it that read the same.
    size_t times = 1;
  };

  std::string Table() const;
  std::string Frames() const;

  std::string start;
  std::string start_picture = "null";
  std::vector<Row> rows;
  size_t dropped_rows = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_TRANSCRIPT_H_
