#include "harness/explore/more_failures.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/detectors/suppressions.h"
#include "harness/diagnose/remedy.h"
#include "harness/explore/advice.h"
#include "harness/failure/cause.h"
#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

// These bound the searches that end in nothing new.
constexpr int kMostSearches = 100;
constexpr int kMostSetbacks = 3;

bool IsLesser(const Failure& failure) {
  return failure.recording && failure.recording->DependsOnOrders();
}

class FurtherSearch {
 public:
  FurtherSearch(const ExploreJob& job, absl::Duration spent,
                ExploreResult& result)
      : job_(job), result_(result), time_left_(job.duration - spent) {}

  absl::Status Run() {
    bool looked = false;
    Learn(*result_.failure);
    for (const Failure& failure : result_.more_failures) Learn(failure);
    while (!Interrupted() && SchedulesLeft() > 0) {
      // It goes first, since one race after another could use up the time.
      if (!looked && has_lesser_ && SecondLook() > absl::ZeroDuration()) {
        looked = true;
        RETURN_IF_ERROR(TakeSecondLook());
        continue;
      }
      if (!job_.keep_going || time_left_ <= absl::ZeroDuration()) break;
      if (result_.more_failures.size() + 1 >= kMostFailuresReported ||
          searches_ >= kMostSearches || setbacks_ >= kMostSetbacks) {
        result_.Warn(
            absl::StrCat("the search for more failures stopped early, after ",
                         Count(result_.more_failures.size() + 1, "failure"),
                         setback_.empty() ? "" : ": ", setback_));
        break;
      }
      ASSIGN_OR_RETURN(const bool passed, SearchOn());
      if (passed) break;
    }
    return absl::OkStatus();
  }

 private:
  uint64_t SchedulesLeft() const {
    return job_.max_schedules - std::min(job_.max_schedules, result_.schedules);
  }

  absl::Duration SecondLook() const {
    return job_.keep_going && job_.second_look == absl::ZeroDuration()
               ? std::min(time_left_ / 3, kUsualSecondLook)
               : job_.second_look;
  }

  ExploreJob NextJob() {
    ExploreJob next = job_;
    next.keep_going = false;
    next.second_look = absl::ZeroDuration();
    next.advises = false;
    next.allow_unseen = true;
    next.takes_first_look = false;
    next.seed = SubSeed(job_.seed, ++searches_);
    next.duration = time_left_;
    next.max_schedules = SchedulesLeft();
    next.wanted = [wanted = job_.wanted, known = known_](const Symptom& found) {
      return (!wanted || wanted(found)) &&
             std::none_of(known.begin(), known.end(), [&](const Symptom& one) {
               return Resembles(found, one);
             });
    };
    return next;
  }

  absl::Status TakeSecondLook() {
    ExploreJob next = NextJob();
    next.races = false;
    next.memory = MemoryModel::kSc;
    next.duration = SecondLook();
    // The searches after it must have some schedules too.
    if (job_.keep_going) next.max_schedules -= next.max_schedules / 2;
    const bool raced = !racing_sites_.empty();
    return Search(next,
                  absl::StrCat(
                      "This is another failure. It was found with --races off "
                      "--memory sc, so it needs no stale read",
                      raced ? "; a race may still be what leads to it." : "."))
        .status();
  }

  absl::StatusOr<bool> SearchOn() {
    ExploreJob next = NextJob();
    for (const std::string& site : racing_sites_)
      next.suppressions.push_back(SuppressionOfSite(site));
    return Search(
        next,
        absl::StrCat(
            "This is another failure. It was found by going on past those "
            "before it",
            racing_sites_.empty()
                ? "."
                : absl::StrCat(", with the races at ",
                               ListFew(std::vector(racing_sites_.begin(),
                                                   racing_sites_.end()),
                                       "and"),
                               " let through; they may be what leads to it.")));
  }

  // Returns whether the search came to its end with no failure.
  absl::StatusOr<bool> Search(const ExploreJob& next, std::string label) {
    ASSIGN_OR_RETURN(ExploreResult found, RunExplore(next));
    time_left_ -= absl::Seconds(found.seconds);
    result_.schedules += found.schedules;
    result_.programs += found.programs;
    result_.operations += found.operations;
    if (found.verdict == Verdict::kPass) return true;
    if (!found.failure) {
      NoteSetback(found.reason);
      return false;
    }
    Failure& failure = *found.failure;
    if (IsKnown(failure)) {
      // No search can pass over a failure that ends its process.
      if (!failure.recording) NoteSetback(failure.summary);
      PassOver(failure);
      return false;
    }
    if (job_.explain && failure.recording)
      RETURN_IF_ERROR(Advise(next, found.weak_orders, *failure.recording));
    failure.label = std::move(label);
    Learn(result_.more_failures.emplace_back(std::move(failure)));
    return false;
  }

  void NoteSetback(const std::string& reason) {
    ++setbacks_;
    setback_ = reason;
  }

  bool IsKnown(const Failure& failure) const {
    const auto same = [&](const Failure& known) {
      return IsSameFault(failure, known);
    };
    const auto cures = [&](const std::vector<Edit>& fix) {
      return IsRemedy(job_, *failure.recording, fix);
    };
    return same(*result_.failure) ||
           std::any_of(result_.more_failures.begin(),
                       result_.more_failures.end(), same) ||
           (IsLesser(failure) &&
            std::any_of(fixes_.begin(), fixes_.end(), cures));
  }

  void PassOver(const Failure& failure) {
    const Symptom& symptom = known_.emplace_back(SymptomOf(failure));
    if (failure.kind == FailureKind::kDataRace)
      racing_sites_.insert(symptom.sites.begin(), symptom.sites.end());
  }

  void Learn(const Failure& failure) {
    PassOver(failure);
    if (!IsLesser(failure)) return;
    has_lesser_ = true;
    if (!job_.keep_going) return;
    // A fix also has the orders that other faults need. Only those that cure
    // this failure tell which failures are its own.
    std::vector<Edit> fix = failure.recording->strengthen;
    for (size_t i = fix.size(); i-- > 0 && fix.size() > 1;) {
      std::vector<Edit> fewer = fix;
      fewer.erase(fewer.begin() + static_cast<ptrdiff_t>(i));
      if (IsRemedy(job_, *failure.recording, fewer)) fix = std::move(fewer);
    }
    if (!fix.empty()) fixes_.push_back(std::move(fix));
  }

  const ExploreJob& job_;
  ExploreResult& result_;
  // The searches for fixes do not count against it.
  absl::Duration time_left_;
  std::vector<Symptom> known_;
  Symptom::Names racing_sites_;
  std::vector<std::vector<Edit>> fixes_;
  // Some failure is a race, or needs a stale read.
  bool has_lesser_ = false;
  int searches_ = 0;
  int setbacks_ = 0;
  std::string setback_;
};

}  // namespace

absl::Status FindMoreFailures(const ExploreJob& job, absl::Duration spent,
                              ExploreResult& result) {
  return FurtherSearch(job, spent, result).Run();
}

}  // namespace linstress
