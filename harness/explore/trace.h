// Writes down an execution for people: a table with one column a thread, and
// the frames that the report steps through.

#ifndef LINSTRESS_HARNESS_EXPLORE_TRACE_H_
#define LINSTRESS_HARNESS_EXPLORE_TRACE_H_

#include <deque>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "harness/explore/executor.h"
#include "harness/failure/recording.h"
#include "harness/subjects/cf_tree/cf_view.h"

namespace linstress {

class Trace : public Observer {
 public:
  // Called just before each step's access.
  using Breakpoint = std::function<void(size_t step, const std::string& site)>;

  // `view` is null unless the target is a CF tree. The trace drives it.
  Trace(const Executor& executor, const Program& program, CfView* view,
        Breakpoint breakpoint)
      : executor_(executor),
        program_(program),
        view_(view),
        breakpoint_(std::move(breakpoint)) {}

  void OnStart(Instance& instance) override;
  void OnCall(int thread, const Operation& op) override;
  void BeforeAccess(int thread, const internal::Access& access) override;
  void OnAccess(int thread, const internal::Access& access,
                internal::AccessValue value) override;
  void OnReturn(int thread, const Operation& op) override;

  // After the execution: sets the recording's sites, table and frames.
  void Finish(Recording& recording);

 private:
  struct Row {
    // 0 for a row that is not a step.
    size_t step;
    int thread;
    std::string text;
    // The tree after it, as JSON.
    std::string tree;
  };

  size_t step() const { return executor_.schedule().steps.size(); }
  void Add(size_t step, int thread, std::string text);
  std::string Describe(const internal::Access& access,
                       internal::AccessValue value);
  std::string AddressName(const void* address);
  std::string TreeJson() const;
  std::string Table() const;
  std::string Frames() const;

  const Executor& executor_;
  const Program& program_;
  CfView* const view_;
  const Breakpoint breakpoint_;

  std::string start_;
  std::string start_tree_ = "null";
  std::deque<Row> rows_;
  size_t dropped_rows_ = 0;
  std::vector<std::string> sites_;
  // The access that has begun and not ended, which is where a crash was.
  std::optional<Row> unfinished_;
  std::map<const void*, size_t> other_addresses_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_TRACE_H_
