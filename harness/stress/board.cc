#include "harness/stress/board.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "absl/strings/str_cat.h"
#include "checker/util/sort_runs.h"

namespace linstress {

Board::Board(int workers, const Workload& workload)
    : workers_(workers),
      per_worker_(workload.operations_per_thread()),
      capacity_(Capacity(workers, workload)),
      slots_(threads()),
      logs_(capacity_),
      texts_((workers + 1) * kTextBytes) {}

size_t Board::Capacity(int workers, const Workload& workload) {
  return workers * workload.operations_per_thread() + workload.prefill_size() +
         workload.max_final_reads();
}

std::string Board::ThreadName(int thread) const {
  if (thread == background_thread()) return "the background thread";
  return absl::StrCat(
      "thread ", thread,
      thread == main_thread() ? " (prefill and final reads)" : "");
}

std::span<Operation> Board::log(int thread) const {
  const size_t first = thread * per_worker_;
  return {&logs_[first], thread < workers_ ? per_worker_ : capacity_ - first};
}

Value Board::StoreText(int thread, const std::string& text) const {
  size_t& used = slot(thread).text_used;
  const size_t size = text.size();
  if (used + sizeof(size) + size > kTextBytes) return {};
  const size_t offset = thread * kTextBytes + used;
  std::memcpy(&texts_[offset], &size, sizeof(size));
  text.copy(&texts_[offset + sizeof(size)], size);
  used += sizeof(size) + size;
  return {static_cast<int64_t>(offset), Value::Type::kString};
}

void Board::StartRound(uint64_t round) const {
  for (int thread = 0; thread < threads(); ++thread) {
    slot(thread).started = 0;
    slot(thread).finished = 0;
    slot(thread).text_used = 0;
  }
  control().round = round;
}

void Board::Collect(History& history) const {
  struct Logged {
    int64_t call;
    int thread;
    uint32_t index;
  };
  std::vector<Logged> order;
  for (int thread = 0; thread <= main_thread(); ++thread) {
    const auto started = log(thread).first(slot(thread).started);
    for (uint32_t i = 0; i < started.size(); ++i)
      order.push_back({started[i].call_time, thread, i});
  }
  SortRuns(order,
           [](const Logged& a, const Logged& b) { return a.call < b.call; });

  std::vector<Operation>& operations = history.operations();
  operations.clear();
  operations.reserve(order.size());
  for (const auto& [call, thread, index] : order) {
    Operation& op = operations.emplace_back(log(thread)[index]);
    op.thread = thread;
    op.line = operations.size() + 1;
    op.pending = index >= slot(thread).finished;
    op.call_time -= order[0].call;
    op.return_time -= order[0].call;
    if (op.pending) op.set_result({});
    if (op.result().type != Value::Type::kString) continue;
    size_t size = 0;
    const char* stored = &texts_[op.result().bits];
    std::memcpy(&size, stored, sizeof(size));
    op.set_result(history.Intern({stored + sizeof(size), size}));
  }
}

}  // namespace linstress
