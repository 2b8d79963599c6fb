#include "harness/strategies/census.h"

namespace linstress {

void Census::Clear() {
  executions_ = 0;
  contested_.clear();
  frontier_.Clear();
  sites_.clear();
  site_numbers_.clear();
}

void Census::Learn(std::span<const TrailStep> trail, const ChoiceLog& log,
                   const ExecutionSummary& summary) {
  ++executions_;
  words_.Clear();
  for (const TrailStep& step : trail) {
    Word& word = words_[step.word];
    if (word.first_thread == kNoThread) word.first_thread = step.thread;
    word.several_threads |= step.thread != word.first_thread;
    word.written |= step.writes;
  }
  contested_.clear();
  for (const TrailStep& step : trail) {
    const Word& word = *words_.Find(step.word);
    // To hold back an unlock does no more than to hold back the next lock.
    if (!word.several_threads || !word.written ||
        step.kind == EventKind::kUnlock)
      continue;
    contested_.push_back(step);
    const auto [entry, added] =
        site_numbers_.try_emplace({step.code, step.stack}, sites_.size());
    if (added) sites_.push_back({step.code, step.stack});
    Site& site = sites_[entry->second];
    if (std::exchange(site.last_execution, executions_) != executions_)
      site.visits = 0;
    ++site.visits;
  }
  frontier_.Learn(contested_, log, summary);
}

}  // namespace linstress
