#include "harness/detectors/opaque_calls.h"

#include <algorithm>
#include <utility>

#include "harness/runtime/machine_hooks.h"

namespace linstress {
namespace {

// A lane with more gains takes its last to have come sooner, which only adds
// doubt.
constexpr size_t kMostGains = 4096;

}  // namespace

Detector::Interests OpaqueCalls::OnStart() {
  if (!execution_.sources().compiler) return {};
  blind_ = !HasAssemblerHooks();
  if (blind_) blind_spots_.NoteNoHooks();
  has_run_.reset();
  released_.Clear();
  gains_.clear();
  return {.synchronization = ever_run_, .notices = true};
}

void OpaqueCalls::OnNotice(const Event& event) {
  if (event.kind == EventKind::kStart) return NoteStart(event);
  if (event.kind != EventKind::kCall) return;
  if (event.object != nullptr) {
    NoteCall(event.callee, event.object, event);
  } else if (!has_run_[event.thread] && event.thread < kFirstSpawned) {
    // The harness itself called opaque code, which has now called back.
    NoteCall(event.callee, static_cast<const char*>(event.code) - 1, event);
  }
  if (event.callee >= Callee::kOpaque) return RunOpaque(event.thread);
  // The call may write out what opaque code later reads in.
  execution_.views().Tick(event.thread);
}

void OpaqueCalls::WatchEvents() {
  if (!std::exchange(ever_run_, true))
    execution_.AddInterestInSynchronization(*this);
}

void OpaqueCalls::NoteStart(const Event& event) {
  const auto routine = reinterpret_cast<Code>(event.routine);
  if (ClassifyCallee(routine) < Callee::kOpaque) return;
  BeforeOpaqueCode(execution_.sources());
  NoteCall(Callee::kOpaque, routine, event);
  WatchEvents();
}

void OpaqueCalls::NoteCall(Callee callee, Code function, const Event& event) {
  if (blind_spots_.Lacks(callee, function))
    blind_spots_.NoteCall(callee, function,
                          execution_.stacks().Unwind(event.code, event.stack));
}

// A thread that takes a step in opaque code goes on there afterwards.
void OpaqueCalls::OnEvent(const Event& event) {
  if ((event.native || event.text != nullptr) && event.code != nullptr &&
      IsOpaqueCaller(event.code)) {
    RunOpaque(event.thread);
  } else if (has_run_.any() && (event.kind == EventKind::kLoad ||
                                event.kind == EventKind::kUpdate)) {
    MayAcquire(event.thread, released_);
  }
}

void OpaqueCalls::RunOpaque(int thread) {
  WatchEvents();
  has_run_[thread] = true;
  Views& views = execution_.views();
  MayAcquire(thread, views.Released());
  released_.Join(views.HappensBefore(thread));
  views.Tick(thread);
  if (!execution_.weak()) return;
  views.CatchUp(thread);
  for (const int other : execution_.scheduler().live())
    views.Publish(views.Now(thread).lane, other);
}

void OpaqueCalls::MayAcquire(int thread, const VectorClock& clock) {
  const Timestamp now = execution_.views().Now(thread);
  if (now.lane >= gains_.size()) gains_.resize(now.lane + 1);
  std::vector<Gain>& gains = gains_[now.lane];
  if (gains.empty()) {
    gains.push_back({now.count, {}});
  } else if (gains.back().from != now.count && gains.size() < kMostGains) {
    gains.push_back({now.count, gains.back().clock});
  }
  gains.back().clock.Join(clock);
}

bool OpaqueCalls::MayOrder(Timestamp time) const {
  const VectorClock& known =
      execution_.views().HappensBefore(execution_.thread());
  for (uint32_t lane = 0; lane < gains_.size(); ++lane) {
    const auto last = std::find_if(
        gains_[lane].rbegin(), gains_[lane].rend(),
        [&](const Gain& gain) { return gain.from <= known.Get(lane); });
    if (last != gains_[lane].rend() && time.count <= last->clock.Get(time.lane))
      return true;
  }
  return blind_;
}

}  // namespace linstress
