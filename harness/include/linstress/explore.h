// Runs a target under a scheduler that decides every interleaving, so that a
// failure is small and repeats exactly. The target is built with CMake's
// linstress_instrument(), or written with TestSync ("linstress/sync.h").

#ifndef LINSTRESS_EXPLORE_H_
#define LINSTRESS_EXPLORE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "linstress/stress.h"
#include "linstress/test.h"

namespace linstress {

// kMixed shares its time among kPct, kPos and kRandom, and among sizes of
// program. A test that is a function gets kSurw too.
enum class ExploreStrategy : uint8_t {
  kPct,
  kRandom,
  kExhaustive,
  kPos,
  kMixed,
  kSurw
};

// Under kWeak a load may read an older store where C++20 allows it. Under kSc
// it reads the last.
enum class MemoryModel : uint8_t { kWeak, kSc };

// Whether a built-in target is checked against its paper's claims.
enum class Invariants : uint8_t { kOff, kOn, kAsPrinted };

// Under kAtomic a volatile access is a step, and acquires or releases as it
// does on x86-64.
enum class Volatile : uint8_t { kPlain, kAtomic };

// Says which timeouts may end while another thread could run: those of under a
// second, all of them, or none.
enum class Timeouts : uint8_t { kShort, kAny, kIdle };

// Says whether a leak is a warning, is a failure, or is not looked for.
enum class Leaks : uint8_t { kWarn, kOn, kOff };

inline constexpr absl::Duration kUsualSecondLook = absl::Seconds(3);

struct ExploreOptions {
  // A built-in name or a file. Its "explore" section sets the programs' size.
  std::string scenario = "default";
  // Unset: LINSTRESS_SEED from the environment, or else a fresh one.
  std::optional<uint64_t> seed = {};
  ExploreStrategy strategy = ExploreStrategy::kMixed;
  // The first of these limits ends it. An exhaustive search that reaches one is
  // inconclusive. Unset is 100,000, or for an exhaustive search no limit. If
  // neither is changed, the sampling of a function also ends after 10 seconds.
  std::optional<uint64_t> schedules = {};
  absl::Duration duration = absl::Minutes(10);
  // A failure's bundle is written in this folder. Empty: LINSTRESS_OUT from the
  // environment, or else none is written.
  std::string out = {};
  // Whether a data race in instrumented code is a failure; and a file of
  // ThreadSanitizer's "race:" lines for those that are meant.
  bool races = true;
  std::string suppress = {};
  MemoryModel memory = MemoryModel::kWeak;
  Volatile volatiles = Volatile::kPlain;
  // Whether a wait may wake, and a weak compare-and-exchange may fail, for no
  // reason.
  bool spurious = true;
  Timeouts timeouts = Timeouts::kShort;
  Leaks leaks = Leaks::kWarn;
  // Whether it goes on to its limits after a failure. Each different one is
  // then in the result's `more_failures`.
  bool keep_going = false;
  // After a race or a failure that needs a stale read, it looks for this long,
  // and within `schedules`, for a failure that needs neither.
  absl::Duration second_look = kUsualSecondLook;
  // This is as in StressOptions.
  std::string replay = {};
};

absl::StatusOr<TestResult> Explore(const Target& target,
                                   const ExploreOptions& options = {});

// Explores a test that is a function; see "linstress/test.h".
absl::StatusOr<TestResult> Explore(std::function<void()> body,
                                   const ExploreOptions& options = {});

}  // namespace linstress

#endif  // LINSTRESS_EXPLORE_H_
