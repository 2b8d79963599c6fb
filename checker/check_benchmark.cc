// The checker alone, on histories in memory.
//
//   check_benchmark --write DIR    writes the generated histories
//   check_benchmark [FLAGS] [DIR]  times them, and with DIR the corpus in it

#include <benchmark/benchmark.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <map>
#include <string>

#include "checker/testing/random_history.h"
#include "linstress/check.h"

namespace linstress {
namespace {

History SetHistory(int operations) {
  return RandomHistory(
      {.operations = operations, .threads = 4, .keys = 24, .ticks = 100}, 1);
}

History LateViolation() {
  History history = RandomHistory(
      {.operations = 20'000, .threads = 32, .keys = 2, .ticks = 100}, 1);
  Operation read = history.operations().back();
  read.kind = *history.model().Find("contains");
  for (const bool present : {true, false}) {
    read.call_time = read.return_time += 1000;
    read.set_result(Value::Bool(present));
    history.operations().push_back(read);
  }
  return history;
}

using Histories = std::vector<History>;

std::map<std::string, std::function<History()>> Generators() {
  return {{"set-100k", [] { return SetHistory(100'000); }},
          {"set-1m", [] { return SetHistory(1'000'000); }},
          {"set-10m", [] { return SetHistory(10'000'000); }},
          {"late-violation", LateViolation}};
}

Histories Corpus(const std::filesystem::path& folder) {
  Histories histories;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    histories.push_back(ReadHistory(file.path()).value());
  }
  return histories;
}

void Register(const std::string& name, const std::function<Histories()>& make) {
  for (const Engine engine : {Engine::kAuto, Engine::kWgl}) {
    const auto run = [=](benchmark::State& state) {
      const Histories histories = make();
      for (auto iteration : state) {
        for (const History& history : histories) {
          const auto result =
              Check(history, {.engine = engine, .explain = false});
          if (result->verdict == Verdict::kInconclusive) {
            state.SkipWithError(result->reason.c_str());
          }
        }
      }
    };
    const std::string label =
        name + (engine == Engine::kAuto ? "/auto" : "/wgl");
    benchmark::RegisterBenchmark(label.c_str(), run)
        ->UseRealTime()
        ->Unit(benchmark::kMillisecond);
  }
}

}  // namespace
}  // namespace linstress

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const bool write = arguments.size() == 2 && arguments[0] == "--write";
  for (const auto& [name, generate] : linstress::Generators()) {
    if (!write) {
      linstress::Register(name, [generate = generate] {
        linstress::Histories one;
        one.push_back(generate());
        return one;
      });
    } else if (name != "set-10m") {
      std::ofstream file(arguments[1] + "/" + name + ".jsonl");
      linstress::WriteHistory(generate(), file);
      if (!file.flush()) return 1;
    }
  }
  // As much data as set-1m, so that neither has the processor's cache to
  // itself.
  linstress::Register("ten-times-set-100k", [] {
    linstress::Histories ten(10);
    for (auto& history : ten) history = linstress::SetHistory(100'000);
    return ten;
  });
  if (arguments.size() == 1) {
    for (const char* part : {"etcd", "kv"}) {
      linstress::Register(
          part, [=] { return linstress::Corpus(arguments[0] + "/" + part); });
    }
  }
  if (!write) benchmark::RunSpecifiedBenchmarks();
}
