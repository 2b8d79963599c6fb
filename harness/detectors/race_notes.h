// Says what the standard library and the compiler have to do with a race.

#ifndef LINSTRESS_HARNESS_DETECTORS_RACE_NOTES_H_
#define LINSTRESS_HARNESS_DETECTORS_RACE_NOTES_H_

#include <span>
#include <string>

#include "harness/platform/code.h"

namespace linstress {

// Returns the standard library's function that the user's code called, if the
// access at the top of the stack was made inside it.
std::string LibraryFunctionOf(std::span<const Code> stack);

// Returns whether the standard allows any two calls of the function and its kin
// to overlap, so that a race between them is not the caller's.
bool MayOverlap(const std::string& library_function);

// Returns a clause for the summary if the optimizer may have added that read.
std::string NoteOnRead(Code code);

// Returns whether the access may be the copy of a whole object.
bool MayCopyObject(Code code);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_RACE_NOTES_H_
