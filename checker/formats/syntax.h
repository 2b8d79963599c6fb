// The three syntaxes of a history file. Each turns text into entries, interns
// their strings in `strings`, and names the line in an error.

#ifndef LINSTRESS_CHECKER_FORMATS_SYNTAX_H_
#define LINSTRESS_CHECKER_FORMATS_SYNTAX_H_

#include <cstdint>

#include "absl/status/statusor.h"
#include "checker/formats/entry.h"
#include "checker/formats/text_source.h"

namespace linstress {

enum class Syntax : uint8_t { kJson, kEdn, kLog };

// By the first characters.
absl::StatusOr<Syntax> DetectSyntax(TextSource& source);

absl::Status ReadJson(TextSource& source, History& strings,
                      const EntrySink& sink);
absl::Status ReadEdn(TextSource& source, History& strings,
                     const EntrySink& sink);
absl::Status ReadLog(TextSource& source, History& strings,
                     const EntrySink& sink);

// Finds the maps of a JSON or EDN file: one after another, or in one
// collection, on one line or many.
class MapSplitter {
 public:
  MapSplitter(TextSource& source, Syntax syntax)
      : source_(source), edn_(syntax == Syntax::kEdn) {}

  // Moves to the next map, or returns false at the end of the file.
  absl::StatusOr<bool> Next();
  // Brings all of that map into view, and returns its size.
  absl::StatusOr<size_t> Measure();

 private:
  // EDN's #_ and the form after it.
  absl::Status SkipDiscarded();
  absl::Status SkipUntil(absl::string_view ends);

  TextSource& source_;
  const bool edn_;
  // What ends the enclosing collection, if there is one.
  char closer_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_SYNTAX_H_
