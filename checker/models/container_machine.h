// What all containers share. Taking from an empty one returns null.

#ifndef LINSTRESS_CHECKER_MODELS_CONTAINER_MACHINE_H_
#define LINSTRESS_CHECKER_MODELS_CONTAINER_MACHINE_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "checker/models/models.h"
#include "checker/monitors/container.h"

namespace linstress {

// A put and a take, in the order that IsTake expects.
std::vector<OperationSpec> ContainerOperations(
    const char* put, std::vector<std::string> put_aliases, const char* take,
    std::vector<std::string> take_aliases);

// "[1, 2]", without the middle of a long one. `element` counts from 0.
std::string DescribeElements(const History& history, int64_t size,
                             absl::FunctionRef<Value(int64_t)> element);

class ContainerModel : public Model {
 public:
  // `put` completes "7 was ...".
  ContainerModel(std::string name, std::vector<OperationSpec> operations,
                 Discipline discipline, const char* put, const char* weaker)
      : Model(std::move(name), /*keyed=*/false, std::move(operations),
              {.holds = Holds::kElements,
               .distinct_values = true,
               .round_operations = 100,
               .list_values = true,
               .weaker = weaker,
               .orders_values = discipline == Discipline::kLargest}),
        discipline_(discipline),
        put_(put) {}

  Discipline discipline() const { return discipline_; }
  Container ContainerOf(const History& history,
                        std::function<bool()> should_stop) const {
    return {discipline_, history.terms().capacity, put_,
            std::move(should_stop)};
  }

 private:
  const Discipline discipline_;
  const char* const put_;
};

template <typename Machine>
ModelPointer MakeContainerModel(std::string name,
                                std::vector<OperationSpec> operations,
                                Discipline discipline, const char* put,
                                const char* weaker = nullptr) {
  struct Made : ContainerModel {
    using ContainerModel::ContainerModel;
    std::unique_ptr<StateMachine> Start(
        const Partition& partition) const override {
      return std::make_unique<Machine>(
          partition, ContainerOf(partition.history, partition.should_stop));
    }
  };
  return std::make_shared<Made>(std::move(name), std::move(operations),
                                discipline, put, weaker);
}

class ContainerMachine : public StateMachine {
 public:
  ContainerMachine(const Partition& partition, Container container)
      : partition_(partition), container_(std::move(container)) {}

  bool IsReadOnly(const Operation& op) const override { return FoundNoWay(op); }
  std::optional<Decision> Decide(std::span<const Interval> intervals,
                                 State start,
                                 std::vector<uint32_t>* order) override;
  std::string WhySearched() override;
  bool Explain(Witness& witness) override;

 protected:
  const Partition& partition() const { return partition_; }
  Discipline discipline() const { return container_.discipline; }
  // Whether a put can have its result when there are `size` elements.
  bool FitsCapacity(const Operation& put, int64_t size) const {
    return FoundNoWay(put) ==
           (container_.capacity != 0 && size >= container_.capacity);
  }

 private:
  const Partition& partition_;
  const Container container_;
  std::optional<State> initial_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MODELS_CONTAINER_MACHINE_H_
