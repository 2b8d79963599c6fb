#include "harness/detectors/blind_spots.h"

#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/text.h"
#include "harness/engine/threads/fairness.h"
#include "harness/engine/threads/loops.h"
#include "harness/platform/instruction.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/heap.h"
#include "harness/runtime/site_name.h"
#include "harness/util/source.h"

namespace linstress {
namespace {

// Only the name of the function that the user called tells, or in C the line's
// text. The standard library's own are all in loops.
bool IsWeakInTheSource(std::span<const Code> stack) {
  constexpr const char* kWeak = "compare_exchange_weak";
  std::string called;
  for (const Code code : stack) {
    for (const SourceFrame& frame : FramesAt(code)) {
      if (!frame.standard) {
        return absl::StrContains(
            called.empty()
                ? absl::StrJoin(ReadAround(frame.file, frame.line, 0).lines, "")
                : called,
            kWeak);
      }
      called = frame.function;
    }
  }
  return false;
}

}  // namespace

template <typename T, size_t kMost>
template <typename Describe>
std::string BlindSpots::Few<T, kMost>::List(Describe describe) const {
  std::set<std::string> names;
  for (size_t i = 0; i < size; ++i) names.insert(describe(items[i]));
  return absl::StrCat(absl::StrJoin(names, ", "), more ? ", and others" : "");
}

BlindSpots::Stack BlindSpots::Keep(std::span<const Code> frames) {
  Stack stack{};
  std::copy_n(frames.begin(), std::min(frames.size(), stack.size()),
              stack.begin());
  return stack;
}

std::string BlindSpots::SiteOf(const Stack& stack) {
  return Locate({stack.begin(), std::find(stack.begin(), stack.end(), nullptr)})
      .site;
}

void BlindSpots::NoteCall(Callee callee, Code function,
                          std::span<const Code> stack) {
  calls_[static_cast<size_t>(callee)].Add({function, Keep(stack)});
}

// An instruction that is not understood stands as its own callee.
std::string BlindSpots::ListCalls(Callee callee) const {
  return calls_[static_cast<size_t>(callee)].List([](const Call& call) {
    return call.function == call.stack[0]
               ? "the instruction at " + SiteOf(call.stack)
               : absl::StrCat(FunctionNameAt(call.function), " (called at ",
                              SiteOf(call.stack), ")");
  });
}

std::string BlindSpots::ListWeakExchanges() const {
  Few<std::string> sites{};
  for (const Stack& stack :
       std::span(exchanges_.items).first(exchanges_.size)) {
    if (IsWeakInTheSource(
            {stack.begin(), std::find(stack.begin(), stack.end(), nullptr)}))
      sites.Add(SiteOf(stack));
  }
  return sites.List([](const std::string& site) { return site; });
}

std::optional<std::string> BlindSpots::UnseenLock() const {
  const std::string calls = ListCalls(Callee::kOpaqueLock);
  if (calls.empty()) return std::nullopt;
  return "not explored: threads may synchronize with no step in " + calls;
}

std::optional<std::string> BlindSpots::UnseenSharing() const {
  const std::string calls = ListCalls(Callee::kOpaque);
  const std::string where =
      !calls.empty()                ? "code with no instrumentation: " + calls
      : foreign_code_[0] != nullptr ? "the code at " + SiteOf(foreign_code_)
      : no_hooks_ ? "inline assembly and code with no instrumentation"
                  : "";
  if (where.empty()) return std::nullopt;
  return "the search cannot follow what threads share in " + where;
}

void BlindSpots::Example::NoteNew(const Site& site) {
  last_name = site.name;
  last_line = site.line;
  Offer(site.name[0] == 0 ? "?" : SiteName(site));
}

void BlindSpots::Example::Offer(const std::string& other) {
  const std::string mine = name.Get();
  if (!other.empty() && (mine.empty() || other < mine)) name.Set(other);
}

void BlindSpots::Example::operator|=(const Example& other) {
  Offer(other.name.Get());
  code = std::max(code, other.code);
}

std::string BlindSpots::Example::Name() const {
  return code != nullptr ? Locate({&code, 1}).site : name.Get();
}

std::vector<std::string> BlindSpots::Doubts() const {
  std::vector<std::string> doubts;
  if (no_hooks_) {
    doubts.push_back(absl::StrCat(
        "inline assembly and calls of code with no instrumentation were not "
        "seen, because ",
        kCanDecode ? "some file was not built with linstress's assembler"
                   : "this processor is not x86-64",
        "; so races were not judged, and no stale read was tried"));
  }
  if (const std::string calls = ListCalls(Callee::kUnchecked); !calls.empty())
    doubts.push_back("no race, overrun or leak was looked for inside " + calls +
                     "; nor was a thread switched at such a call");
  if (const std::string stores = ListCalls(Callee::kWeaklyOrdered);
      !stores.empty()) {
    doubts.push_back(
        "a missing sfence was not looked for after the non-temporal store of " +
        stores);
  }
  if (const std::string calls = ListCalls(Callee::kOpaque); !calls.empty()) {
    doubts.push_back(absl::StrCat("code with no instrumentation ran: ", calls,
                                  "; its plain accesses were not seen, and no "
                                  "stale read was tried across it"));
  }
  if (doubts_.size > 0) {
    doubts.push_back(
        "races were not judged where only code that is not seen may order the "
        "accesses: " +
        doubts_.List([](const std::array<Code, 2>& pair) {
          const auto [first, second] =
              std::minmax({SiteOf({pair[0]}), SiteOf({pair[1]})});
          return absl::StrCat(first, " with ", second);
        }));
  }
  if (const std::string sites = ListWeakExchanges(); !sites.empty()) {
    doubts.push_back(
        "Clang does not tell a weak compare-and-exchange from a strong one, so "
        "none failed spuriously at " +
        sites + "; build with GCC, or use --spurious off");
  }
  if (shared_local_ != nullptr) {
    doubts.push_back(
        "Clang may leave out a function's accesses to the members of its own "
        "locals, and another thread uses a local at " +
        SiteOf({shared_local_}) +
        "; build with GCC to have a race on it found");
  }
  if (partly_filled_ > 0) {
    doubts.push_back(absl::StrCat(
        "a new block of ", Count(partly_filled_, "byte"),
        " was zero after its first ", Heap::kMostFilled >> 20,
        " MiB, so a read of what was never written there may go unnoticed"));
  }
  if (unjudged_leftovers_) {
    doubts.push_back(
        "some blocks were left at the end and were not checked for leaks, "
        "because a thread was still running or not all memory could be read");
  }
  if (tolerated_.size > 0) {
    doubts.push_back(
        "with --volatile atomic, plain reads that race were taken for atomic "
        "ones, which the compiler need not respect: " +
        tolerated_.List([](Code read) { return SiteOf({read}); }));
  }
  if (accepted_order_[0] != nullptr) {
    doubts.push_back(
        absl::StrCat("only an accepted race orders the accesses at ",
                     Locate(std::span(accepted_order_).first(1)).site, " and ",
                     Locate(std::span(accepted_order_).last(1)).site,
                     ", so they were not reported as a race"));
  }
  if (foreign_code_[0] != nullptr) {
    doubts.push_back(
        absl::StrCat("the code at ", SiteOf(foreign_code_),
                     " may synchronize outside the sync policy, so it was no "
                     "step and no stale read was tried after it; use the sync "
                     "policy there too, or linstress_instrument()"));
  }
  return doubts;
}

void BlindSpots::operator|=(const BlindSpots& other) {
  wait_ |= other.wait_;
  long_loop_ |= other.long_loop_;
  doubts_ |= other.doubts_;
  tolerated_ |= other.tolerated_;
  NoteSharedLocal(other.shared_local_);
  exchanges_ |= other.exchanges_;
  for (size_t i = 0; i < calls_.size(); ++i) calls_[i] |= other.calls_[i];
  no_hooks_ |= other.no_hooks_;
  unjudged_leftovers_ |= other.unjudged_leftovers_;
  NotePartlyFilled(other.partly_filled_);
  NoteAcceptedOrder(other.accepted_order_[0], other.accepted_order_[1]);
  NoteForeignCode(other.foreign_code_);
  turns_ |= other.turns_;
}

std::vector<std::string> BlindSpots::Cuts() const {
  std::vector<std::string> cuts;
  if (const std::string site = wait_.Name(); !site.empty()) {
    cuts.push_back(
        absl::StrCat("loops that did not end by themselves, as at ", site,
                     ", were cut short to wait for another thread's write"));
  }
  if (const std::string site = long_loop_.Name(); !site.empty()) {
    cuts.push_back(absl::StrCat("the search of long loops, as at ", site,
                                ", was cut short: past round ",
                                Loops::kFullRounds,
                                " they ran out with no switch"));
  }
  if (turns_) {
    cuts.push_back(absl::StrCat(
        "the search was cut short where ",
        WithCommas(Fairness::kStepsUntilTurns),
        " steps went by with no return: the threads then took turns"));
  }
  return cuts;
}

}  // namespace linstress
