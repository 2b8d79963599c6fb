// Weak memory, on instrumented code: what must be seen, and what must never be.
// It is a program of its own, since it runs that code in this process.

#include <gmock/gmock.h>

#include <functional>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "harness/bodies/operations/program_body.h"
#include "harness/strategies/exhaustive.h"
#include "harness/strategies/sampling.h"
#include "harness/testing/axioms.h"
#include "harness/testing/store_buffers.h"
#include "harness/testing/walks.h"
#include "harness/trials/trials.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

using Outcomes = std::set<Litmus::Outcome>;

// Each thread is one operation, so real time orders nothing that it need not.
Program ProgramOf(const Litmus& litmus, const Target& target) {
  Program program;
  for (int thread = 0; thread < std::ssize(litmus.threads); ++thread) {
    Operation op;
    op.kind = target.operations[0];
    op.set_argument(0, Value::Int(thread));
    program.threads.push_back({op});
  }
  return program;
}

struct Verified {
  Outcomes outcomes;
  uint64_t executions;
};

Verified Verify(const Litmus& litmus, MemoryModel memory = MemoryModel::kWeak) {
  static LitmusRun run;
  static auto* const walks = new Walks(LitmusTarget(run));
  run = {&litmus, {}};
  Outcomes seen;
  const Walks::Result result =
      walks->Verify(ProgramOf(litmus, walks->target()), memory,
                    [&] { seen.insert(run.outcome); });
  EXPECT_FALSE(result.failure.has_value());
  return {seen, result.executions};
}

class Runner {
 public:
  // It is never destroyed, as in a child of `explore`.
  static Runner& Get() {
    static auto* const runner = new Runner;
    return *runner;
  }

  // This one runs every atomic access as x86-64 would.
  static Runner& WithTotalStoreOrder() {
    static auto* const runner = new Runner({.total_store_order = true});
    return *runner;
  }

  // As the default strategy does. It stops at the first that is `wanted`.
  Outcomes Sampled(
      const Litmus& litmus, uint64_t schedules,
      const std::function<bool(const Litmus::Outcome&)>& wanted = nullptr) {
    Start(litmus);
    bool found = false;
    for (uint64_t seed = 0; seed * kSchedulesPerProgram < schedules && !found;
         ++seed) {
      SamplingStrategy strategy({.seed = seed}, trials_.allowed_settings());
      Run(strategy, [&] { return found = wanted && wanted(run_.outcome); });
    }
    return seen_;
  }

  Outcomes Exhausted(const Litmus& litmus, int stale_reads) {
    Start(litmus);
    ExhaustiveStrategy strategy({.preemptions = 3, .stale_reads = stale_reads},
                                {.only = Setting{.weak_memory = true}});
    Run(strategy, [] { return false; });
    EXPECT_TRUE(strategy.repeatable());
    return seen_;
  }

 private:
  explicit Runner(const Semantics& semantics = {})
      : trials_(target_, {.semantics = semantics}, counts_[0]) {}

  void Start(const Litmus& litmus) {
    run_.litmus = &litmus;
    seen_.clear();
    trials_.SetBody(ProgramBody::Make(target_, ProgramOf(litmus, target_)));
  }

  void Run(Strategy& strategy, const std::function<bool()>& stop) {
    run_.outcome = {};
    trials_.Run(strategy, [&](const std::optional<Finding>& finding) {
      EXPECT_FALSE(finding.has_value());
      seen_.insert(run_.outcome);
      const bool stops = stop();
      run_.outcome = {};
      return stops;
    });
  }

  LitmusRun run_;
  Outcomes seen_;
  const Target target_ = LitmusTarget(run_);
  const Shared<TrialCounts> counts_;
  Trials trials_;
};

enum Fate { kSeen, kForbidden };

struct Row {
  // With no values read, it is that x and y end as 1.
  bool Is(const Litmus::Outcome& outcome) const {
    if (reads.empty()) return outcome.last[0] == 1 && outcome.last[1] == 1;
    return std::equal(reads.begin(), reads.end(), outcome.reads.begin(),
                      [](char digit, int read) { return digit - '0' == read; });
  }
  bool IsIn(const Outcomes& outcomes) const {
    return std::any_of(
        outcomes.begin(), outcomes.end(),
        [&](const Litmus::Outcome& outcome) { return Is(outcome); });
  }

  const char* name;
  const char* program;
  std::string_view reads;
  Fate fate;
};

constexpr auto kRows = std::to_array<Row>({
    {"SB rlx", "Wx1 Ry | Wy1 Rx", "00", kSeen},
    {"SB rel/acq", "Wx1.rel Ry.acq | Wy1.rel Rx.acq", "00", kSeen},
    {"SB acq_rel fences", "Wx1 F.ar Ry | Wy1 F.ar Rx", "00", kSeen},
    {"SB 3 sc + acq", "Wx1.sc Ry.sc | Wy1.sc Rx.acq", "00", kSeen},
    {"SB 3 sc + rel", "Wx1.sc Ry.sc | Wy1.rel Rx.sc", "00", kSeen},
    {"SB one sc fence", "Wx1 F.sc Ry | Wy1 Rx", "00", kSeen},
    {"SB sc", "Wx1.sc Ry.sc | Wy1.sc Rx.sc", "00", kForbidden},
    {"SB sc fences", "Wx1 F.sc Ry | Wy1 F.sc Rx", "00", kForbidden},
    {"SB sc + sc fence", "Wx1.sc Ry.sc | Wy1 F.sc Rx", "00", kForbidden},
    {"MP rlx", "Wx1 Wy1 | Ry Rx", "10", kSeen},
    {"MP rel only", "Wx1 Wy1.rel | Ry Rx", "10", kSeen},
    {"MP acq only", "Wx1 Wy1 | Ry.acq Rx", "10", kSeen},
    {"MP rel/acq", "Wx1 Wy1.rel | Ry.acq Rx", "10", kForbidden},
    {"MP fences", "Wx1 F.rel Wy1 | Ry F.acq Rx", "10", kForbidden},
    {"MP rel + acq fence", "Wx1 Wy1.rel | Ry F.acq Rx", "10", kForbidden},
    {"MP rel fence + acq", "Wx1 F.rel Wy1 | Ry.acq Rx", "10", kForbidden},
    {"LB rlx", "Rx Wy1 | Ry Wx1", "11", kForbidden},
    {"LB rel/acq", "Rx.acq Wy1.rel | Ry.acq Wx1.rel", "11", kForbidden},
    {"CoRR", "Wx1 | Rx Rx", "10", kForbidden},
    {"IRIW rlx", "Wx1 | Wy1 | Rx Ry | Ry Rx", "1010", kSeen},
    {"IRIW rel/acq", "Wx1.rel | Wy1.rel | Rx.acq Ry.acq | Ry.acq Rx.acq",
     "1010", kSeen},
    {"IRIW acq then sc", "Wx1.sc | Wy1.sc | Rx.acq Ry.sc | Ry.acq Rx.sc",
     "1010", kSeen},
    {"IRIW sc", "Wx1.sc | Wy1.sc | Rx.sc Ry.sc | Ry.sc Rx.sc", "1010",
     kForbidden},
    {"IRIW sc fences", "Wx1 | Wy1 | Rx F.sc Ry | Ry F.sc Rx", "1010",
     kForbidden},
    {"IRIW rlx stores, sc loads", "Wx1 | Wy1 | Rx.sc Ry.sc | Ry.sc Rx.sc",
     "1010", kSeen},
    {"WRC rlx", "Wx1 | Rx Wy1 | Ry Rx", "110", kSeen},
    {"WRC rel/acq on y", "Wx1 | Rx Wy1.rel | Ry.acq Rx", "110", kForbidden},
    {"WRC acq only", "Wx1.rel | Rx.acq Wy1 | Ry.acq Rx", "110", kSeen},
    {"2+2W rlx", "Wx1 Wy2 | Wy1 Wx2", "", kSeen},
    {"2+2W rel", "Wx1.rel Wy2.rel | Wy1.rel Wx2.rel", "", kSeen},
    {"2+2W sc", "Wx1.sc Wy2.sc | Wy1.sc Wx2.sc", "", kForbidden},
    {"2+2W sc fences", "Wx1 F.sc Wy2 | Wy1 F.sc Wx2", "", kForbidden},
    {"RWC rel/acq", "Wx1.rel | Rx.acq Ry.acq | Wy1.rel Rx.acq", "100", kSeen},
    {"RWC acq then sc", "Wx1.sc | Rx.acq Ry.sc | Wy1.sc Rx.sc", "100", kSeen},
    {"RWC sc", "Wx1.sc | Rx.sc Ry.sc | Wy1.sc Rx.sc", "100", kForbidden},
    {"RWC sc fences", "Wx1 | Rx F.sc Ry | Wy1 F.sc Rx", "100", kForbidden},
    {"W+RWC", "Wx1 Wz1.rel | Rz.acq F.sc Ry | Wy1 F.sc Rx", "100", kForbidden},
    {"Z6.U", "Wx1.sc Wy1.rel | Uy2.sc Ry | Wy3.sc Rx.sc", "130", kSeen},
    {"Z6.U sc", "Wx1.sc Wy1.sc | Uy2.sc Ry | Wy3.sc Rx.sc", "130", kForbidden},
    {"RelSeq by RMW", "Wx1 Wy1.rel | Uy2 | Ry.acq Rx", "120", kForbidden},
    {"RelSeq broken by other's store", "Wx1 Wy1.rel | Ry Wy2 | Ry.acq Rx",
     "120", kSeen},
    {"RelSeq same-thread store", "Wx1 Wy1.rel Wy2 | Ry.acq Rx", "20", kSeen},
    {"RMW atomicity", "Ux1 | Ux2", "00", kForbidden},
    {"Miri 5104", "Wx1 | Rx Wx2.sc Ry.sc | Wy1.sc Rx.sc", "101", kForbidden},
    {"CAS fails on an old value", "Wx1 Wy1 | Ry Cx12", "10", kSeen},
    {"CAS succeeds on the last", "Cx01 | Cx02", "00", kForbidden},
});

TEST(LitmusTest, TheAxiomsGiveTheKnownVerdicts) {
  for (const Row& row : kRows)
    EXPECT_EQ(row.IsIn(Axioms::Allowed(Litmus(row.program))),
              row.fate != kForbidden)
        << row.name;
}

TEST(LitmusTest, EachIsSeenOrNotAsItShouldBe) {
  for (const Row& row : kRows) {
    const Outcomes seen = Runner::Get().Sampled(
        Litmus(row.program), row.fate == kSeen ? 1'000'000 : 30'000,
        [&](const Litmus::Outcome& outcome) { return row.Is(outcome); });
    EXPECT_EQ(row.IsIn(seen), row.fate == kSeen) << row.name;
  }
}

TEST(LitmusTest, ExhaustiveSearchCoversItsNumberOfStaleReads) {
  const Litmus litmus("Wx1 Wy1 Wz1 | Rz Rx Ry");
  for (int bound = 0; bound <= 2; ++bound) {
    const Outcomes seen = Runner::Get().Exhausted(litmus, bound);
    EXPECT_EQ((Row{"", "", "101", {}}.IsIn(seen)), bound >= 1);
    EXPECT_EQ((Row{"", "", "100", {}}.IsIn(seen)), bound >= 2);
  }
}

std::string RandomLitmus(Random& random) {
  using Orders = std::vector<const char*>;
  const int threads = random.Between(2, 4);
  const int locations = random.Between(2, 3);
  std::array<int, Litmus::kLocations> stores{};
  std::string text;
  for (int thread = 0, left = 9; thread < threads; ++thread) {
    for (int i = random.Between(1, threads == 2 ? 4 : 3);
         i > 0 && left > threads - thread - 1; --i, --left) {
      const int location = random.Between(0, locations - 1);
      const char kind = stores[location] == 3
                            ? 'R'
                            : random.Pick(std::string_view("WWWRRRUCFF"));
      text += kind;
      if (kind != 'F') text += static_cast<char>('x' + location);
      if (kind == 'C') absl::StrAppend(&text, random.Between(0, 2));
      if (kind != 'F' && kind != 'R')
        absl::StrAppend(&text, ++stores[location]);
      absl::StrAppend(&text,
                      random.Pick(kind == 'W'   ? Orders{"", ".rel", ".sc"}
                                  : kind == 'R' ? Orders{"", ".acq", ".sc"}
                                                : Orders{"", ".acq", ".rel",
                                                         ".ar", ".sc", ".sc"}),
                      " ");
    }
    if (thread + 1 < threads) text += "| ";
  }
  return text;
}

TEST(LitmusTest, VerifyGivesEachItsVerdict) {
  for (const Row& row : kRows)
    EXPECT_EQ(row.IsIn(Verify(Litmus(row.program)).outcomes),
              row.fate != kForbidden)
        << row.name;
}

TEST(LitmusTest, VerifyGivesRandomProgramsExactlyWhatTheAxiomsAllow) {
  for (uint64_t seed = 0; seed < 5000; ++seed) {
    Random random(seed);
    const std::string text = RandomLitmus(random);
    const Litmus litmus(text);
    ASSERT_TRUE(Verify(litmus).outcomes == Axioms::Allowed(litmus)) << text;
  }
}

// Graphs that differ only in modification order count apart.
TEST(LitmusTest, VerifyComesToEachGraphOnce) {
  struct Counts {
    std::string program;
    uint64_t weak;
    uint64_t sequential;
  };
  std::vector<Counts> rows = {
      {"Wx1.sc | Wy1.sc | Rx.acq Ry.sc | Ry.acq Rx.sc", 16, 15},
      {"Wx1 F.sc Ry | Wy1 F.sc Rx", 3, 3},
      {"Wx1.sc Wy1.rel | Uy2.sc Ry | Wy3.sc Rx.sc", 24, 18}};
  const auto add_for_each_order = [&](const char* program,
                                      std::array<uint64_t, 3> weak) {
    const std::array<std::array<const char*, 2>, 3> orders = {
        {{"", ""}, {".rel", ".acq"}, {".sc", ".sc"}}};
    for (size_t i = 0; i < orders.size(); ++i) {
      rows.push_back({absl::StrReplaceAll(
                          program, {{"!", orders[i][0]}, {"?", orders[i][1]}}),
                      weak[i], weak[2]});
    }
  };
  add_for_each_order("Wx1! Ry? | Wy1! Rx?", {4, 4, 3});
  add_for_each_order("Wx1! Wy1! | Ry? Rx?", {4, 3, 3});
  add_for_each_order("Rx? Wy1! | Ry? Wx1!", {3, 3, 3});
  add_for_each_order("Wx1! Wy2! | Wy1! Wx2!", {4, 4, 3});
  add_for_each_order("Wx1! | Wy1! | Rx? Ry? | Ry? Rx?", {16, 16, 15});
  for (const auto& [threads, rotations] :
       {std::pair(3, 5U), std::pair(5, 43U), std::pair(7, 523U)}) {
    std::string readers = "Wx4.rel";
    std::string exchanges;
    for (int i = 1; i <= threads; ++i) {
      readers += " | Rx.acq";
      absl::StrAppend(&exchanges, i > 1 ? " | " : "", "Cx", i - 1, i);
    }
    rows.push_back({readers, 1U << threads, 1U << threads});
    rows.push_back({exchanges, rotations, rotations});
  }
  for (const Counts& row : rows) {
    const Litmus litmus(row.program);
    EXPECT_EQ(Verify(litmus).executions, row.weak) << row.program;
    EXPECT_EQ(Verify(litmus, MemoryModel::kSc).executions, row.sequential)
        << row.program;
  }
}

// The engine must give no other outcomes, and nine in ten of these.
void ExpectOutcomesOf(Outcomes (*allowed_for)(const Litmus&),
                      std::string (*draw)(Random&), uint64_t programs,
                      bool in_assembly, Runner& runner = Runner::Get()) {
  size_t allowed_count = 0;
  size_t seen_count = 0;
  for (uint64_t seed = 0; seed < programs; ++seed) {
    Random random(seed);
    const std::string text = draw(random);
    Litmus litmus(text);
    litmus.in_assembly = in_assembly;
    const Outcomes allowed = allowed_for(litmus);
    const Outcomes seen = runner.Sampled(litmus, 2500);
    ASSERT_TRUE(
        std::includes(allowed.begin(), allowed.end(), seen.begin(), seen.end()))
        << text;
    allowed_count += allowed.size();
    seen_count += seen.size();
  }
  testing::Test::RecordProperty("allowed", allowed_count);
  testing::Test::RecordProperty("seen", seen_count);
  EXPECT_GT(seen_count, allowed_count * 9 / 10);
}

TEST(LitmusTest, RandomProgramsGiveNothingThatTheAxiomsForbid) {
  ExpectOutcomesOf(Axioms::Allowed, RandomLitmus, 500, /*in_assembly=*/false);
}

TEST(SlowLitmusTest, MoreRandomProgramsGiveNothingThatTheAxiomsForbid) {
  ExpectOutcomesOf(Axioms::Allowed, RandomLitmus, 1500, /*in_assembly=*/false);
}

#ifdef __x86_64__

TEST(LitmusTest, AssemblyGivesWhatStoreBuffersDo) {
  for (const Row& row : std::to_array<Row>(
           {{"SB", "Wx1 Ry | Wy1 Rx", "00", kSeen},
            {"Peterson", "Wx1 Wz1 Ry | Wy1 Wz2 Rx", "00", kSeen},
            {"forwarding", "Wx1 Rx Ry | Wy1 Ry Rx", "1010", kSeen},
            {"IRIW", "Wx1 | Wy1 | Rx Ry | Ry Rx", "1010", kForbidden},
            {"overwritten", "Wx1 Wy1 | Wy2 Ry Rx", "10", kForbidden}})) {
    Litmus litmus(row.program);
    litmus.in_assembly = true;
    const Outcomes allowed = StoreBuffers::Allowed(litmus);
    const Outcomes seen = Runner::Get().Exhausted(litmus, /*stale_reads=*/2);
    EXPECT_EQ(row.IsIn(allowed), row.fate == kSeen) << row.name;
    EXPECT_EQ(row.IsIn(seen), row.fate == kSeen) << row.name;
  }
}

// Most accesses are plain moves, since any other empties its thread's buffer.
std::string RandomMoves(Random& random) {
  std::string text;
  const int threads = 2 + random.Below(2);
  for (int thread = 0; thread < threads; ++thread) {
    if (thread > 0) text += "| ";
    const int count = threads == 2 ? 4 : 3;
    for (int i = 0; i < count; ++i) {
      const std::string word(1, "xyz"[random.Below(3)]);
      const int value = 1 + thread * count + i;
      const bool stores = static_cast<int>(random.Below(count + 1)) > i;
      text += random.Chance(0.05)   ? "F "
              : random.Chance(0.05) ? absl::StrCat("U", word, value, " ")
              : random.Chance(0.05) ? absl::StrCat("C", word, 0, value, " ")
              : stores              ? absl::StrCat("W", word, value, " ")
                                    : absl::StrCat("R", word, " ");
    }
  }
  return text;
}

TEST(LitmusTest, RandomAssemblyGivesNothingThatStoreBuffersForbid) {
  ExpectOutcomesOf(StoreBuffers::Allowed, RandomMoves, 200,
                   /*in_assembly=*/true);
}

// Pinning runs relaxed atomics so. The machine's fences are all full ones.
TEST(LitmusTest, TotalStoreOrderGivesWhatStoreBuffersDo) {
  const auto draw = [](Random& random) {
    return absl::StrReplaceAll(RandomMoves(random), {{"F ", "F.sc "}});
  };
  ExpectOutcomesOf(StoreBuffers::Allowed, draw, 100, /*in_assembly=*/false,
                   Runner::WithTotalStoreOrder());
  const Litmus buffering("Wx1 Ry | Wy1 Rx");
  EXPECT_EQ(Runner::WithTotalStoreOrder().Exhausted(buffering, 2),
            StoreBuffers::Allowed(buffering));
}

#endif

}  // namespace
}  // namespace linstress
