// The source lines that a failure points at, for tools that mark them.

#ifndef LINSTRESS_HARNESS_FAILURE_SOURCE_LINES_H_
#define LINSTRESS_HARNESS_FAILURE_SOURCE_LINES_H_

#include <string>
#include <vector>

#include "harness/platform/symbols.h"
#include "harness/util/json.h"

namespace linstress {

struct SourceLine {
  // This is the path that the compiler recorded.
  std::string file;
  int line = 0;
  // It says what happened there, as in "thread 1 writes".
  std::string what;
};

// Adds nothing if the location has no line, or if there are enough.
void AddSourceLine(const Location& location, std::string what,
                   std::vector<SourceLine>& lines);

Json ToJson(const std::vector<SourceLine>& lines);
// Reads the field "lines" of an object, and passes over what is no line.
std::vector<SourceLine> SourceLinesIn(const Json& object);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_SOURCE_LINES_H_
