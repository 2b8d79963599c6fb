// Finds the functions that the loader would call as the process exits.

#ifndef LINSTRESS_HARNESS_PLATFORM_DESTRUCTORS_H_
#define LINSTRESS_HARNESS_PLATFORM_DESTRUCTORS_H_

#include <vector>

namespace linstress {

using Destructor = void (*)();

// Returns the program's own that are instrumented, in their order. The rest
// would destroy the harness's statics.
std::vector<Destructor> ProgramsDestructors();

// Returns those of each instrumented library that is loaded now. One of them
// destroys the library's statics.
std::vector<Destructor> LibrariesDestructors();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_DESTRUCTORS_H_
