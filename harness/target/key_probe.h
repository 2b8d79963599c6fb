// Finds out whether a structure is only meant for small keys, as one flag a key
// in an array is. Large keys would accuse it of a fault that it does not have.

#ifndef LINSTRESS_HARNESS_TARGET_KEY_PROBE_H_
#define LINSTRESS_HARNESS_TARGET_KEY_PROBE_H_

#include <cstdint>
#include <optional>

#include "linstress/target.h"

namespace linstress {

// A key from `usual` + 1 to `most` that is not the structure's to take. Alone,
// in a new structure and on one thread, it crashes or throws, or its results
// depend on memory that is not the structure's. A result that is merely wrong
// is a fault like any other. Nothing if the target declares its keys.
std::optional<int64_t> KeyOutOfRange(const Target& target, int usual, int most);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_KEY_PROBE_H_
