// Tells a loop that waits for another thread from one that runs out by itself.
//
// A thread that has been round a loop twice is probed: it runs alone until its
// call returns or blocks, or for a fixed number of steps. A loop that ends is
// ordinary code for the rest of that body's executions. One that does not is a
// spin, and the scheduler holds its thread back until another writes.
//
// Invariant: a probe only ever settles steps that no earlier execution of the
// body got past, so the same choices still give the same execution.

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

#include "harness/engine/thread_ids.h"
#include "harness/runtime/event.h"
#include "harness/util/parcel.h"

namespace linstress {

class Loops {
 public:
  // Says what kind of loop a thread's next event is in.
  enum class State : uint8_t {
    kOutside,
    // The loop will run out. It is deep once it is past kFullRounds.
    kBounded,
    kDeep,
    // The loop is a spin, and the thread is at its top, or further round it.
    kSpinTop,
    kSpinBody,
    kProbed,
  };

  static constexpr uint32_t kFullRounds = 32;

  void ForgetBody() { known_.clear(); }
  void StartExecution() { probe_.reset(); }
  // Carries what the probes have shown.
  void Carry(Parcel& parcel);
  // `kind` is the same for calls that run the same code.
  void StartCall(int thread, int index, int kind) {
    threads_[thread] = {.call = index, .kind = kind};
  }

  // Call it before each step. If it returns true, Classify must follow.
  bool InLoop(const Event& event) {
    Thread& me = threads_[event.thread];
    ++me.steps;
    me.cycle.Add(event);
    me.last_state = std::exchange(me.state, State::kOutside);
    return me.cycle.looping() || probe_;
  }
  // Unless it `may_probe`, it takes a loop that it does not know for a spin.
  State Classify(const Event& event, bool may_probe) {
    return threads_[event.thread].state = StateAt(event, may_probe);
  }
  // The thread has returned from its call, or is blocked.
  void Stopped(int thread) {
    if (probe_) EndProbe(/*endless=*/false);
    threads_[thread].state = State::kOutside;
  }

  bool probing() const { return probe_.has_value(); }
  int kind_of_call(int thread) const { return threads_[thread].kind; }
  State state(int thread) const { return threads_[thread].state; }

 private:
  // A named site goes by its text alone. Builds differ in which literals share
  // an address, and the compiler may have unrolled the loop.
  using SiteKey = std::tuple<std::string_view, int, Code, uint32_t>;

  // Brent's cycle detection, over a thread's events within one call.
  class CycleDetector {
   public:
    void Add(const Event& event) {
      if (event.object == mark_.object && IsMark(event)) {
        longest_round_ =
            std::max(longest_round_, std::exchange(since_mark_, 0));
        ++rounds_;
      } else if (++since_mark_ > window_) {
        mark_ = {event.object,    event.site.name, event.code,
                 event.site.line, event.stack,     event.kind};
        window_ = 2 * window_ + 1;
        since_mark_ = longest_round_ = rounds_ = 0;
      }
    }
    // The last event starts the same round for a third time, or a later one.
    bool repeats() const { return looping() && since_mark_ == 0; }
    bool looping() const { return rounds_ >= 2; }
    uint32_t rounds() const { return rounds_; }
    // The thread is no further from the top than any round has gone.
    bool within_round() const { return since_mark_ <= longest_round_; }

   private:
    struct Mark {
      const void* object = nullptr;
      const char* name = "";
      Code code = nullptr;
      int line = 0;
      uint32_t stack = 0;
      EventKind kind = EventKind::kRead;
    };

    bool IsMark(const Event& event) const;

    Mark mark_;
    uint32_t window_ = 0;
    uint32_t since_mark_ = 0;
    uint32_t longest_round_ = 0;
    uint32_t rounds_ = 0;
  };

  // Steps are counted within a call.
  struct Loop {
    // Up to this step, the loop leads somewhere new.
    uint32_t free_until = 0;
    bool endless = false;
  };

  struct Thread {
    int call = 0;
    int kind = 0;
    uint32_t steps = 0;
    CycleDetector cycle = {};
    State state = State::kOutside;
    State last_state = State::kOutside;
    // It is set while the cycle is looping.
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
  };

  State StateAt(const Event& event, bool may_probe);
  State GoOnProbing(const SiteKey& site);
  void EndProbe(bool endless);

  std::array<Thread, kThreadIds> threads_;
  // The key is a thread, its call and a site.
  std::map<std::tuple<int, int, SiteKey>, Loop> known_;
  // For the spins of any body, by kind of call and site: how many steps a probe
  // needs to recognize one again.
  std::map<std::pair<int, SiteKey>, uint32_t> short_probes_;
  std::optional<Probe> probe_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_LOOPS_H_
