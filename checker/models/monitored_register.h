// A machine that the register's monitor decides, where its operations allow.

#ifndef LINSTRESS_CHECKER_MODELS_MONITORED_REGISTER_H_
#define LINSTRESS_CHECKER_MODELS_MONITORED_REGISTER_H_

#include <optional>
#include <string>
#include <vector>

#include "checker/models/models.h"
#include "checker/monitors/register_monitor.h"

namespace linstress {

class MonitoredRegister : public StateMachine {
 public:
  explicit MonitoredRegister(const Partition& partition)
      : partition_(partition) {}

  std::optional<Decision> Decide(std::span<const Interval> intervals,
                                 State start,
                                 std::vector<uint32_t>* order) override;
  std::string WhySearched() override;
  bool Explain(Witness& witness) override;

 protected:
  // Every such model numbers these two so. Any other kind needs the search.
  enum PlainKind : uint16_t { kRead, kWrite };

  const Partition& partition() const { return partition_; }

  // For another kind, a write that it implies, if it implies one. That asks
  // less than the model does, and so can still show a violation.
  virtual Access AccessOf(const Operation& op) = 0;
  // Whether every value that the register can come to hold is some Access's.
  virtual bool KnowsAllWrites() const { return true; }

  static const Interval* FirstNotPlain(std::span<const Interval> intervals);

 private:
  RegisterMonitor Monitor(std::span<const Interval> intervals, State start);

  const Partition& partition_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_MONITORED_REGISTER_H_
