#include "harness/verify/sizes.h"

#include <algorithm>
#include <array>

#include "harness/bodies/operations/programs.h"
#include "harness/bodies/test_body.h"
#include "harness/target/roles.h"
#include "harness/workload/ranges.h"

namespace linstress {
namespace {

struct Rung {
  int threads;
  int operations;
  int keys;
  int background_steps = 1;
};

// One operation on each of many threads allows more than the same operations on
// a few, but a structure may keep something for each thread. So both grow.
constexpr auto kLadder = std::to_array<Rung>({
    {2, 1, 1},    {2, 1, 2}, {2, 1, 3},    {3, 1, 2},    {2, 2, 2},
    {2, 1, 4},    {3, 1, 3}, {2, 1, 3, 2}, {2, 2, 3},    {2, 1, 5},
    {4, 1, 2},    {2, 3, 2}, {3, 1, 4},    {4, 1, 3},    {3, 2, 2},
    {5, 1, 2},    {2, 4, 2}, {3, 2, 3, 2}, {4, 2, 2},    {2, 5, 2},
    {3, 3, 3, 2}, {2, 6, 2}, {2, 8, 2},    {4, 3, 3, 2}, {8, 4, 4, 2},
});

}  // namespace

bool HasGivenSize(const Job& job) {
  const ExploreShape& shape = job.scenario.explore;
  return BodyKindOf(*job.target).is_free_form() || shape.program ||
         shape.threads || shape.operations;
}

ProgramSize SizeOf(const ExploreShape& shape) {
  return {shape.threads.value_or(0), shape.operations.value_or(0),
          shape.keys.value_or(0), shape.background_steps.value_or(0)};
}

std::vector<ExploreShape> SizesToVerify(const Job& job) {
  const ExploreShape& given = job.scenario.explore;
  if (HasGivenSize(job)) return {given};
  const Target& target = *job.target;
  std::vector<ExploreShape> sizes;
  for (const Rung& rung : kLadder) {
    ExploreShape size = given;
    size.threads = std::min(rung.threads, Roles(target).max_threads());
    size.operations = rung.operations;
    size.keys = given.keys.value_or(
        PutsFreshValues(target) ? 1
                                : std::min(rung.keys, Ranges(target).keys()));
    size.background_steps = given.background_steps.value_or(
        target.has_background ? rung.background_steps : 0);
    if (std::none_of(sizes.begin(), sizes.end(), [&](const ExploreShape& done) {
          return SizeOf(size).IsWithin(SizeOf(done));
        }))
      sizes.push_back(size);
  }
  return sizes;
}

}  // namespace linstress
