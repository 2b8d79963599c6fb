// The project's own Abseil must work beside the one that linstress has.

#include <linstress/test.h>

#ifndef NO_REAL_ABSEIL
#include <cstdlib>

#include "absl/strings/str_cat.h"

LINSTRESS_TEST("own-abseil") {
  if (absl::StrCat(linstress::Choose(2), "!").size() != 2) std::abort();
}
#endif
