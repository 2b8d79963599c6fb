#include "harness/diagnose/trace.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

using internal::AccessKind;
using internal::AccessValue;

// A hang has far more. Its first rows lead into the loop, and the rest repeat.
constexpr size_t kMaxRows = 300;
constexpr size_t kMaxInstrumentedRows = 2500;

// Linux maps libraries and stacks in here. The bits above it may be a tag.
constexpr uint64_t kLowestPointer = uint64_t{1} << 46;
constexpr int kPointerBits = 48;

}  // namespace

Trace::Trace(const Executor& executor, std::unique_ptr<Narrator> narrator,
             Observer* monitor, Breakpoint breakpoint)
    : executor_(executor),
      narrator_(std::move(narrator)),
      followers_{narrator_.get()},
      breakpoint_(std::move(breakpoint)) {
  if (monitor != nullptr) followers_.push_back(monitor);
}

void Trace::OnStart(Instance& instance) {
  for (Observer* follower : followers_) follower->OnStart(instance);
  started_ = true;
  transcript_.start = narrator_->Start();
  transcript_.start_picture = narrator_->Picture();
}

void Trace::OnCall(int thread, const Operation& op) {
  if (!started_) return;
  for (Observer* follower : followers_) follower->OnCall(thread, op);
  if (thread != kMainThread)
    Add({0, thread, DescribeCall(executor_.history(), op), ""});
}

const Location& Trace::LocationOf(const internal::Access& access) {
  const Site& site = access.site;
  const auto [entry, added] =
      locations_.try_emplace({site.name, site.line, access.code, access.stack});
  if (added) entry->second = executor_.stacks().LocationOf(access);
  return entry->second;
}

Transcript::Row Trace::RowFor(int thread, const Location& location,
                              const std::string& action) const {
  return {.step = step(),
          .thread = thread,
          .text = absl::StrCat("  ", location.site, "  ", action),
          .picture = "",
          .location = location,
          .action = action};
}

void Trace::BeforeAccess(int thread, const internal::Access& access) {
  for (Observer* follower : followers_) follower->BeforeAccess(thread, access);
  sites_.resize(step());
  sites_.back() = LocationOf(access).site;
  unfinished_ = RowFor(thread, LocationOf(access), "(does not complete)");
  if (breakpoint_) breakpoint_(step(), sites_.back());
}

void Trace::OnAccess(int thread, const internal::Access& access,
                     AccessValue value) {
  const bool is_step = std::exchange(unfinished_, std::nullopt).has_value();
  for (Observer* follower : followers_)
    follower->OnAccess(thread, access, value);
  if (!is_step) return;
  const size_t missed = std::exchange(missed_step_, 0);
  Transcript::Row row = RowFor(
      thread, LocationOf(access),
      Describe(access, value) +
          (missed != 0 ? absl::StrCat(" (stale: misses step ", missed, ")")
                       : ""));
  row.missed_step = missed;
  row.address = access.address;
  row.writes = access.kind != AccessKind::kLoad &&
               access.kind != AccessKind::kWait && !value.failed && missed == 0;
  row.of_a_lock = access.kind == AccessKind::kLock ||
                  access.kind == AccessKind::kTryLock ||
                  access.kind == AccessKind::kUnlock;
  Add(std::move(row));
}

void Trace::OnReturn(int thread, const Operation& op) {
  if (!started_) return;
  for (Observer* follower : followers_) follower->OnReturn(thread, op);
  Add({0, thread,
       thread == kMainThread
           ? DescribeOperation(executor_.history(), op)
           : absl::StrCat("-> ", DescribeResult(executor_.history(), op),
                          narrator_->ResultNote(thread)),
       ""});
}

void Trace::Add(Transcript::Row row) {
  std::vector<Transcript::Row>& rows = transcript_.rows;
  // A loop's rounds would fill the table, and push out what follows them.
  if (Transcript::Row* last = rows.empty() ? nullptr : &rows.back();
      last != nullptr && row.step != 0 &&
      last->step + last->times == row.step && last->thread == row.thread &&
      last->text == row.text) {
    ++last->times;
  } else if (rows.size() < (instrumented() ? kMaxInstrumentedRows : kMaxRows)) {
    row.picture = narrator_->Picture();
    rows.push_back(std::move(row));
  } else {
    ++transcript_.dropped_rows;
  }
}

// A plain access or a free is no step. It goes after the step that it was in,
// and that step's call.
void Trace::Insert(const Scene& scene) {
  Transcript::Row row = RowFor(
      scene.thread, Locate(scene.stack),
      absl::StrCat(scene.what, " ", narrator_->PlaceName(scene.address)));
  row.step = 0;
  row.picture = "null";
  row.address = scene.address;
  row.writes = !scene.what.ends_with("reads");
  std::vector<Transcript::Row>& rows = transcript_.rows;
  auto at = std::find_if(
      rows.begin(), rows.end(),
      [&](const Transcript::Row& other) { return other.step > scene.step; });
  if (scene.step < step() || scene.thread != executor_.running()) {
    while (at != rows.begin() && at[-1].step == 0 && at[-1].action.empty() &&
           (at[-1].thread != scene.thread || at[-1].text.starts_with("->")))
      --at;
  }
  rows.insert(at, std::move(row));
}

std::string Trace::Show(AccessValue value) {
  using Type = AccessValue::Type;
  if (value.type == Type::kNone) return "?";
  if (value.type == Type::kPointer)
    return narrator_->PointerName(value.pointer);
  if (value.type == Type::kBool) return value.number != 0 ? "true" : "false";
  const uint64_t tag = static_cast<uint64_t>(value.number) >> kPointerBits;
  const uint64_t address = value.number & ((uint64_t{1} << kPointerBits) - 1);
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  const auto* pointer = reinterpret_cast<const void*>(address);
  const bool points =
      (address >= kHeapAddress && address < kEndOfFixedMemory) ||
      Heap::Owns(pointer) ||
      (address >= kLowestPointer && address < 2 * kLowestPointer);
  if (value.type == Type::kInteger || !points)
    return std::to_string(value.number);
  return absl::StrCat(narrator_->PointerName(pointer),
                      tag == 0 ? "" : absl::StrCat(" (tag ", tag, ")"));
}

std::string Trace::Describe(const internal::Access& access, AccessValue value) {
  const auto place = [&] { return narrator_->PlaceName(access.address); };
  // The place is named first, since names are given in turn.
  const auto with_value = [&](const char* verb) {
    const std::string name = place();
    return absl::StrCat(name, verb, Show(value));
  };
  switch (access.kind) {
    case AccessKind::kLoad:
      return value.type == AccessValue::Type::kNone && access.code != nullptr
                 ? "look at " + place()
                 : with_value(" is ");
    case AccessKind::kStore:
      return with_value(" := ");
    case AccessKind::kUpdate:
      if (value.type == AccessValue::Type::kNone && access.code != nullptr)
        return "take from " + place();
      return value.failed ? with_value(" is ") + ", so no exchange"
                          : with_value(" is now ");
    case AccessKind::kLock:
      return "lock " + place();
    case AccessKind::kTryLock:
      return "try to lock " + with_value(": ");
    case AccessKind::kUnlock:
      return "unlock " + place();
    case AccessKind::kWait:
      if (access.address == nullptr) return "sleep";
      return (value.failed ? "time out at " : "wake at ") + place();
    case AccessKind::kNotify:
      return access.address == nullptr ? "notify" : "notify " + place();
    case AccessKind::kFence:
      return "fence";
    case AccessKind::kStart:
      return "start a thread";
    case AccessKind::kJoin:
      return "join a thread";
    default:
      return access.code != nullptr ? "yield" : "";
  }
}

void Trace::Finish(const std::optional<Finding>& finding,
                   Recording& recording) {
  if (unfinished_ && finding && finding->kind != FailureKind::kNonLinearizable)
    Add(*unfinished_);
  if (transcript_.start.empty()) transcript_.start = narrator_->Start();
  for (const Scene& scene : finding ? finding->scenes : std::vector<Scene>()) {
    if (scene.address != nullptr) Insert(scene);
    absl::StrAppend(&recording.stacks, "  ", ThreadName(scene.thread), " ",
                    scene.what, ":\n", FormatStack(scene.stack));
  }
  sites_.resize(step());
  for (size_t i = 0; i < sites_.size(); ++i) {
    if (executor_.schedule().steps[i].idle) sites_[i] = "a call or a return";
  }
  recording.sites = sites_;
  const bool has_own_threads = std::any_of(
      transcript_.rows.begin(), transcript_.rows.end(),
      [](const Transcript::Row& row) { return row.thread >= kThreadSlots; });
  recording.table = instrumented() || has_own_threads
                        ? transcript_.FoldedTable()
                        : transcript_.Table();
  recording.frames = transcript_.Frames();
}

}  // namespace linstress
