// A shared library that is built with no instrumentation.

#ifndef LINSTRESS_HARNESS_TESTING_OPAQUE_LIBRARY_H_
#define LINSTRESS_HARNESS_TESTING_OPAQUE_LIBRARY_H_

#include <atomic>
#include <cstdint>

namespace opaque {

// It is taken by an exchange of two bytes' length, and left by a plain store.
void Lock(std::atomic<bool>& lock);
void Unlock(std::atomic<bool>& lock);

// The broken one gives up after one try.
void Increment(std::atomic<int64_t>& count, bool broken);
// Its locked instruction names the word by a distance from itself.
int64_t NextTicket();

// On x86-64 these two are plain moves.
void Publish(std::atomic<bool>& flag);
bool IsPublished(const std::atomic<bool>& flag);

// This is in assembly, and has no unwind table.
extern "C" void OpaqueAdd(int64_t* count);

// It does nothing but call free, and not as its last act.
int Free(void* memory);

// It calls `function`, and then publishes.
void CallAndPublish(void (*function)(void*), void* argument,
                    std::atomic<bool>& flag);

}  // namespace opaque

#endif  // LINSTRESS_HARNESS_TESTING_OPAQUE_LIBRARY_H_
