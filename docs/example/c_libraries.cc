// Declares the structures of c_structures.h as their documents describe them.
// docs/subjects.md has the results.

#include <linstress/target.h>

#include <array>
#include <cstdint>
#include <cstdlib>

#include "c_structures.h"

namespace {

using linstress::TargetOf;

template <const CStructure& kOf>
class Held {
 public:
  Held() {
    if (kOf.size > bytes_.size()) std::abort();
    kOf.start(bytes_.data());
  }
  ~Held() {
    if (kOf.stop != nullptr) kOf.stop(bytes_.data());
  }

  bool Put(int64_t value) { return kOf.put(bytes_.data(), value); }
  bool Take(int64_t& value) { return kOf.take(bytes_.data(), &value); }
  bool Erase(int64_t key) { return kOf.erase(bytes_.data(), key); }
  bool Contains(int64_t key) { return kOf.contains(bytes_.data(), key); }

 private:
  alignas(64) std::array<char, 256> bytes_{};
};

template <const CStructure& kOf>
auto Declare(const char* name, const char* model, const char* put,
             const char* take) {
  TargetOf<Held<kOf>> target(name, model);
  return target.On(put, &Held<kOf>::Put).On(take, &Held<kOf>::Take);
}

template <const CStructure& kOf>
auto Queue(const char* name) {
  return Declare<kOf>(name, "queue", "enqueue", "dequeue");
}
template <const CStructure& kOf>
auto Stack(const char* name) {
  return Declare<kOf>(name, "stack", "push", "pop");
}
template <const CStructure& kOf>
auto Register(const char* name) {
  return Declare<kOf>(name, "register", "write", "read");
}

LINSTRESS_REGISTER_TARGET(Queue<kRingSpsc>("ck-ring-spsc")
                              .Capacity(kRingCapacity)
                              .OneThread({"enqueue"})
                              .OneThread({"dequeue"}));
LINSTRESS_REGISTER_TARGET(
    Queue<kRingMpmc>("ck-ring-mpmc").Capacity(kRingCapacity));
LINSTRESS_REGISTER_TARGET(Stack<kStack>("ck-stack"));
LINSTRESS_REGISTER_TARGET(Stack<kRecyclingStack>("ck-stack-recycling"));
LINSTRESS_REGISTER_TARGET(Queue<kFifo>("ck-fifo"));
LINSTRESS_REGISTER_TARGET(Register<kFasLocked>("ck-fas-lock"));
LINSTRESS_REGISTER_TARGET(Register<kTicketLocked>("ck-ticket-lock"));
LINSTRESS_REGISTER_TARGET(Register<kMcsLocked>("ck-mcs-lock"));
LINSTRESS_REGISTER_TARGET(Queue<kWfcQueue>("urcu-wfcqueue"));

using Table = Held<kHashTable>;
LINSTRESS_REGISTER_TARGET(TargetOf<Table>("urcu-hash-table", "set")
                              .On("insert", &Table::Put)
                              .On("delete", &Table::Erase)
                              .On("contains", &Table::Contains)
                              .EachThread(RegisterRcuThread,
                                          UnregisterRcuThread));

}  // namespace
