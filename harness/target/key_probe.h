// Finds out whether a structure is only meant for small keys, as an array with
// one flag a key is. Large keys would accuse it of a fault that it does not
// have. The probe calls each operation on one key in a new structure, on one
// thread of a child process.

#ifndef LINSTRESS_HARNESS_TARGET_KEY_PROBE_H_
#define LINSTRESS_HARNESS_TARGET_KEY_PROBE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "linstress/target.h"

namespace linstress {

struct KeyProbe {
  // A crash is a fault of the target if the size of the key does not explain
  // it. A failed GoogleTest assertion always is one.
  struct Fault {
    std::vector<Operation> operations;
    // The child had made this many structures, counting the one that failed.
    size_t structures;
    std::string summary;
  };

  // This key crashes the structure or makes it throw, or its results depend on
  // memory that is not the structure's. A result that is merely wrong is left
  // for the runners to find.
  std::optional<int64_t> out_of_range = {};
  std::optional<Fault> fault = {};
};

// Tries `usual`, and then keys from `most` down to it. It tries nothing if the
// target declares its keys.
KeyProbe ProbeKeys(const Target& target, int usual, int most);

// Returns the warning of a runner that kept to the keys up to `most`.
std::string DescribeKeyLimit(int64_t out_of_range, int most);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_KEY_PROBE_H_
