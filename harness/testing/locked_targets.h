// A correct structure for each built-in model that has a workload: a standard
// container behind one lock.

#ifndef LINSTRESS_HARNESS_TESTING_LOCKED_TARGETS_H_
#define LINSTRESS_HARNESS_TESTING_LOCKED_TARGETS_H_

#include <algorithm>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "linstress/target.h"

namespace linstress {

template <typename Data, typename Mutex>
struct Guarded {
  Mutex mutex;
  Data data{};
};

template <typename Data, typename Mutex>
class LockedTarget {
 public:
  using Structure = Guarded<Data, Mutex>;

  LockedTarget(const std::string& model, const std::string& suffix)
      : target_(model + suffix, model) {}

  template <typename Function>
  LockedTarget& On(const std::string& operation, Function function) {
    target_.On(
        operation,
        [function]<typename... Args>(Structure& structure, Args&&... args)
            -> std::invoke_result_t<Function, Data&, Args...> {
          const std::lock_guard lock(structure.mutex);
          return function(structure.data, std::forward<Args>(args)...);
        });
    return *this;
  }

  TargetOf<Structure>& declared() { return target_; }

 private:
  TargetOf<Structure> target_;
};

using Items = std::deque<int64_t>;

inline void PushBack(Items& items, int64_t value) { items.push_back(value); }

inline std::optional<int64_t> PopAt(Items& items, size_t index) {
  if (items.empty()) return std::nullopt;
  const int64_t value = items[index];
  items.erase(items.begin() + static_cast<ptrdiff_t>(index));
  return value;
}
inline std::optional<int64_t> PopFront(Items& items) { return PopAt(items, 0); }
inline std::optional<int64_t> PopBack(Items& items) {
  return PopAt(items, items.size() - 1);
}

template <typename Mutex>
void AddLockedContainers(const std::string& suffix,
                         std::vector<Target>& targets) {
  using Container = LockedTarget<Items, Mutex>;
  for (const char* model : {"queue", "producer-queue", "bag"}) {
    targets.push_back(Container(model, suffix)
                          .On("enqueue", PushBack)
                          .On("dequeue", PopFront)
                          .declared());
  }
  targets.push_back(Container("stack", suffix)
                        .On("push", PushBack)
                        .On("pop", PopBack)
                        .declared());
  targets.push_back(
      Container("deque", suffix)
          .On("push-front",
              [](Items& items, int64_t value) { items.push_front(value); })
          .On("push-back", PushBack)
          .On("pop-front", PopFront)
          .On("pop-back", PopBack)
          .declared());
  targets.push_back(
      Container("priority-queue", suffix)
          .On("push",
              [](Items& items, int64_t value) {
                items.insert(
                    std::lower_bound(items.begin(), items.end(), value), value);
              })
          .On("pop", PopBack)
          .declared());
}

template <typename Mutex>
void AddLockedKeyed(const std::string& suffix, std::vector<Target>& targets) {
  using Set = std::set<int64_t>;
  targets.push_back(
      LockedTarget<Set, Mutex>("set", suffix)
          .On("insert", [](Set& set, int64_t key) { return set.insert(key); })
          .On("delete", [](Set& set, int64_t key) { return set.erase(key); })
          .On("contains", [](Set& set, int64_t key) { return set.count(key); })
          .declared());
  using Map = std::map<int64_t, int64_t>;
  targets.push_back(
      LockedTarget<Map, Mutex>("map", suffix)
          .On("get",
              [](Map& map, int64_t key) {
                return map.contains(key) ? std::optional(map[key])
                                         : std::nullopt;
              })
          .On("put",
              [](Map& map, int64_t key, int64_t value) {
                return map.insert_or_assign(key, value);
              })
          .On("insert-if-absent",
              [](Map& map, int64_t key, int64_t value) {
                return map.emplace(key, value);
              })
          .On("erase", [](Map& map, int64_t key) { return map.erase(key); })
          .declared());
  using Texts = std::map<int64_t, std::string>;
  targets.push_back(
      LockedTarget<Texts, Mutex>("kv", suffix)
          .On("get", [](Texts& texts, int64_t key) { return texts[key]; })
          .On("put", [](Texts& texts, int64_t key,
                        int64_t value) { texts[key] = std::to_string(value); })
          .On("append",
              [](Texts& texts, int64_t key, int64_t value) {
                texts[key] += std::to_string(value);
              })
          .declared());
}

template <typename Mutex>
void AddLockedWords(const std::string& suffix, std::vector<Target>& targets) {
  using Word = std::optional<int64_t>;
  for (const std::string model : {"register", "cas-register"}) {
    LockedTarget<Word, Mutex> word(model, suffix);
    word.On("read", [](Word& held) { return held; })
        .On("write", [](Word& held, int64_t value) { held = value; });
    if (model == "cas-register") {
      word.On("cas", [](Word& held, int64_t from, int64_t to) {
        return held == from && (held = to).has_value();
      });
    }
    targets.push_back(word.declared());
  }
  targets.push_back(LockedTarget<int64_t, Mutex>("counter", suffix)
                        .On("read", [](int64_t& count) { return count; })
                        .On("increment", [](int64_t& count) { return ++count; })
                        .On("fetch-add",
                            [](int64_t& count, int64_t more) {
                              return std::exchange(count, count + more);
                            })
                        .declared());
  targets.push_back(
      LockedTarget<int64_t, Mutex>("semaphore", suffix)
          .On("release", [](int64_t& permits) { ++permits; })
          .On("try-acquire",
              [](int64_t& permits) { return permits > 0 && permits-- > 0; })
          .declared());
  targets.push_back(
      TargetOf<Mutex>("mutex" + suffix, "mutex")
          .On("acquire", [](Mutex& mutex) { mutex.lock(); })
          .On("try-acquire", [](Mutex& mutex) { return mutex.try_lock(); })
          .On("release", [](Mutex& mutex) { mutex.unlock(); }));
}

// Each is named for its model, with `suffix`.
template <typename Mutex>
std::vector<Target> LockedTargets(const std::string& suffix = "") {
  std::vector<Target> targets;
  AddLockedContainers<Mutex>(suffix, targets);
  AddLockedKeyed<Mutex>(suffix, targets);
  AddLockedWords<Mutex>(suffix, targets);
  return targets;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_LOCKED_TARGETS_H_
