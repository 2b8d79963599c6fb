// Each way to declare a target, in C++17 and with no Abseil.

#include <linstress/target.h>
#include <linstress/test.h>

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <thread>
#include <vector>

// The linter reads this file with others, and as C++20.
#ifdef EXPECTED_STANDARD
static_assert(__cplusplus == EXPECTED_STANDARD);
#ifdef ABSL_BASE_CONFIG_H_
#error "a header of Abseil has been included"
#endif
#endif

namespace {

using linstress::TargetOf;

template <typename T>
struct Locked {
  template <typename Function>
  auto With(const Function& function) {
    const std::scoped_lock lock(mutex);
    return function(value);
  }

  std::mutex mutex;
  T value{};
};

struct Job {
  int64_t id;
};

using Jobs = Locked<std::deque<Job>>;
using Words = Locked<std::map<std::string, int>>;

// It fills the start of the buffer, and returns how far.
size_t TakeMany(Jobs& jobs, Job* buffer, size_t most) {
  return jobs.With([&](auto& all) {
    size_t count = 0;
    for (; count < most && !all.empty(); all.pop_front())
      buffer[count++] = all.front();
    return count;
  });
}

struct Issued {
  bool operator<(const Issued& other) const { return numbers < other.numbers; }

  std::set<int64_t> numbers;
};

}  // namespace

template <>
struct linstress::Codec<Job> {
  static Job FromInteger(int64_t number) { return {number}; }
  static int64_t ToInteger(const Job& job) { return job.id; }
};

LINSTRESS_REGISTER_TARGET(
    TargetOf<Jobs>("jobs", "queue")
        .On("enqueue",
            [](Jobs& jobs, Job job) {
              jobs.With([&](auto& all) { all.push_back(job); });
            })
        .On("dequeue",
            [](Jobs& jobs, Job& job) { return TakeMany(jobs, &job, 1) == 1; })
        .On("dequeue-many", TakeMany));

LINSTRESS_REGISTER_TARGET(
    TargetOf<Words>("words; [\"odd\"", "map")
        .On("put",
            [](Words& words, const std::string& key, int value) {
              words.With([&](auto& all) { all[key] = value; });
            })
        .On("get", [](Words& words, const std::string& key) {
          return words.With([&](auto& all) {
            return all.count(key) != 0 ? std::optional(all[key]) : std::nullopt;
          });
        }));

LINSTRESS_REGISTER_TARGET(TargetOf<std::atomic<int64_t>, Issued>("tickets").On(
    "next", [](std::atomic<int64_t>& last) { return ++last; },
    linstress::Accepts([](Issued& issued, int64_t number) {
      return issued.numbers.insert(number).second;
    })));

LINSTRESS_TEST("finds-models") {
  std::thread([] {
    if (!linstress::FindModel("set")->Find(std::string("insert"))) std::abort();
  }).join();
}
