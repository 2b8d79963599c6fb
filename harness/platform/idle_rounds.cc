#include "harness/platform/idle_rounds.h"

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "harness/platform/data_flow.h"

namespace linstress {
namespace {

using FlowSteps = std::vector<FlowStep>;

bool CallsAtomicHook(const FlowStep& step) {
  return step.call == FlowStep::Call::kAtomicHook ||
         step.call == FlowStep::Call::kExchangeHook;
}

// Returns the steps that can come after `from` with no other hook between.
std::vector<bool> StepsAfter(const FlowSteps& steps, int from) {
  std::vector<bool> reached(steps.size());
  for (std::vector<int> work = {from}; !work.empty();) {
    const FlowStep& step = steps[work.back()];
    work.pop_back();
    for (const int next : step.next) {
      if (next < 0 || reached[next]) continue;
      reached[next] = true;
      if (!CallsAtomicHook(steps[next])) work.push_back(next);
    }
  }
  return reached;
}

// Adds the steps on the ways from one hook to the next, with the second.
// Returns false if there may be a way that is not known.
bool AddStepsBetween(const FlowSteps& steps, int from, int to,
                     std::vector<bool>& round) {
  const std::vector<bool> reached = StepsAfter(steps, from);
  std::vector<bool> leads(steps.size());
  leads[to] = true;
  for (bool grew = true; grew;) {
    grew = false;
    for (size_t i = steps.size(); i-- > 0;) {
      if (!reached[i] || leads[i] || CallsAtomicHook(steps[i])) continue;
      if (steps[i].leaves) return false;
      for (const int next : steps[i].next)
        leads[i] = leads[i] || (next >= 0 && leads[next]);
      grew |= leads[i];
    }
  }
  for (size_t i = 0; i < steps.size(); ++i) round[i] = round[i] || leads[i];
  return reached[to];
}

// Returns whether some path from `head` may read a register or a slot before it
// sets that. A call that throws may lead to a handler, which could read
// anything.
bool IsLiveAfter(const FlowSteps& steps, int head, FlowStep::Registers one,
                 FlowStep::Slot slot) {
  std::vector<bool> reached(steps.size());
  for (std::vector<int> work = {head}; !work.empty();) {
    const FlowStep& last = steps[work.back()];
    work.pop_back();
    for (const int next : last.next) {
      if (next < 0 || reached[next]) continue;
      reached[next] = true;
      const FlowStep& step = steps[next];
      if (step.leaves || step.call == FlowStep::Call::kOther ||
          (step.reads & one) != 0 || (step.returns && one != 0) ||
          step.slot_read.Overlaps(slot))
        return true;
      const bool is_set = one != 0 ? (step.replaces & one) != 0
                                   : step.slot_replaced.Covers(slot);
      if (!is_set) work.push_back(next);
    }
  }
  return false;
}

bool HasLastingEffect(const FunctionFlow& flow, int head,
                      const FlowStep& step) {
  if (step.writes_elsewhere || step.leaves ||
      step.call >= FlowStep::Call::kFatal)
    return true;
  for (FlowStep::Registers one = 1; one != 0; one <<= 1) {
    if ((step.writes & FlowStep::kPreserved & one) != 0 &&
        IsLiveAfter(flow.steps, head, one, {}))
      return true;
  }
  const FlowStep::Slot slot = step.slot_written;
  if (slot.begin == slot.end) return false;
  // The first hook's expected value is known to be the same again.
  return flow.frame_escapes || (!flow.steps[head].slot_read.Covers(slot) &&
                                IsLiveAfter(flow.steps, head, 0, slot));
}

}  // namespace

bool LeavesNoTrace(std::span<const Code> hooks) {
  static auto& flows =
      *new std::map<const uint8_t*, std::optional<FunctionFlow>>;
  const MachineFunction function = FunctionAt(hooks[0]);
  const auto [entry, added] = flows.try_emplace(function.begin);
  if (added) entry->second = FlowOf(function);
  if (!entry->second) return false;
  const FunctionFlow& flow = *entry->second;
  std::vector<int> calls;
  for (const Code hook : hooks) {
    const auto call =
        std::find_if(flow.steps.begin(), flow.steps.end(),
                     [&](const FlowStep& step) { return step.end == hook; });
    if (call == flow.steps.end() || !CallsAtomicHook(*call)) return false;
    calls.push_back(static_cast<int>(call - flow.steps.begin()));
  }
  std::vector<bool> round(flow.steps.size());
  for (size_t i = 0; i < calls.size(); ++i) {
    if (!AddStepsBetween(flow.steps, calls[i], calls[(i + 1) % calls.size()],
                         round))
      return false;
  }
  for (size_t i = 0; i < round.size(); ++i) {
    if (round[i] && HasLastingEffect(flow, calls[0], flow.steps[i]))
      return false;
  }
  return true;
}

}  // namespace linstress
