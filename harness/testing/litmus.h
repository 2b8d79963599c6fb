// Litmus tests, written as "Wx1 Wy1.rel | Ry.acq Rx".

#ifndef LINSTRESS_HARNESS_TESTING_LITMUS_H_
#define LINSTRESS_HARNESS_TESTING_LITMUS_H_

#include <array>
#include <atomic>
#include <sstream>
#include <string>
#include <vector>

#include "linstress/target.h"

namespace linstress {

struct Litmus {
  static constexpr int kLocations = 3;
  static constexpr int kMostReads = 12;

  // Wx1 is a store, Rx a load, Ux1 an exchange, Cx01 a compare-and-exchange of
  // 0 for 1, and F a fence.
  struct Access {
    bool reads() const { return kind == 'R' || kind == 'U' || kind == 'C'; }

    char kind;
    int location = 0;
    int value = 0;
    int expected = 0;
    std::memory_order order = std::memory_order_relaxed;
    std::memory_order failure = std::memory_order_relaxed;
    // Among those that read, from left to right.
    int result = 0;
  };

  // What was read, and what each location held at the end.
  struct Outcome {
    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads this.
    auto operator<=>(const Outcome& other) const = default;

    std::array<int, kMostReads> reads{};
    std::array<int, kLocations> last{};
  };

  explicit Litmus(const std::string& text) {
    using enum std::memory_order;
    std::istringstream words(text);
    for (std::string word; words >> word;) {
      if (word == "|") {
        threads.emplace_back();
        continue;
      }
      Access access{word[0]};
      if (access.kind != 'F') access.location = word[1] - 'x';
      if (access.kind == 'C') access.expected = word[2] - '0';
      if (access.kind != 'F' && access.kind != 'R')
        access.value = word[access.kind == 'C' ? 3 : 2] - '0';
      if (word.ends_with(".rel")) access.order = release;
      if (word.ends_with(".acq")) access.order = access.failure = acquire;
      if (word.ends_with(".sc")) access.order = access.failure = seq_cst;
      if (word.ends_with(".ar")) {
        access.order = acq_rel;
        access.failure = acquire;
      }
      if (access.reads()) access.result = reads++;
      threads.back().push_back(access);
    }
  }

  std::vector<std::vector<Access>> threads = {{}};
  int reads = 0;
  // The accesses are made in x86-64 assembly, and have no orders.
  bool in_assembly = false;
};

// An execution of a test.
struct LitmusRun {
  const Litmus* litmus = nullptr;
  Litmus::Outcome outcome;
};

// Its one operation runs the thread of that number. It is instrumented.
Target LitmusTarget(LitmusRun& run);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_LITMUS_H_
