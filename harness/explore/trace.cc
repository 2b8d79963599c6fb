#include "harness/explore/trace.h"

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "harness/runtime/site_name.h"

namespace linstress {
namespace {

using internal::AccessKind;
using internal::AccessValue;

// A hang has far more. Its first rows lead into the loop, and the rest repeat.
constexpr size_t kMaxRows = 300;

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
  transcript_.start = narrator_->Start();
  transcript_.start_picture = narrator_->Picture();
}

void Trace::OnCall(int thread, const Operation& op) {
  for (Observer* follower : followers_) follower->OnCall(thread, op);
  if (thread != kMainThread)
    Add(0, thread, DescribeCall(executor_.history(), op));
}

void Trace::BeforeAccess(int thread, const internal::Access& access) {
  for (Observer* follower : followers_) follower->BeforeAccess(thread, access);
  sites_.resize(step());
  sites_.back() = SiteName(access.site);
  unfinished_ = {step(), thread, "  " + sites_.back() + "  (does not complete)",
                 ""};
  if (breakpoint_) breakpoint_(step(), sites_.back());
}

void Trace::OnAccess(int thread, const internal::Access& access,
                     AccessValue value) {
  unfinished_.reset();
  for (Observer* follower : followers_)
    follower->OnAccess(thread, access, value);
  if (thread == kMainThread) return;
  Add(step(), thread,
      absl::StrCat("  ", SiteName(access.site), "  ", Describe(access, value)));
}

void Trace::OnReturn(int thread, const Operation& op) {
  for (Observer* follower : followers_) follower->OnReturn(thread, op);
  if (thread == kMainThread)
    return Add(0, thread, DescribeOperation(executor_.history(), op));
  Add(0, thread,
      absl::StrCat("-> ", DescribeResult(executor_.history(), op),
                   narrator_->ResultNote(thread)));
}

void Trace::Add(size_t step, int thread, std::string text) {
  // A loop's rounds would fill the table, and push out what follows them.
  if (Transcript::Row* last =
          transcript_.rows.empty() ? nullptr : &transcript_.rows.back();
      last != nullptr && step != 0 && last->step + last->times == step &&
      last->thread == thread && last->text == text) {
    ++last->times;
  } else if (transcript_.rows.size() < kMaxRows) {
    transcript_.rows.push_back(
        {step, thread, std::move(text), narrator_->Picture()});
  } else {
    ++transcript_.dropped_rows;
  }
}

std::string Trace::Describe(const internal::Access& access, AccessValue value) {
  if (access.kind == AccessKind::kYield) return "";
  const std::string place = narrator_->PlaceName(access.address);
  std::string shown = "?";
  if (value.type == AccessValue::Type::kPointer) {
    shown = narrator_->PointerName(value.pointer);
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

void Trace::Finish(Recording& recording) {
  if (unfinished_)
    Add(unfinished_->step, unfinished_->thread, unfinished_->text);
  if (transcript_.start.empty()) transcript_.start = narrator_->Start();
  sites_.resize(step());
  recording.sites = sites_;
  recording.table = transcript_.Table();
  recording.frames = transcript_.Frames();
}

}  // namespace linstress
