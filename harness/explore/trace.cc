#include "harness/explore/trace.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/report/describe.h"
#include "checker/util/text.h"
#include "harness/stress/injector.h"

namespace linstress {
namespace {

using internal::AccessKind;
using internal::AccessValue;

// A hang has far more. Its first rows lead into the loop, and the rest repeat.
constexpr size_t kMaxRows = 300;

}  // namespace

void Trace::OnStart(Instance& instance) {
  if (view_ != nullptr) {
    view_->OnStart(instance);
    start_ = "Starting tree: " + view_->TreeText();
    start_tree_ = TreeJson();
  }
}

void Trace::OnCall(int thread, const Operation& op) {
  if (view_ != nullptr) view_->OnCall(thread, op);
  if (thread != kMainThread)
    Add(0, thread, DescribeCall(executor_.history(), op));
}

void Trace::BeforeAccess(int thread, const internal::Access& access) {
  sites_.resize(step());
  sites_.back() = SiteName(access.site);
  unfinished_ = {step(), thread, "  " + sites_.back() + "  (does not complete)",
                 ""};
  if (breakpoint_) breakpoint_(step(), sites_.back());
}

void Trace::OnAccess(int thread, const internal::Access& access,
                     AccessValue value) {
  unfinished_.reset();
  if (view_ != nullptr) view_->OnAccess(thread, access, value);
  if (thread == kMainThread) return;
  Add(step(), thread,
      absl::StrCat("  ", SiteName(access.site), "  ", Describe(access, value)));
}

void Trace::OnReturn(int thread, const Operation& op) {
  if (view_ != nullptr) view_->OnReturn(thread, op);
  if (thread == kMainThread)
    return Add(0, thread, DescribeOperation(executor_.history(), op));
  std::string text = "-> " + DescribeResult(executor_.history(), op);
  if (view_ != nullptr) {
    const std::optional<size_t> point = view_->LinearizationPoint(thread);
    absl::StrAppend(&text, point ? absl::StrCat("  (as of step ", *point, ")")
                                 : "  (at no step)");
  }
  Add(0, thread, std::move(text));
}

void Trace::Add(size_t step, int thread, std::string text) {
  if (rows_.size() < kMaxRows) {
    rows_.push_back({step, thread, std::move(text), TreeJson()});
  } else {
    ++dropped_rows_;
  }
}

std::string Trace::Describe(const internal::Access& access, AccessValue value) {
  if (access.kind == AccessKind::kYield) return "";
  const std::string place = view_ != nullptr ? view_->FieldName(access.address)
                                             : AddressName(access.address);
  std::string shown = "?";
  if (value.type == AccessValue::Type::kPointer) {
    shown = view_ != nullptr ? view_->PointerName(value.pointer)
                             : AddressName(value.pointer);
  } else if (value.type == AccessValue::Type::kBool) {
    shown = value.number != 0 ? "true" : "false";
  } else if (value.type == AccessValue::Type::kInteger) {
    shown = std::to_string(value.number);
  }
  switch (access.kind) {
    case AccessKind::kLoad:
      return absl::StrCat(place, " is ", shown);
    case AccessKind::kStore:
      return absl::StrCat(place, " := ", shown);
    case AccessKind::kUpdate:
      return absl::StrCat(place, " is now ", shown);
    case AccessKind::kLock:
      return "lock " + place;
    case AccessKind::kTryLock:
      return absl::StrCat("try to lock ", place, ": ", shown);
    default:
      return "unlock " + place;
  }
}

// "#2+8" is 8 bytes into the second object from Sync::New. Other addresses are
// numbered as they come, so that a trace is the same in every process.
std::string Trace::AddressName(const void* address) {
  if (address == nullptr) return "null";
  const std::vector<Executor::Allocation>& allocations =
      executor_.allocations();
  for (size_t i = 0; i < allocations.size(); ++i) {
    const uintptr_t offset = reinterpret_cast<uintptr_t>(address) -
                             reinterpret_cast<uintptr_t>(allocations[i].memory);
    if (offset < allocations[i].size) {
      return absl::StrCat("#", i + 1,
                          offset == 0 ? "" : absl::StrCat("+", offset));
    }
  }
  return absl::StrCat(
      "@", other_addresses_.try_emplace(address, other_addresses_.size() + 1)
               .first->second);
}

std::string Trace::TreeJson() const {
  if (view_ == nullptr) return "null";
  const CfState& state = view_->state();
  std::vector<std::string> nodes;
  for (int id = kRoot; id < state.size; ++id) {
    const CfState::Node& node = state.nodes[id];
    std::vector<std::string> visitors;
    for (int thread = 0; thread < kThreadSlots; ++thread) {
      // A worker stands on the last node that it read a pointer to.
      const CfState::Worker& worker = state.workers[thread];
      if (Has(state.active, thread) &&
          (worker.nxt != kBottom ? worker.nxt : worker.nd) == id) {
        visitors.push_back(JsonString(ThreadName(thread)));
      }
    }
    nodes.push_back(absl::StrCat(
        "{\"id\":", id, ",\"name\":", JsonString(view_->NodeName(id)),
        ",\"rank\":", state.Key(id), ",\"left\":", state.Left(id),
        ",\"right\":", state.Right(id),
        ",\"del\":", node.del ? "true" : "false",
        ",\"rem\":", node.rem ? "true" : "false", ",\"lock\":",
        node.holder == kNoThread ? "null" : JsonString(ThreadName(node.holder)),
        ",\"visitors\":[", absl::StrJoin(visitors, ","), "]}"));
  }
  return "[" + absl::StrJoin(nodes, ",") + "]";
}

void Trace::Finish(Recording& recording) {
  if (unfinished_)
    Add(unfinished_->step, unfinished_->thread, unfinished_->text);
  if (start_.empty()) {
    std::vector<std::string> calls;
    for (const Operation& op : program_.setup)
      calls.push_back(DescribeCall(executor_.history(), op));
    start_ = "Set-up: " + (calls.empty() ? "none" : absl::StrJoin(calls, ", "));
  }
  sites_.resize(step());
  recording.sites = sites_;
  recording.table = Table();
  recording.frames = Frames();
}

std::string Trace::Table() const {
  std::map<int, size_t> columns;
  for (const Row& row : rows_) {
    if (row.thread != kMainThread) columns[row.thread];
  }
  std::vector<std::vector<std::string>> cells = {{"step"}};
  for (auto& [thread, column] : columns) {
    column = cells[0].size();
    cells[0].push_back(ThreadName(thread));
  }
  std::vector<std::string> reads;
  for (const Row& row : rows_) {
    if (row.thread == kMainThread) {
      reads.push_back(row.text);
      continue;
    }
    std::vector<std::string>& line = cells.emplace_back(cells[0].size());
    if (row.step != 0) line[0] = std::to_string(row.step);
    line[columns[row.thread]] = row.text;
  }
  std::string table = absl::StrCat(
      start_, "\n", cells.size() > 1 ? "\n" + FormatTable(cells) : "");
  if (dropped_rows_ > 0)
    absl::StrAppend(&table, "  (and ", Count(dropped_rows_, "more row"), ")\n");
  if (!reads.empty())
    absl::StrAppend(&table, "\nThen: ", absl::StrJoin(reads, ", "), "\n");
  return table;
}

std::string Trace::Frames() const {
  const auto frame = [](size_t step, const std::string& thread,
                        const std::string& text, const std::string& tree) {
    return absl::StrCat("{\"step\":", step, ",\"thread\":", JsonString(thread),
                        ",\"text\":", JsonString(text), ",\"tree\":", tree,
                        "}");
  };
  std::string frames = "[" + frame(0, "", start_, start_tree_);
  for (const Row& row : rows_) {
    absl::StrAppend(
        &frames, ",",
        frame(row.step, ThreadName(row.thread), row.text, row.tree));
  }
  return frames + "]";
}

}  // namespace linstress
