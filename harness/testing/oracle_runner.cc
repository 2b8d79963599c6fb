#include "harness/testing/oracle_runner.h"

#include <memory>
#include <utility>

#include "harness/platform/fiber.h"

namespace linstress::oracle {

// These two count as the runtime's, so the engine does not suspect them of
// synchronizing. With no current runtime, it does not see them allocate.
[[gnu::noinline]] LINSTRESS_RUNTIME_CODE Command BeginUnseen(Machine& machine,
                                                             int thread) {
  Runtime* const runtime = std::exchange(current_runtime, nullptr);
  engine_thread[thread] = runtime->thread();
  const Command command = machine.Begin(thread);
  current_runtime = runtime;
  return command;
}

[[gnu::noinline]] LINSTRESS_RUNTIME_CODE void FinishUnseen(Machine& machine,
                                                           int thread,
                                                           uint64_t result) {
  Runtime* const runtime = std::exchange(current_runtime, nullptr);
  machine.Finish(thread, result);
  current_runtime = runtime;
}

std::string InChild(bool fast_paths,
                    const std::function<std::string(Runner&)>& work) {
  Fiber::ChooseKind();
  const Shared<ProgramText> running;
  const absl::StatusOr<std::unique_ptr<Child>> child = Child::Start([&] {
    // It is never destroyed: that would run the threads' ends unscheduled.
    return work(*new Runner(fast_paths, running[0]));
  });
  if (!child.ok()) return child.status().ToString();
  while (!(*child)->WaitFor(absl::Seconds(1))) continue;
  return (*child)->succeeded()
             ? (*child)->output()
             : absl::StrCat("The process ", (*child)->Ending(), " in\n",
                            running->data());
}

std::string Shrink(Runner& runner, const Program& program,
                   std::string disagreement) {
  constexpr uint64_t kSchedules = 300;
  for (const Program& smaller : SmallerPrograms(program)) {
    runner.SetProgram(smaller);
    for (uint64_t seed = 0; seed < kSchedules; ++seed) {
      Judgement judgement = runner.Run(seed, /*stale_reads=*/seed % 2 == 1);
      if (!judgement.disagreement.empty())
        return Shrink(runner, smaller, std::move(judgement.disagreement));
    }
  }
  return disagreement;
}

}  // namespace linstress::oracle
