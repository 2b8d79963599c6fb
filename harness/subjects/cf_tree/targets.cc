#include "harness/subjects/cf_tree/targets.h"

#include "checker/monitors/set_monitor.h"
#include "harness/subjects/cf_tree/tree_parts.h"
#include "lib/faults/chaos.h"
#include "lib/faults/faults.h"
#include "lib/faults/harmless.h"

namespace linstress {
namespace {

// The harness's background thread is Sys, so that its steps are scheduled too.
template <typename Steps>
class TreeInstance : public CfInstance {
 public:
  explicit TreeInstance(const InstanceOptions& options)
      : use_chaos_(options.chaos) {
    set_root(typename Tree::Sys(tree_).root());
  }

  Value Apply(const Operation& op, std::string& /*text*/) override {
    const int64_t key = op.key().bits;
    return Value::Bool(op.kind == kSetInsert   ? tree_.insert(key)
                       : op.kind == kSetDelete ? tree_.erase(key)
                                               : tree_.contains(key));
  }

  bool Background() override {
    return use_chaos_ ? tree_.Maintain(chaos_) : tree_.Maintain();
  }

  void Settle() override {
    if (!use_chaos_) tree_.Settle();
  }

 private:
  using Tree = faults::TestTree<Steps>;

  const bool use_chaos_;
  faults::Chaos chaos_;
  Tree tree_{ManualMaintenance()};
};

template <typename Steps>
std::unique_ptr<Instance> Make(const InstanceOptions& options) {
  return std::make_unique<TreeInstance<Steps>>(options);
}

struct Row {
  const char* change;
  std::unique_ptr<Instance> (*make)(const InstanceOptions&);
  std::optional<FailureKind> fault;
  const char* description;
  bool canary = false;
};

constexpr FailureKind kWrong = FailureKind::kNonLinearizable;

constexpr auto kRows = std::to_array<Row>({
    {"", Make<faults::Unchanged>, {}, "the contention-friendly tree"},
    {":delete-ignores-rem", Make<faults::DeleteIgnoresRem>, kWrong,
     "d2 does not look at rem"},
    {":insert-ignores-rem", Make<faults::InsertIgnoresRem>, kWrong,
     "i2 does not look at rem"},
    {":insert-skips-recheck", Make<faults::InsertSkipsRecheck>, kWrong,
     "i3 attaches without checking the slot"},
    {":contains-checks-rem", Make<faults::ContainsChecksRem>, kWrong,
     "c2 also requires !rem"},
    {":clone-drops-del", Make<faults::CloneDropsDel>, kWrong,
     "the clone is never del"},
    {":rotate-skips-f7", Make<faults::RotateSkipsF7>, kWrong, "no f7 or r7",
     /*canary=*/true},
    {":rotate-f7-first", Make<faults::RotateF7First>, kWrong, "f7 before f6"},
    {":rotate-f8-first", Make<faults::RotateF8First>, kWrong, "f8 before f6"},
    {":rotate-child-unlocked", Make<faults::RotateChildUnlocked>, kWrong,
     "r is not locked"},
    {":rotate-unlocks-before-rem", Make<faults::RotateUnlocksBeforeRem>, kWrong,
     "n is unlocked before f9"},
    {":rotate-in-place", Make<faults::RotateInPlace>, kWrong,
     "a textbook rotation, with no clone"},
    {":remove-skips-backlinks", Make<faults::RemoveSkipsBacklinks>, kWrong,
     "no v7 and v8"},
    {":remove-checks-before-lock", Make<faults::RemoveChecksBeforeLock>, kWrong,
     "remove checks nothing under its locks", /*canary=*/true},
    {":backtrack-keeps-lock", Make<faults::BacktrackKeepsLock>,
     FailureKind::kDeadlock, "backtracking does not unlock", /*canary=*/true},
    {":free-without-grace", Make<faults::FreeWithoutGrace>, FailureKind::kCrash,
     "a removed node is freed at once"},
    {":restart-from-root",
     Make<faults::RestartFromRoot>,
     {},
     "backtracking starts again at the root"},
    {":backtrack-left",
     Make<faults::BacktrackLeft>,
     {},
     "backtracking follows the left pointer"},
    {":parent-unlocked",
     Make<faults::ParentUnlocked>,
     {},
     "Sys does not lock prt"},
    {":rem-first", Make<faults::RemFirst>, {}, "f9 and v9 come first"},
    {":rotate-f8-before-f7",
     Make<faults::RotateF8BeforeF7>,
     {},
     "f7 and f8 change places"},
    {":remove-backlinks-first",
     Make<faults::RemoveBacklinksFirst>,
     {},
     "v7 and v8 before v6"},
});

constexpr std::array kSites = {"c1",
                               "c2",
                               "c2.rem",
                               "d1",
                               "d2.lock",
                               "d2.del",
                               "d2.rem",
                               "d2.backtrack",
                               "d2.mark",
                               "d2.unlock",
                               "i1",
                               "i2.lock",
                               "i2.del",
                               "i2.rem",
                               "i2.backtrack",
                               "i2.unmark",
                               "i2.unlock",
                               "i3.lock",
                               "i3.slot",
                               "i3.attach",
                               "i3.unlock",
                               "sys.scan",
                               "sys.lock-prt",
                               "sys.read-n",
                               "sys.lock-n",
                               "sys.read-r",
                               "sys.lock-r",
                               "sys.read-rl",
                               "sys.read-l0",
                               "sys.read-left",
                               "sys.read-right",
                               "sys.read-del",
                               "sys.unlock",
                               "f6",
                               "f7",
                               "f8",
                               "f9",
                               "r6",
                               "r7",
                               "r8",
                               "r9",
                               "v6",
                               "v7",
                               "v8",
                               "v9"};

}  // namespace

std::vector<Target> CfTreeTargets() {
  std::vector<Target> targets;
  for (const Row& row : kRows) {
    Target& target = targets.emplace_back();
    target.name = std::string(kCfTree) + row.change;
    target.description = row.description;
    target.model = FindModel("set");
    target.operations = {kSetInsert, kSetDelete, kSetContains};
    target.make = row.make;
    target.has_background = true;
    target.counters = {{"rotations", {"f8", "r8"}},
                       {"removals", {"v6"}},
                       {"backtracks", {"d2.backtrack", "i2.backtrack"}}};
    target.sites.assign(kSites.begin(), kSites.end());
    target.known_fault = row.fault;
    target.canary = row.canary;
    // The claims describe the unchanged tree.
    target.parts = MakeTreeParts(target.name == kCfTree ? Invariants::kOn
                                                        : Invariants::kOff);
  }
  return targets;
}

}  // namespace linstress
