// Watches an execution, and writes it down for people.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_TRACE_H_
#define LINSTRESS_HARNESS_DIAGNOSE_TRACE_H_

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "harness/bodies/operations/parts.h"
#include "harness/diagnose/transcript.h"
#include "harness/failure/recording.h"

namespace linstress {

class Trace : public Observer {
 public:
  // Called just before each step's access.
  using Breakpoint = std::function<void(size_t step, const std::string& site)>;

  // It passes what it sees on to the narrator, and to `monitor` unless that is
  // null.
  Trace(const Executor& executor, std::unique_ptr<Narrator> narrator,
        Observer* monitor, Breakpoint breakpoint);

  bool explains() const override { return true; }
  void OnStart(Instance& instance) override;
  void OnCall(int thread, const Operation& op) override;
  void BeforeAccess(int thread, const internal::Access& access) override;
  void OnStaleRead(size_t missed_step) override { missed_step_ = missed_step; }
  void OnAccess(int thread, const internal::Access& access,
                internal::AccessValue value) override;
  void OnReturn(int thread, const Operation& op) override;

  // After the execution: sets the recording's sites, table, frames and stacks.
  void Finish(const std::optional<Finding>& finding, Recording& recording);

 private:
  size_t step() const { return executor_.schedule().steps.size(); }
  bool instrumented() const {
    return executor_.stacks().any() && !executor_.memory().policy_only();
  }
  const Location& LocationOf(const internal::Access& access);
  Transcript::Row RowFor(int thread, const Location& location,
                         const std::string& action) const;
  void Add(Transcript::Row row);
  void Insert(const Scene& scene);
  std::string Describe(const internal::Access& access,
                       internal::AccessValue value);
  std::string Show(internal::AccessValue value);

  const Executor& executor_;
  const std::unique_ptr<Narrator> narrator_;
  std::vector<Observer*> followers_;
  const Breakpoint breakpoint_;

  Transcript transcript_;
  std::vector<std::string> sites_;
  std::map<std::tuple<const char*, int, Code, uint32_t>, Location> locations_;
  bool started_ = false;
  size_t missed_step_ = 0;
  // The access that has begun and not ended, which is where a crash was.
  std::optional<Transcript::Row> unfinished_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_TRACE_H_
