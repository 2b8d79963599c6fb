// Tells a loop that waits for another thread from one that runs out by itself.
//
// A thread that has been round a loop twice is probed: it runs alone until its
// operation returns or blocks, or up to a limit. A loop that ends is ordinary
// code for the rest of that program's executions. One that does not is a wait,
// and the executor holds its thread back until another writes.
//
// Invariant: a probe only ever settles steps that no earlier execution of the
// program got past, so the same choices still give the same execution.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_LOOPS_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_LOOPS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "harness/engine/strategy.h"
#include "harness/util/process.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

class Loops {
 public:
  // Where a thread's next access is.
  enum class Place : uint8_t {
    kOutside,
    // In a loop that will run out; and past kFullRounds of one.
    kBounded,
    kDeep,
    // At the top of a loop that waits; and further round it.
    kWaits,
    kStillWaiting,
    kProbed,
  };

  static constexpr uint32_t kFullRounds = 32;

  void StartProgram() { known_.clear(); }
  void StartExecution() { probe_.reset(); }
  // `kind` is the same for operations that run the same code.
  void StartOperation(int thread, int index, int kind) {
    threads_[thread] = {.operation = index, .kind = kind};
  }

  // Call before each access. If it returns true, Classify must follow.
  bool InLoop(int thread, const internal::Access& access) {
    Thread& me = threads_[thread];
    ++me.steps;
    me.cycle.Add(access);
    me.last_place = std::exchange(me.place, Place::kOutside);
    return me.cycle.looping() || probe_;
  }
  // `prober` is asked to allow a probe; without one, a loop that is not known
  // is taken for a wait.
  Place Classify(int thread, const internal::Access& access, Strategy* prober) {
    return threads_[thread].place = Locate(thread, access, prober);
  }
  // It has returned, or is blocked.
  void Stopped(int thread) {
    if (probe_) EndProbe(/*endless=*/false);
    threads_[thread].place = Place::kOutside;
  }

  bool probing() const { return probe_.has_value(); }
  Place place(int thread) const { return threads_[thread].place; }

 private:
  // By text, since builds differ in which literals share an address.
  using SiteKey = std::tuple<std::string_view, int, const void*, uint32_t>;

  // Brent's cycle detection over a thread's accesses within one operation.
  class CycleDetector {
   public:
    void Add(const internal::Access& access) {
      if (access.address == mark_.address && IsMark(access)) {
        longest_round_ =
            std::max(longest_round_, std::exchange(since_mark_, 0));
        ++rounds_;
      } else if (++since_mark_ > window_) {
        mark_ = {{access.site.name, access.site.line},
                 access.kind,
                 access.address,
                 access.code,
                 access.stack};
        window_ = 2 * window_ + 1;
        since_mark_ = longest_round_ = rounds_ = 0;
      }
    }
    // The last access starts the same round a third time, or later.
    bool repeats() const { return looping() && since_mark_ == 0; }
    bool looping() const { return rounds_ >= 2; }
    uint32_t rounds() const { return rounds_; }
    // No further from the top than any round has gone.
    bool within_round() const { return since_mark_ <= longest_round_; }

   private:
    bool IsMark(const internal::Access& access) const;

    internal::Access mark_{"", {}, nullptr};
    uint32_t window_ = 0;
    uint32_t since_mark_ = 0;
    uint32_t longest_round_ = 0;
    uint32_t rounds_ = 0;
  };

  // Steps are counted within an operation.
  struct Loop {
    // Up to this step it leads somewhere new.
    uint32_t free_until = 0;
    bool endless = false;
  };

  struct Thread {
    int operation = 0;
    int kind = 0;
    uint32_t steps = 0;
    CycleDetector cycle = {};
    Place place = Place::kOutside;
    Place last_place = Place::kOutside;
    // While the cycle is looping.
    Loop* loop = nullptr;
  };

  struct Probe {
    Loop* loop;
    int thread;
    SiteKey top;
    uint32_t first_step;
    uint32_t limit;
    uint32_t last_at_top;
    // The last step at a site that the first round did not have.
    uint32_t last_novel = 0;
    std::vector<SiteKey> seen = {};
    Stopwatch stopwatch = {};
  };

  Place Locate(int thread, const internal::Access& access, Strategy* prober);
  Place GoOnProbing(const SiteKey& site);
  void EndProbe(bool endless);

  std::array<Thread, kAllThreads> threads_;
  // By thread, operation and site.
  std::map<std::tuple<int, int, SiteKey>, Loop> known_;
  // By kind and site, for the waits of any program: the steps that a probe
  // needs to see one again.
  std::map<std::pair<int, SiteKey>, uint32_t> short_probes_;
  std::optional<Probe> probe_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_LOOPS_H_
