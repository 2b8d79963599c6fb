#include <algorithm>
#include <map>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "linstress/check.h"

namespace linstress {
namespace {

constexpr size_t kMaxRequiredShown = 24;
constexpr size_t kMaxOptionalShown = 4;

struct Event {
  bool operator<(const Event& other) const {
    return std::tie(time, returns) < std::tie(other.time, other.returns);
  }

  int64_t time;
  bool returns;
  size_t operation;
};

bool IsOptional(const Witness& witness, size_t index) {
  return std::count(witness.optional.begin(), witness.optional.end(), index) >
         0;
}

// The last few of each sort, which are nearest to the failure.
std::vector<size_t> Shown(const Witness& witness) {
  std::vector<size_t> shown;
  size_t required = 0;
  size_t optional = 0;
  for (size_t i = witness.operations.size(); i-- > 0;) {
    const size_t index = witness.operations[i];
    const bool fits =
        (required < kMaxRequiredShown || optional < kMaxOptionalShown) &&
        (IsOptional(witness, index) ? optional++ < kMaxOptionalShown
                                    : required++ < kMaxRequiredShown);
    if (fits || index == witness.blocked) shown.push_back(index);
  }
  std::reverse(shown.begin(), shown.end());
  return shown;
}

// A thread gets a second column only where its own operations overlap.
std::map<size_t, size_t> AssignColumns(const History& history,
                                       std::vector<size_t> shown,
                                       std::vector<std::string>& headings) {
  const std::vector<Operation>& ops = history.operations();
  std::stable_sort(shown.begin(), shown.end(), [&](size_t a, size_t b) {
    return ops[a].thread < ops[b].thread;
  });
  std::map<size_t, size_t> columns;
  std::vector<const Operation*> last(headings.size());
  for (const size_t index : shown) {
    const Operation& op = ops[index];
    const auto free =
        std::find_if(last.begin(), last.end(), [&](const Operation* other) {
          return other != nullptr && other->thread == op.thread &&
                 !other->pending && other->return_time < op.call_time;
        });
    columns[index] = free - last.begin();
    if (free != last.end()) {
      *free = &op;
    } else {
      last.push_back(&op);
      headings.push_back("thread " +
                         Printable(history.ThreadName(op.thread), 24));
    }
  }
  return columns;
}

}  // namespace

std::string FormatWitness(const History& history, const Witness& witness) {
  const std::vector<Operation>& ops = history.operations();
  const std::vector<size_t> shown = Shown(witness);
  std::vector<std::vector<std::string>> rows = {{"history line"}};
  const std::map<size_t, size_t> columns =
      AssignColumns(history, shown, rows[0]);

  std::vector<Event> events;
  for (const size_t index : shown) {
    events.push_back({ops[index].call_time, false, index});
    if (!ops[index].pending)
      events.push_back({ops[index].return_time, true, index});
  }
  std::stable_sort(events.begin(), events.end());

  std::vector<std::string> open(rows[0].size());
  bool any_optional = false;
  for (size_t i = 0; i < events.size(); ++i) {
    const size_t index = events[i].operation;
    const Operation& op = ops[index];
    const bool calls = !events[i].returns;
    if (calls && i + 1 < events.size() && events[i + 1].operation == index) ++i;
    std::vector<std::string>& row = rows.emplace_back(open);
    std::string& cell = row[columns.at(index)];
    cell = calls ? DescribeCall(history, op) + " " : "";
    if (calls) row[0] = DescribePlace(history, index);
    if (events[i].returns || op.pending)
      cell += "-> " + DescribeResult(history, op);
    if (calls && IsOptional(witness, index)) {
      absl::StrAppend(&cell, cell.back() == ' ' ? "*" : " *");
      any_optional = true;
    }
    if (events[i].returns && index == witness.blocked) cell += "  <== here";
    open[columns.at(index)] = events[i].returns ? "" : "|";
  }

  std::string out = FormatTable(rows);
  if (any_optional) out += "  * may take effect here or not at all\n";
  if (shown.size() < witness.operations.size()) {
    absl::StrAppend(
        &out, "  (",
        Count(witness.operations.size() - shown.size(), "earlier operation"),
        " of the witness not shown)\n");
  }
  return absl::StrCat(out, "\n", witness.start, "\n", witness.explanation,
                      "\n");
}

}  // namespace linstress
