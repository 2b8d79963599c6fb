// Inline assembly and `volatile`.

#include "harness/testing/ordinary/cases.h"
