// The lock of a stream. The real one is taken too, since the C library's own
// functions wait only for that.

#include <cstdio>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

bool LockStream(LibraryCall from, FILE* stream, int64_t deadline) {
  const ModelledCall call(from);
  return call.Lock(
      stream,
      call->HoldOn(stream) ? LockMode::kRecursive : LockMode::kExclusive,
      deadline);
}

}  // namespace

LINSTRESS_INTERPOSED void flockfile(FILE* stream) noexcept {
  if (ModelledCall::IsExtended())
    LockStream(LINSTRESS_THIS_CALL, stream, kNever);
  LINSTRESS_REAL(flockfile)(stream);
}

LINSTRESS_INTERPOSED int ftrylockfile(FILE* stream) noexcept {
  if (ModelledCall::IsExtended() &&
      !LockStream(LINSTRESS_THIS_CALL, stream, kAtOnce))
    return EBUSY;
  return LINSTRESS_REAL(ftrylockfile)(stream);
}

LINSTRESS_INTERPOSED void funlockfile(FILE* stream) noexcept {
  LINSTRESS_REAL(funlockfile)(stream);
  if (ModelledCall::IsExtended())
    ModelledCall(LINSTRESS_THIS_CALL).Step(EventKind::kUnlock, stream);
}

}  // namespace linstress
