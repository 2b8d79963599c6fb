#include "harness/diagnose/remedy.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/trials/sandbox.h"

namespace linstress {
namespace {

using Edits = std::vector<Edit>;

constexpr size_t kMostFailures = 24;
constexpr absl::Duration kLongestSearch = absl::Seconds(30);

class Remedy {
 public:
  Remedy(const Job& job, const Recording& found)
      : job_(job), failures_{found} {}

  absl::Status Search(const ExploreEdited& explore) {
    while (failures_.size() <= kMostFailures && ListEditSites()) {
      const std::optional<Edits> edits = LeastEdits();
      if (MustStop()) break;
      if (!edits) {
        ending_ = Ending::kNoOrderHelps;
        break;
      }
      schedules_ = 0;
      ASSIGN_OR_RETURN(const Result result,
                       explore(edits_ = *edits, failures_[0], schedules_));
      if (result.verdict == Verdict::kPass) ending_ = Ending::kPassed;
      if (!result.failure || !result.failure->recording) break;
      failures_.push_back(*result.failure->recording);
    }
    return status_;
  }

  bool Confirms(const Edits& edits) {
    return !Fails(failures_[0], edits, /*lists_edit_sites=*/true) &&
           std::all_of(edits.begin(), edits.end(), [&](const Edit& edit) {
             return std::count(edit_sites_.begin(), edit_sites_.end(),
                               edit.where) > 0;
           });
  }

  const Edits& edits() const { return edits_; }

  std::string Describe() const {
    if (edits_.empty()) {
      return ending_ == Ending::kNoOrderHelps
                 ? "fix: no memory order helps: it fails with all of them "
                   "seq_cst, but for those inside the standard library\n"
                 : "fix: the search for stronger orders did not finish\n";
    }
    std::string text;
    for (const Edit& edit : edits_)
      absl::StrAppend(&text, "fix: ", edit.where.site, ": ", edit.Describe(),
                      ", not `", Name(edit.where.order), "`\n");
    const std::string evidence =
        ending_ == Ending::kPassed
            ? (IsFreeForm(*job_.target)
                   ? "the test passes "
                   : "this program and others like it pass ") +
                  Count(schedules_, "schedule")
        : ending_ == Ending::kUnfinished
            ? "this schedule passes, but the search of others did not end in a "
              "pass"
            : absl::StrCat("this schedule passes, but another fails (",
                           Name(failures_.back().kind),
                           ") whatever the orders");
    return absl::StrCat(text, "  With that, ", evidence,
                        ". This is evidence, not proof.\n");
  }

 private:
  enum class Ending : uint8_t { kUnfinished, kPassed, kNoOrderHelps };

  bool MustStop() const {
    return !status_.ok() || unanswered_ || Interrupted() ||
           stopwatch_.Elapsed() > kLongestSearch;
  }

  // It runs in a fresh process, since a failure leaves the target's globals
  // half changed.
  bool Fails(const Recording& failure, const Edits& edits,
             bool lists_edit_sites = false) {
    if (MustStop()) return true;
    Conditions conditions = failure.conditions;
    conditions.edits = edits;
    conditions.lists_edit_sites = lists_edit_sites;
    Sandbox sandbox(*job_.target, conditions, 2 * job_.scenario.hang_timeout);
    const absl::StatusOr<std::vector<Sandbox::Report>> reports = sandbox.Run(
        {.work = [&](Trials& trials,
                     int /*child*/) { return trials.Follow(failure); },
         .quiet = true});
    status_.Update(reports.status());
    sandbox.counts(0).edit_sites.CopyTo(edit_sites_);
    // A child that was stuck or killed shows nothing about these orders.
    unanswered_ = !reports.ok() || !(*reports)[0].recorded;
    return unanswered_ || (*reports)[0].recorded->failed;
  }

  bool Suffices(const Edits& edits) {
    if (std::count(too_weak_.begin(), too_weak_.end(), edits) > 0) return false;
    const bool fails = std::any_of(
        failures_.rbegin(), failures_.rend(),
        [&](const Recording& failure) { return Fails(failure, edits); });
    if (fails) too_weak_.push_back(edits);
    return !fails;
  }

  // With stronger orders the last failure goes further, and may come to more.
  // Returns false if it does not come back.
  bool ListEditSites() {
    if (!Fails(failures_.back(), edits_, /*lists_edit_sites=*/true))
      return false;
    for (size_t known = 0;
         std::exchange(known, edit_sites_.size()) < edit_sites_.size();)
      Fails(failures_.back(), AllUpTo(std::memory_order_seq_cst),
            /*lists_edit_sites=*/true);
    return true;
  }

  Edits AllUpTo(std::memory_order most) const {
    Edits edits;
    for (const EditSite& where : edit_sites_) {
      std::vector<std::memory_order> orders = where.Orders();
      std::erase_if(orders, [&](std::memory_order order) {
        return IsWeaker(most, order) || !IsWeaker(where.order, order);
      });
      if (!orders.empty())
        edits.push_back({.where = where, .to = orders.back()});
    }
    return edits;
  }

  std::optional<Edits> LeastEdits() {
    for (const std::memory_order most :
         {std::memory_order_acq_rel, std::memory_order_seq_cst}) {
      const Edits all = AllUpTo(most);
      if (!Suffices(all)) continue;
      // What removed the first failure is its most direct fix, so it goes last.
      Edits edits = all;
      const auto others = std::stable_partition(
          edits.begin(), edits.end(), [&](const Edit& edit) {
            return std::any_of(edits_.begin(), edits_.end(),
                               [&](const Edit& earlier) {
                                 return earlier.where == edit.where;
                               });
          });
      DropNeedless(edits, /*kept=*/others - edits.begin());
      DropNeedless(edits, /*kept=*/0);
      // Several may each do a part of what one other does.
      for (size_t i = 0; i < all.size() && edits.size() > 1; ++i) {
        if (Suffices({all[i]})) edits = {all[i]};
      }
      for (size_t i = 0; i < edits.size(); ++i) Lower(edits, i);
      std::sort(edits.begin(), edits.end(),
                [](const Edit& a, const Edit& b) { return a.where < b.where; });
      return edits;
    }
    return std::nullopt;
  }

  // It drops halves, then quarters, down to one at a time.
  void DropNeedless(Edits& edits, ptrdiff_t kept) {
    for (ptrdiff_t piece = std::ssize(edits) - kept; piece > 0;
         piece = piece == 1 ? 0 : (piece + 1) / 2) {
      for (ptrdiff_t end = std::ssize(edits); end > kept; end -= piece) {
        Edits fewer = edits;
        fewer.erase(fewer.begin() + std::max(kept, end - piece),
                    fewer.begin() + end);
        if (!fewer.empty() && Suffices(fewer)) edits = std::move(fewer);
      }
    }
  }

  void Lower(Edits& edits, size_t index) {
    const Edit strongest = edits[index];
    for (const std::memory_order order : strongest.where.Orders()) {
      if (!IsWeaker(strongest.where.order, order) ||
          !IsWeaker(order, strongest.to))
        continue;
      edits[index].to = order;
      if (Suffices(edits)) return;
    }
    edits[index] = strongest;
  }

  const Job& job_;
  const Stopwatch stopwatch_;
  std::vector<Recording> failures_;
  std::vector<EditSite> edit_sites_;
  std::vector<Edits> too_weak_;
  absl::Status status_;
  bool unanswered_ = false;
  Edits edits_;
  Ending ending_ = Ending::kUnfinished;
  uint64_t schedules_ = 0;
};

std::string DescribeMemory(const Recording& recording) {
  if (recording.NeededMemory() == MemoryModel::kSc)
    return "memory: an interleaving alone gives this, with no stale read\n";
  const size_t count = recording.schedule.StaleReads();
  return absl::StrCat("memory: this needs ",
                      count > 0 ? Count(count, "stale read")
                                : "a stale read in an earlier execution",
                      count == 0 || !recording.schedule.setting.exact_memory
                          ? ""
                      : count == 1 ? " or reordered store"
                                   : " or reordered stores",
                      "; no interleaving alone was found to give it\n");
}

}  // namespace

absl::Status FindRemedy(const Job& job, const ExploreEdited& explore,
                        bool weak_orders, Recording& recording) {
  recording.advice = weak_orders ? DescribeMemory(recording) : "";
  if (!recording.DependsOnOrders()) return absl::OkStatus();
  Remedy remedy(job, recording);
  RETURN_IF_ERROR(remedy.Search(explore));
  recording.strengthen = remedy.edits();
  recording.advice += remedy.Describe();
  return absl::OkStatus();
}

bool IsRemedy(const Job& job, const Recording& recording,
              const std::vector<Edit>& edits) {
  return Remedy(job, recording).Confirms(edits);
}

}  // namespace linstress
