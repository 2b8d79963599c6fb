// A parser for EDN, Clojure's data notation. Keywords, symbols and characters
// become strings, and tags are dropped. It also reads the numbers that only
// Clojure writes, such as 0x10.

#ifndef LINSTRESS_CHECKER_FORMATS_EDN_H_
#define LINSTRESS_CHECKER_FORMATS_EDN_H_

#include <cstddef>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "checker/formats/entry.h"

namespace linstress {

class EdnParser {
 public:
  EdnParser(absl::string_view text, History& strings)
      : rest_(text), strings_(strings) {}

  absl::StatusOr<Datum> Next() { return Form(0); }
  // Empty if the text was cut off.
  absl::string_view rest() const { return rest_; }

 private:
  // Comments and discarded forms too.
  absl::Status SkipBlanks(size_t depth);
  absl::string_view TakeToken();
  absl::StatusOr<Datum> Form(size_t depth);
  absl::StatusOr<Datum> Collection(Datum::Shape shape, char closer,
                                   size_t depth);
  absl::StatusOr<Datum> String();
  absl::StatusOr<Datum> Tagged(absl::string_view tag, size_t depth);
  Datum Atom(absl::string_view token);

  absl::string_view rest_;
  History& strings_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_EDN_H_
