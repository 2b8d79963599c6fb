#include "harness/target/repeatability.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <set>
#include <thread>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "checker/report/describe.h"
#include "harness/platform/fake_clock.h"
#include "harness/runtime/assertion.h"
#include "harness/util/fatal_signals.h"
#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

// A result that is one of two at random survives these once in a million.
constexpr int kOrdersTried = 4;
constexpr int kRepeatsOfAnOrder = 5;
// The fake clock's steps go up to this, or to the length of the history.
constexpr int64_t kLongestClockStep = 1'000'000'000;
constexpr absl::Duration kLimitWithFakeClock = absl::Seconds(5);
// This pause comes before each call where there is no fake clock.
constexpr absl::Duration kRealPause = absl::Milliseconds(2);

// Changes which addresses the next allocations get, and their order.
class HeapShuffler {
 public:
  void Shuffle() {
    for (size_t size = 16; size <= 1024; size += size < 256 ? 16 : 64) {
      for (uint64_t left = random_.Below(4); left > 0; --left)
        blocks_.emplace_back(size);
    }
    random_.Shuffle(blocks_);
    blocks_.resize(blocks_.size() / 2);
  }

 private:
  Random random_{1};
  std::vector<std::vector<char>> blocks_;
};

// Makes a history's calls in one order that the history allows, and compares
// each run's answers with those of the first.
class SequentialRuns {
 public:
  // Order 0 is that of the calls, and the others are drawn.
  SequentialRuns(const Target& target, const History& history, int number)
      : target_(target), history_(history) {
    Random random(number);
    std::vector<std::pair<int64_t, const Operation*>> points;
    for (const Operation& op : history.operations()) {
      const int64_t length =
          number == 0 || op.pending ? 0 : op.return_time - op.call_time;
      points.emplace_back(op.call_time + random.Below(length + 1), &op);
    }
    std::sort(points.begin(), points.end());
    for (const auto& [time, op] : points) order_.push_back(op);
  }

  // Each of these returns a sentence if an answer differed from the first.
  std::optional<std::string> Run(
      const std::string& when = "",
      absl::FunctionRef<void(Instance&)> before_each = [](Instance&) {}) {
    Start();
    for (size_t i = 0; i < order_.size() && !ended_; ++i) {
      before_each(*instance_);
      Call(i);
    }
    return Outcome(when);
  }

  // Each thread of the history gets a new thread, and they take turns.
  std::optional<std::string> RunOnThreads() {
    Start();
    std::set<int32_t> labels;
    for (const Operation* op : order_) labels.insert(op->thread);
    std::atomic<size_t> turn{0};
    const auto await = [&](size_t index) {
      for (size_t now = turn; now != index; now = turn) turn.wait(now);
    };
    std::vector<std::thread> threads;
    threads.reserve(labels.size());
    for (const int32_t label : labels) {
      threads.emplace_back([&, label] {
        bool set_up = false;
        for (size_t i = 0; i < order_.size(); ++i) {
          if (order_[i]->thread != label) continue;
          await(i);
          if (!std::exchange(set_up, true) && target_.set_up_thread)
            target_.set_up_thread();
          if (!ended_) Call(i);
          ++turn;
          turn.notify_all();
        }
        await(order_.size());
        if (target_.tear_down_thread) target_.tear_down_thread();
      });
    }
    for (std::thread& thread : threads) thread.join();
    return Outcome("when other threads made them");
  }

 private:
  // The last structure lives until the next is made, so their addresses differ.
  void Start() {
    instance_ = target_.make({});
    ended_ = false;
  }

  void Call(size_t index) {
    const Answer answer = Ask(*instance_, *order_[index]);
    if (index == first_.size()) first_.push_back(answer);
    if (answer != first_[index]) varied_ = order_[index];
    ended_ = varied_ != nullptr || !answer;
  }

  std::optional<std::string> Outcome(const std::string& when) const {
    if (varied_ == nullptr) return std::nullopt;
    return DescribeVariation(history_, *varied_, when);
  }

  const Target& target_;
  const History& history_;
  std::vector<const Operation*> order_;
  std::vector<Answer> first_;
  std::unique_ptr<Instance> instance_;
  bool ended_ = false;
  const Operation* varied_ = nullptr;
};

// This runs in a child, which must end without the parent's crash handlers.
std::optional<std::string> VaryTimeHere(const Target& target,
                                        const History& history,
                                        std::atomic<uint64_t>& readings) {
  const std::string when = "when more time passed between them";
  HandleFatalSignals([](int /*signal*/) { _exit(1); });
  on_failed_assertion = [](const std::string& /*text*/) { _exit(1); };
  if (!InstallFakeClock(readings)) {
    SequentialRuns runs(target, history, 0);
    runs.Run();
    return runs.Run(when, [](Instance&) { absl::SleepFor(kRealPause); });
  }
  // A history from real threads is timed in nanoseconds.
  int64_t longest = kLongestClockStep;
  for (const Operation& op : history.operations())
    longest =
        std::max(longest, std::min(op.call_time, 1000 * kLongestClockStep));
  for (int order = 0; order < kOrdersTried; ++order) {
    SequentialRuns runs(target, history, order);
    SetFakeClock(/*start=*/0, /*step=*/1);
    runs.Run();
    if (readings == 0) continue;
    for (int64_t step = longest; step > 1; step /= 10) {
      // Midnight passes too, and with it the end of any fixed window.
      SetFakeClock(/*start=*/-(2 + order) * step - 1, step);
      if (std::optional<std::string> found = runs.Run(when)) return found;
    }
  }
  return std::nullopt;
}

std::optional<std::string> VaryTime(const Target& target,
                                    const History& history) {
  const Shared<std::atomic<uint64_t>> readings;
  const absl::StatusOr<std::unique_ptr<Child>> child = Child::Start(
      [&] { return VaryTimeHere(target, history, readings[0]).value_or(""); });
  if (!child.ok()) return std::string(child.status().message());
  if ((*child)->WaitFor(kLimitWithFakeClock) && (*child)->succeeded()) {
    if ((*child)->output().empty()) return std::nullopt;
    return (*child)->output();
  }
  // A structure that read no clock may only have missed a thread of the parent.
  if (readings[0] == 0) return std::nullopt;
  return "the structure reads a clock, and did not finish its calls when the "
         "time was changed, so it cannot be its own model";
}

}  // namespace

Answer Ask(Instance& instance, const Operation& op) {
  try {
    std::string text;
    const Value value = instance.Apply(op, text);
    return std::pair(value, std::move(text));
  } catch (const std::bad_alloc&) {
    throw;
  } catch (...) {
    return std::nullopt;
  }
}

std::string DescribeVariation(const History& history, const Operation& op,
                              const std::string& when) {
  return absl::StrCat("with no calls overlapping, ", DescribeCall(history, op),
                      " gave different results after the same calls",
                      when.empty() ? "" : " ", when,
                      ", so the structure cannot be its own model");
}

std::optional<std::string> FindVariation(const Target& target,
                                         const History& history,
                                         uint64_t extra_repeats,
                                         absl::Duration extra_time) {
  HeapShuffler heap;
  // Each of these keeps a thread id in use, so that later threads get new ones.
  std::vector<std::jthread> unjoined;
  std::optional<std::string> found;
  for (int order = 0; order < kOrdersTried && !found; ++order) {
    SequentialRuns runs(target, history, order);
    found = runs.Run();
    for (int i = 0; i < kRepeatsOfAnOrder && !found; ++i) {
      heap.Shuffle();
      found = runs.Run("", [&](Instance&) {
        if (i == 0) heap.Shuffle();
      });
    }
    for (int i = 0; i < kRepeatsOfAnOrder && !found; ++i) {
      found = runs.RunOnThreads();
      unjoined.emplace_back([] {});
    }
    if (!found && target.has_background) {
      found = runs.Run("when the background task ran between them",
                       [](Instance& instance) { instance.Background(); });
    }
    const Stopwatch stopwatch;
    for (uint64_t i = 0; i < extra_repeats / kOrdersTried && !found &&
                         stopwatch.Elapsed() < extra_time / kOrdersTried;
         ++i) {
      found = runs.Run();
    }
  }
  return found ? found : VaryTime(target, history);
}

}  // namespace linstress
