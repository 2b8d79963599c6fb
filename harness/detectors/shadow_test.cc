// The memory model and the shadow, against the standard's definitions.

#include "harness/detectors/shadow.h"

#include <gtest/gtest.h>

#include <array>
#include <bitset>
#include <functional>

#include "harness/engine/memory/memory_model.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

using enum std::memory_order;

struct Step {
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

constexpr int kSteps = 14;

// By the standard's definitions, with no clocks. Each load reads the last
// store.
int FirstRaceByDefinition(const std::vector<Step>& steps) {
  std::array<std::bitset<kSteps>, kSteps> before;
  const auto is_fence_of = [&](int i, int thread) {
    return steps[i].kind == Step::kFence && steps[i].thread == thread;
  };
  // What an acquire of that load synchronizes with.
  const auto releases_for = [&](int load) {
    std::bitset<kSteps> found;
    for (int head = load - 1; head >= 0; --head) {
      const Step& store = steps[head];
      if (store.location != steps[load].location || !store.atomic() ||
          !store.writes())
        continue;
      found[head] = store.releases();
      for (int fence = 0; fence < head; ++fence)
        found[fence] = found[fence] || (is_fence_of(fence, store.thread) &&
                                        steps[fence].releases());
      if (store.kind == Step::kStore) break;
    }
    return found;
  };
  const auto reads_atomically = [&](int i) {
    return steps[i].kind == Step::kLoad || steps[i].kind == Step::kUpdate;
  };
  for (int i = 0; i < kSteps; ++i) {
    const Step& now = steps[i];
    std::bitset<kSteps> direct;
    if (reads_atomically(i) && now.acquires()) direct = releases_for(i);
    for (int j = 0; j < i; ++j) {
      if (steps[j].thread != now.thread) continue;
      direct[j] = true;
      if (now.kind == Step::kFence && now.acquires() && reads_atomically(j))
        direct |= releases_for(j);
    }
    for (int j = 0; j < i; ++j) {
      if (direct[j]) before[i] |= before[j] | direct;
    }
    for (int j = 0; j < i && now.kind != Step::kFence; ++j) {
      const Step& then = steps[j];
      if (then.kind != Step::kFence && then.location == now.location &&
          !before[i][j] && (then.writes() || now.writes()) &&
          !(then.atomic() && now.atomic()))
        return i;
    }
  }
  return -1;
}

Event AtomicEvent(EventKind kind, int thread, const void* object, size_t size,
                  std::memory_order order) {
  Event event(kind, object, size, nullptr);
  event.thread = static_cast<int16_t>(thread);
  event.operation = kind == EventKind::kLoad
                        ? internal::AtomicOperation::kLoad
                        : internal::AtomicOperation::kExchange;
  event.order = order;
  event.read = event.value = 0;
  return event;
}

int FirstRaceByClocks(const std::vector<Step>& steps, int lanes,
                      engine::MemoryModel& memory, Shadow& shadow) {
  // Two share a word, and one lies across two.
  alignas(16) static const std::array<char, 32> bytes{};
  constexpr std::array<std::pair<int, size_t>, 4> kObjects = {
      {{0, 4}, {4, 2}, {12, 8}, {24, 8}}};
  Views& views = memory.views();
  memory.StartExecution(/*weak=*/false);
  for (int thread = 0; thread < lanes; ++thread) views.AddThread(thread);
  shadow.StartExecution();
  for (int i = 0; i < kSteps; ++i) {
    const Step& now = steps[i];
    const void* address = &bytes[kObjects[now.location].first];
    const size_t size = kObjects[now.location].second;
    if (now.kind == Step::kFence) {
      views.Fence(now.thread, now.order);
      continue;
    }
    const Timestamp time =
        !now.atomic()
            ? views.Now(now.thread)
            : memory.Record(AtomicEvent(static_cast<EventKind>(now.kind),
                                        now.thread, address, size, now.order),
                            0);
    bool raced = false;
    shadow.Note(address, size,
                {nullptr, 0, 0, time, static_cast<int16_t>(now.thread),
                 now.writes(), now.atomic()},
                views.HappensBefore(now.thread),
                [&](const Shadow::Access& /*then*/, const void* /*at*/) {
                  raced = true;
                });
    if (raced) return i;
  }
  return -1;
}

TEST(RacesTest, TheClocksAgreeWithTheDefinitions) {
  // With more than eight, they need a second block of lanes.
  for (const int lanes : {3, 11}) {
    engine::MemoryModel memory;
    Shadow shadow;
    int racy = 0;
    constexpr int kSeeds = 50'000;
    for (uint64_t seed = 0; seed < kSeeds; ++seed) {
      Random random(seed);
      std::vector<Step> steps;
      for (int i = 0; i < kSteps; ++i) {
        const bool plain = random.Chance(0.25);
        steps.push_back({static_cast<Step::Kind>(plain ? random.Between(0, 1)
                                                       : random.Between(2, 5)),
                         lanes - 1 - random.Between(0, 2) * (lanes / 3),
                         plain ? random.Between(2, 3) : random.Between(0, 2),
                         plain
                             ? relaxed
                             : random.Pick(std::array{relaxed, acquire, release,
                                                      acq_rel, seq_cst})});
      }
      const int first = FirstRaceByDefinition(steps);
      ASSERT_EQ(FirstRaceByClocks(steps, lanes, memory, shadow), first) << seed;
      racy += first >= 0 ? 1 : 0;
    }
    EXPECT_GT(racy, kSeeds / 10);
    EXPECT_LT(racy, kSeeds * 9 / 10);
  }
}

TEST(MemoryModelTest, WhatElseChangesAnObjectLeavesItNoOlderStores) {
  alignas(16) static std::array<char, 32> bytes{};
  const auto older_after =
      [&](const std::function<void(engine::MemoryModel&)>& change) {
        bytes = {};
        engine::MemoryModel memory;
        memory.StartExecution(/*weak=*/true);
        for (const int thread : {0, 1}) memory.views().AddThread(thread);
        for (const int value : {1, 2}) {
          Event store =
              AtomicEvent(EventKind::kStore, 0, &bytes[8], 4, relaxed);
          store.operand = value;
          Apply(store, /*exclusive=*/true);
          memory.Record(store, value);
        }
        change(memory);
        return memory.CountOlder(
            AtomicEvent(EventKind::kLoad, 1, &bytes[8], 4, relaxed));
      };
  EXPECT_EQ(older_after([](engine::MemoryModel& /*memory*/) { bytes[8] = 7; }),
            0);
  for (size_t from = 0; from < bytes.size(); ++from) {
    for (size_t size = 1; from + size <= bytes.size(); ++size) {
      EXPECT_EQ(older_after([&](engine::MemoryModel& memory) {
                  memory.Overwrite(&bytes[from], size);
                }),
                from < 12 && from + size > 8 ? 0 : 2);
    }
  }
  for (const size_t from : {0, 8}) {
    EXPECT_EQ(older_after([&](engine::MemoryModel& memory) {
                memory.Record(
                    AtomicEvent(EventKind::kLoad, 0, &bytes[from], 8, relaxed),
                    3);
              }),
              from == 8 ? 0 : 2);
  }
}

}  // namespace
}  // namespace linstress
