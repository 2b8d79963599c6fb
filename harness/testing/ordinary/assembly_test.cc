#include "harness/testing/ordinary/ordinary_test.h"
