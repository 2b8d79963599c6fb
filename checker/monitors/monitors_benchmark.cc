// The monitors alone, on histories in memory.
//
//   monitors_benchmark --write DIR   writes the long histories, also for
//   fastlin monitors_benchmark [FLAGS]       times them and others

#include <algorithm>
#include <array>
#include <fstream>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "benchmark/benchmark.h"
#include "checker/testing/random_history.h"
#include "linstress/check.h"

namespace linstress {
namespace {

constexpr std::array kContainers = {"queue", "stack", "priority-queue"};

// In the order of their returns, as a logger writes them.
History BusyThreads(const std::string& model, int operations, int threads,
                    uint64_t seed, int wrong_at = -1) {
  History history = RandomHistory({.model = model,
                                   .operations = operations,
                                   .threads = threads,
                                   .ticks = 100,
                                   .wrong_at = wrong_at,
                                   .distinct = true,
                                   .swell = 300},
                                  seed);
  std::stable_sort(history.operations().begin(), history.operations().end(),
                   [](const Operation& a, const Operation& b) {
                     return a.return_time < b.return_time;
                   });
  return history;
}

// It takes equal times to be in order, so no call is given the time of a
// return.
bool WriteForFastlin(const History& history, const std::string& path) {
  const std::map<std::string, std::array<const char*, 3>> words = {
      {"queue", {"queue", "enq", "deq"}},
      {"stack", {"stack", "push", "pop"}},
      {"priority-queue", {"priorityqueue", "insert", "poll"}}};
  const std::array<const char*, 3>& word = words.at(history.model().name());
  std::ofstream file(path);
  file << "# " << word[0] << "\n";
  for (const Operation& op : history.operations()) {
    const Value value = op.kind == 0 ? op.argument() : op.result();
    file << word[1 + op.kind] << " "
         << (value == Value::Null() ? -1 : value.bits) << " "
         << 2 * op.call_time + 1 << " " << 2 * op.return_time + 2 << "\n";
  }
  return static_cast<bool>(file.flush());
}

bool WriteFiles(const std::string& folder) {
  return std::all_of(
      kContainers.begin(), kContainers.end(), [&](const char* model) {
        const History history = BusyThreads(model, 1'000'000, 16, 1);
        std::ofstream file(absl::StrCat(folder, "/", model, ".jsonl"));
        WriteHistory(history, file);
        return file.flush() &&
               WriteForFastlin(history,
                               absl::StrCat(folder, "/", model, ".txt"));
      });
}

// Times each history in turn.
template <typename Make>
void Register(const std::string& name, Verdict verdict, const Make& make) {
  const auto run = [=](benchmark::State& state) {
    const std::vector<History> histories = make();
    std::vector<size_t> witnesses;
    for (auto iteration : state) {
      for (const History& history : histories) {
        const CheckResult result = Check(history).value();
        if (result.verdict != verdict) state.SkipWithError("a wrong verdict");
        witnesses.push_back(result.witness.operations.size());
      }
    }
    std::sort(witnesses.begin(), witnesses.end());
    state.counters["histories"] = static_cast<double>(histories.size());
    state.counters["witness"] =
        static_cast<double>(witnesses[witnesses.size() / 2]);
  };
  benchmark::RegisterBenchmark(name.c_str(), run)
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
}

void RegisterLegal(const std::string& name, const HistoryShape& shape,
                   int count) {
  Register(name, Verdict::kPass, [=] {
    std::vector<History> histories;
    for (int seed = 1; seed <= count; ++seed)
      histories.push_back(RandomHistory(shape, seed));
    return histories;
  });
}

void RegisterModel(const std::string& model) {
  // As much data in each, so that neither has the processor's cache to itself.
  for (const auto& [label, count] : {std::pair("/ten-100k", 10), {"/1m", 1}}) {
    Register(model + label, Verdict::kPass, [=, count = count] {
      std::vector<History> histories;
      for (int seed = 1; seed <= count; ++seed)
        histories.push_back(BusyThreads(model, 1'000'000 / count, 16, seed));
      return histories;
    });
  }
  Register(model + "/32-threads-pass", Verdict::kPass, [=] {
    std::vector<History> histories;
    histories.push_back(BusyThreads(model, 200'000, 32, 1));
    return histories;
  });
  // One step goes wrong in each. Those where others hide it are passed over.
  Register(model + "/32-threads-violation", Verdict::kViolation, [=] {
    std::vector<History> histories;
    for (int seed = 1; histories.size() < 11; ++seed) {
      histories.push_back(
          BusyThreads(model, 200'000, 32, seed, seed * 15'013 % 200'000));
      if (Check(histories.back())->verdict == Verdict::kPass)
        histories.pop_back();
    }
    return histories;
  });
}

void RegisterAll() {
  for (const char* model : kContainers) RegisterModel(model);
  RegisterModel("register");
  HistoryShape round{.model = "deque",
                     .operations = 5000,
                     .threads = 8,
                     .ticks = 100,
                     .distinct = true,
                     .swell = 300,
                     .paused_per_mille = 2};
  RegisterLegal("deque/rounds", round, 20);
  round.model = "queue";
  for (const int capacity : {4, 256}) {
    round.swell = round.capacity = capacity;
    RegisterLegal(absl::StrCat("capacity-", capacity, "/rounds"), round, 20);
  }
}

}  // namespace

}  // namespace linstress

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (argc == 3 && std::string(argv[1]) == "--write")
    return linstress::WriteFiles(argv[2]) ? 0 : 1;
  linstress::RegisterAll();
  benchmark::RunSpecifiedBenchmarks();
}
