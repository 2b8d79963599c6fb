// A queue that is first in, first out only among the elements of one thread.

#include <algorithm>

#include "checker/models/list_machine.h"

namespace linstress {
namespace {

class ProducerQueueMachine : public ListMachine {
 public:
  using ListMachine::ListMachine;

  bool TellsThreadsApart() const override { return true; }

 private:
  // Items are tagged with their threads, and sorted by them.
  void Insert(const Operation* put, Value value, Items& items) const override {
    const int64_t thread = put == nullptr ? INT64_MIN : put->thread;
    items.insert(std::partition_point(
                     items.begin(), items.end(),
                     [&](const Item& item) { return item.tag <= thread; }),
                 {value, thread});
  }

  bool IsNext(const Operation& /*take*/, const Items& items,
              size_t index) const override {
    return index == 0 || items[index - 1].tag != items[index].tag;
  }
};

}  // namespace

ModelPointer ProducerQueueModel() {
  return MakeContainerModel<ProducerQueueMachine>(
      "producer-queue",
      ContainerOperations("enqueue", {"enq"}, "dequeue", {"deq"}),
      Discipline::kOldestOfAThread, "enqueued", /*weaker=*/"bag");
}

}  // namespace linstress
