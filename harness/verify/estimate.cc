#include "harness/verify/estimate.h"

#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress {

void Estimate::Improve(Trials& trials, const Walker::Task& task,
                       absl::Duration time) {
  GraphWalk walk(trials, task.memory, task.wakes_loops);
  for (const Stopwatch stopwatch; stopwatch.Elapsed() < time;) {
    Random random(SubSeed(0, walks_++));
    const Body body = task.bodies->Get(random.Below(task.bodies->size()));
    if (body == nullptr) continue;
    walk.SetBody(body, task.setting);
    // A node stands for this many like it.
    double weight = static_cast<double>(task.bodies->size()) / task.shard.count;
    for (Visit visit = walk.VisitRoot();;
         visit = walk.VisitChild(random.Below(walk.children()))) {
      if (visit.ends_walk()) return;
      if (visit.kind == Visit::Kind::kComplete) sum_ += weight;
      if (walk.children() == 0) break;
      weight *= walk.children();
    }
  }
}

}  // namespace linstress
