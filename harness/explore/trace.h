// Watches an execution, and writes it down for people.

#ifndef LINSTRESS_HARNESS_EXPLORE_TRACE_H_
#define LINSTRESS_HARNESS_EXPLORE_TRACE_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "harness/explore/parts.h"
#include "harness/explore/transcript.h"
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

  void OnStart(Instance& instance) override;
  void OnCall(int thread, const Operation& op) override;
  void BeforeAccess(int thread, const internal::Access& access) override;
  void OnAccess(int thread, const internal::Access& access,
                internal::AccessValue value) override;
  void OnReturn(int thread, const Operation& op) override;

  // After the execution: sets the recording's sites, table and frames.
  void Finish(Recording& recording);

 private:
  size_t step() const { return executor_.schedule().steps.size(); }
  void Add(size_t step, int thread, std::string text);
  std::string Describe(const internal::Access& access,
                       internal::AccessValue value);

  const Executor& executor_;
  const std::unique_ptr<Narrator> narrator_;
  std::vector<Observer*> followers_;
  const Breakpoint breakpoint_;

  Transcript transcript_;
  std::vector<std::string> sites_;
  // The access that has begun and not ended, which is where a crash was.
  std::optional<Transcript::Row> unfinished_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_TRACE_H_
