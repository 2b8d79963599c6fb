// Accesses that a compiler makes and gives no hook.

#include <immintrin.h>

#include <array>

#include "harness/testing/ordinary/cases.h"

namespace cases::intrinsics {

struct alignas(32) Data {
  std::array<int, 8> words{};
  std::array<std::array<int, 2>, 32> pairs{};
  long double sum = 0;
  int result = 0;
};

// It is right to make the access only under the lock.
template <void (*kAccess)(Data&), bool kLocks>
struct Uses : Counted {
  void Run() {
    if (!kLocks) kAccess(data);
    const std::lock_guard lock(mutex);
    if (kLocks) kAccess(data);
  }
  Data data;
};
#define TWINS(name, access)                 \
  LINSTRESS_CASE(name, Uses<access, true>); \
  LINSTRESS_CASE(name ":broken", Uses<access, false>)

// Clang leaves a function alone unless it has a usual access, as of `result`.
void AddLongDouble(Data& data) { data.sum += data.result; }
TWINS("long-double", AddLongDouble);

// A vectorizer would store to all of these at once.
void FillPairs(Data& data) {
  for (int i = 0; i < 32 + data.result; ++i) data.pairs[i] = {i, -i};
}
TWINS("fills-pairs", FillPairs);

void Stream(Data& data) {
  _mm_stream_si32(data.words.data(), 1);  // The stream.
  _mm_sfence();
}
TWINS("streams-out", Stream);

__attribute__((target("avx2"))) void StoreWide(Data& data) {
  _mm256_store_si256(reinterpret_cast<__m256i*>(data.words.data()),
                     _mm256_set1_epi32(data.result));
}
TWINS("stores-wide", StoreWide);

__attribute__((target("avx2"))) void StoreMasked(Data& data) {
  const __m256i mask = _mm256_set1_epi32(~data.result);
  _mm256_maskstore_epi32(data.words.data(), mask, mask);  // The mask.
}
LINSTRESS_CASE("stores-masked:broken", Uses<StoreMasked, false>);

}  // namespace cases::intrinsics
