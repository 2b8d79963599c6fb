// A parser for EDN, Clojure's data notation. Keywords, symbols and characters
// become strings, and tags are dropped.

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

 private:
  void SkipBlanks();
  absl::string_view TakeToken();
  absl::StatusOr<Datum> Form(size_t depth);
  absl::StatusOr<Datum> Collection(Datum::Shape shape, char closer,
                                   size_t depth);
  absl::StatusOr<Datum> String();
  Datum Atom(absl::string_view token);

  absl::string_view rest_;
  History& strings_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_FORMATS_EDN_H_
