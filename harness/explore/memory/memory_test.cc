// The parts of the race detector, each against a slow and plain oracle.

#include <gmock/gmock.h>

#include <array>
#include <bitset>

#include "checker/monitors/set_monitor.h"
#include "harness/bodies/operations/passed_histories.h"
#include "harness/detectors/shadow.h"
#include "harness/detectors/suppressions.h"
#include "harness/engine/memory/stores.h"
#include "harness/platform/instruction.h"
#include "harness/platform/symbols.h"
#include "harness/testing/support.h"
#include "harness/util/random.h"
#include "linstress/check.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;
using enum std::memory_order;

struct Event {
  enum Kind { kRead, kWrite, kLoad, kStore, kUpdate, kFence };

  bool atomic() const { return kind >= kLoad; }
  bool writes() const {
    return kind == kWrite || kind == kStore || kind == kUpdate;
  }
  bool acquires() const {
    return order == acquire || order == acq_rel || order == seq_cst;
  }
  bool releases() const {
    return order == release || order == acq_rel || order == seq_cst;
  }

  Kind kind;
  int thread;
  int location;
  std::memory_order order;
};

constexpr int kEvents = 14;

// By the standard's definitions, with no clocks. Each load reads the last
// store.
int FirstRaceByDefinition(const std::vector<Event>& events) {
  std::array<std::bitset<kEvents>, kEvents> before;
  const auto is_fence_of = [&](int i, int thread) {
    return events[i].kind == Event::kFence && events[i].thread == thread;
  };
  // What an acquire of that load synchronizes with.
  const auto releases_for = [&](int load) {
    std::bitset<kEvents> found;
    for (int head = load - 1; head >= 0; --head) {
      const Event& store = events[head];
      if (store.location != events[load].location || !store.atomic() ||
          !store.writes())
        continue;
      found[head] = store.releases();
      for (int fence = 0; fence < head; ++fence)
        found[fence] = found[fence] || (is_fence_of(fence, store.thread) &&
                                        events[fence].releases());
      if (store.kind == Event::kStore) break;
    }
    return found;
  };
  const auto reads_atomically = [&](int i) {
    return events[i].kind == Event::kLoad || events[i].kind == Event::kUpdate;
  };
  for (int i = 0; i < kEvents; ++i) {
    const Event& now = events[i];
    std::bitset<kEvents> direct;
    if (reads_atomically(i) && now.acquires()) direct = releases_for(i);
    for (int j = 0; j < i; ++j) {
      if (events[j].thread != now.thread) continue;
      direct[j] = true;
      if (now.kind == Event::kFence && now.acquires() && reads_atomically(j))
        direct |= releases_for(j);
    }
    for (int j = 0; j < i; ++j) {
      if (direct[j]) before[i] |= before[j] | direct;
    }
    for (int j = 0; j < i && now.kind != Event::kFence; ++j) {
      const Event& then = events[j];
      if (then.kind != Event::kFence && then.location == now.location &&
          !before[i][j] && (then.writes() || now.writes()) &&
          !(then.atomic() && now.atomic()))
        return i;
    }
  }
  return -1;
}

int FirstRaceByClocks(const std::vector<Event>& events, Views& order,
                      Shadow& shadow) {
  // Two share a word, and one lies across two.
  alignas(8) static const std::array<char, 32> memory{};
  constexpr std::array<std::pair<int, size_t>, 4> kPlaces = {
      {{0, 4}, {4, 2}, {12, 8}, {24, 8}}};
  order.StartExecution(/*weak=*/false);
  Stores stores(order);
  shadow.StartExecution();
  for (int i = 0; i < kEvents; ++i) {
    const Event& now = events[i];
    const void* address = &memory[kPlaces[now.location].first];
    const size_t size = kPlaces[now.location].second;
    if (now.kind == Event::kFence) {
      order.Fence(now.thread, now.order);
      continue;
    }
    if (now.kind == Event::kLoad || now.kind == Event::kUpdate)
      stores.Load(now.thread, {address, size}, now.order);
    bool raced = false;
    shadow.Note(address, size,
                {nullptr, 0, 0, order.Now(now.thread),
                 static_cast<uint8_t>(now.thread), now.writes(), now.atomic()},
                [&](const Shadow::Visit& /*then*/, const void* /*at*/) {
                  raced = true;
                });
    if (raced) return i;
    if (now.atomic() && now.writes())
      stores.Store(now.thread, {address, size}, now.order,
                   now.kind == Event::kUpdate, {});
  }
  return -1;
}

TEST(RacesTest, TheClocksAgreeWithTheDefinitions) {
  // With more than eight, they need a second block of lanes.
  for (const int lanes : {3, 11}) {
    Views order;
    Shadow shadow(order);
    for (int thread = 0; thread < lanes; ++thread) order.AddThread(thread);
    int racy = 0;
    constexpr int kSeeds = 50'000;
    for (uint64_t seed = 0; seed < kSeeds; ++seed) {
      Random random(seed);
      std::vector<Event> events;
      for (int i = 0; i < kEvents; ++i) {
        const bool plain = random.Chance(0.25);
        events.push_back(
            {static_cast<Event::Kind>(plain ? random.Between(0, 1)
                                            : random.Between(2, 5)),
             lanes - 1 - random.Between(0, 2) * (lanes / 3),
             plain ? random.Between(2, 3) : random.Between(0, 2),
             plain ? relaxed
                   : random.Pick(std::array{relaxed, acquire, release, acq_rel,
                                            seq_cst})});
      }
      const int first = FirstRaceByDefinition(events);
      ASSERT_EQ(FirstRaceByClocks(events, order, shadow), first) << seed;
      racy += first >= 0 ? 1 : 0;
    }
    EXPECT_GT(racy, kSeeds / 10);
    EXPECT_LT(racy, kSeeds * 9 / 10);
  }
}

TEST(StoresTest, WhatElseChangesAnObjectLeavesItNoOlderStores) {
  alignas(16) static const std::array<char, 32> memory{};
  const Stores::Object object{&memory[8], 4};
  const auto older_after = [&](const std::function<void(Stores&)>& change,
                               int now = 2) {
    Views views;
    for (const int thread : {0, 1}) views.AddThread(thread);
    views.StartExecution(/*weak=*/true);
    Stores stores(views);
    stores.Store(0, object, relaxed, false, {0, 1});
    stores.Store(0, object, relaxed, false, {1, 2});
    change(stores);
    return stores.CountOlder(1, object, relaxed, now);
  };
  EXPECT_EQ(older_after([](Stores& /*stores*/) {}, /*now=*/7), 0);
  for (size_t from = 0; from < memory.size(); ++from) {
    for (size_t size = 1; from + size <= memory.size(); ++size) {
      EXPECT_EQ(older_after([&](Stores& stores) {
                  stores.Overwrite(&memory[from], size);
                }),
                from < 12 && from + size > 8 ? 0 : 2);
    }
  }
  for (const size_t from : {0, 8}) {
    EXPECT_EQ(older_after([&](Stores& stores) {
                stores.Load(0, {&memory[from], 8}, relaxed);
              }),
              from == 8 ? 0 : 2);
  }
}

bool MatchesByTrial(std::string_view pattern, std::string_view name) {
  if (pattern.empty()) return name.empty();
  if (pattern[0] != '*')
    return !name.empty() && name[0] == pattern[0] &&
           MatchesByTrial(pattern.substr(1), name.substr(1));
  return MatchesByTrial(pattern.substr(1), name) ||
         (!name.empty() && MatchesByTrial(pattern, name.substr(1)));
}

TEST(SuppressionsTest, PatternsMatchAsTrialDoes) {
  Random random(1);
  const auto draw = [&](std::string_view letters) {
    std::string text(random.Between(1, 5), ' ');
    for (char& letter : text) letter = random.Pick(letters);
    return text;
  };
  for (int i = 0; i < 50'000; ++i) {
    const std::string middle = draw("ab*");
    const std::string name = draw("ab");
    const bool start = random.Chance(0.5);
    const bool end = random.Chance(0.5);
    const std::string pattern = (start ? "^" : "") + middle + (end ? "$" : "");
    ASSERT_EQ(
        MatchesPattern(pattern, name),
        MatchesByTrial((start ? "" : "*") + middle + (end ? "" : "*"), name))
        << pattern << " " << name;
  }
}

TEST(SuppressionsTest, ReadsThreadSanitizersFileAndNamesABadLine) {
  EXPECT_THAT(
      ParseSuppressions("# ours\r\n race: a::b \r\n\ndeadlock:c\nRace_top:^d")
          .value(),
      testing::ElementsAre("race:a::b", "race_top:^d"));
  EXPECT_THAT(ErrorOf(ParseSuppressions("race:a\nrase:b")),
              testing::AllOf(HasSubstr("line 2"), HasSubstr("\"race\"")));
  EXPECT_THAT(ErrorOf(ParseSuppressions("race:")),
              HasSubstr("line 1: must be like"));
}

TEST(PassedHistoriesTest, HoldsOnlyWhatTheCheckerPasses) {
  const std::shared_ptr<const Model> model = FindModel("set");
  PassedHistories passed(*model);
  int held = 0;
  for (uint64_t seed = 0; seed < 100'000; ++seed) {
    Random random(seed);
    History history(model);
    std::vector<Operation>& operations = history.operations();
    std::array<int, 3> running = {-1, -1, -1};
    int64_t clock = 0;
    const auto finish = [&](int thread) {
      operations[std::exchange(running[thread], -1)].return_time = ++clock;
    };
    while (operations.size() < 5) {
      const int thread = random.Between(0, 2);
      if (running[thread] >= 0) {
        finish(thread);
        continue;
      }
      running[thread] = static_cast<int>(operations.size());
      Operation& op = operations.emplace_back();
      op.thread = thread;
      op.kind = random.Pick(std::array{kSetInsert, kSetDelete, kSetContains});
      op.set_key(Value::Int(random.Between(1, 2)));
      op.set_result(Value::Bool(random.Chance(0.5)));
      op.call_time = ++clock;
    }
    for (int thread = 0; thread < 3; ++thread) {
      if (running[thread] >= 0) finish(thread);
    }
    passed.StartProgram({operations, {}, 0});
    const bool passes =
        Check(history, {.threads = 1, .explain = false})->verdict ==
        Verdict::kPass;
    const bool contained = passed.Contains(history);
    ASSERT_TRUE(passes || !contained) << seed;
    held += contained ? 1 : 0;
    if (passes) passed.AddLast();
  }
  EXPECT_GT(held, 1000);
}

}  // namespace

}  // namespace linstress
